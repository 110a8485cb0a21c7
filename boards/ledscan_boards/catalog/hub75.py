"""The HUB75 connector: its signals, and a board's places for them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

__all__ = ["DATA", "PIN_NUMBERS", "Hub75Port"]

PlaceT = TypeVar("PlaceT")

# Each connector has data lines of its own. The other signals are the same on all of them.
DATA = {"R1": 1, "G1": 2, "B1": 3, "R2": 5, "G2": 6, "B2": 7}
PIN_NUMBERS = DATA | {"A": 9, "B": 10, "C": 11, "D": 12, "E": 8, "CLK": 13, "LAT": 14, "OE": 15}


@dataclass(frozen=True)
class Hub75Port(Generic[PlaceT]):
    """The HUB75 connectors of a board, or of its usual adapter.

    Attributes
    ----------
    signals
        For each name, its place on the first connector, and for a data line on the next ones too.
    spare
        Places that the adapter covers without a use for them.
    """

    signals: Mapping[str, Sequence[PlaceT]]
    spare: Sequence[PlaceT] = ()

    @property
    def places(self) -> list[PlaceT]:
        return [*(place for places in self.signals.values() for place in places), *self.spare]

    def find(self, name: str, connector: int) -> PlaceT | None:
        """The place of a signal on a connector, which counts from 1, if the board has it."""
        places = self.signals.get(name, ())
        return places[connector - 1] if connector <= len(places) else None
