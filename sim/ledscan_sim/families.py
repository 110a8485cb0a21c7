"""How each chip's model is hooked up to a panel."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ledscan.description import Description

from .tlc5958 import TLC5958

__all__ = ["Hookup", "hook_up"]


@dataclass(frozen=True, kw_only=True)
class Hookup:
    """
    Attributes
    ----------
    model
        Takes ``chips``, ``chains``, ``log``, ``open_leds``, ``on_command`` and ``options``.
    sclk, gclk, sout
        The chip's names for the shift clock, the grayscale clock and the far end.
    data
        The pins that have bits for each chain, and how many. The shift register's comes first.
    controls
        The other pins, and their widths. A change on one ends a forecast of the far end.
    optional
        The pins that a board may tie off.
    flags
        The chips' open-drain outputs.
    """

    model: Callable[..., Any]
    sclk: str
    gclk: str
    sout: str
    data: dict[str, int]
    controls: dict[str, int]
    optional: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()
    causes: dict[str, tuple[str, tuple[str, ...]]] = field(default_factory=dict)

    def pins(self, chains: int) -> dict[str, int]:
        data = {name: width * chains for name, width in self.data.items()}
        return {self.sclk: 1, **self.controls, self.gclk: 1, **data}


def hook_up(description: Description) -> Hookup:
    return Hookup(
        model=TLC5958, sclk="sclk", gclk="gclk", sout="sout", data={"sin": 1}, controls={"lat": 1}
    )
