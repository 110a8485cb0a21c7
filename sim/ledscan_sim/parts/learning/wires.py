"""A whole capture in memory, and the search for the wires that may play a role."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ...trace import Ints

__all__ = ["Wire", "Wires", "find_data", "levels", "share", "taken", "usual"]

_CLOCK_CANDIDATES = 3
_ECHO_CLOCKS = 20_000


def share(flags: NDArray[np.bool_]) -> float:
    return float(flags.mean()) if flags.size else 0.0


def usual(values: Ints, least_share: float = 0.5) -> int:
    """The most frequent value, or 0 if it has less than that share of them."""
    if not len(values):
        return 0
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()]) if counts.max() >= least_share * len(values) else 0


@dataclass(frozen=True, eq=False)
class Wire:
    """One probe: its level at the start, and the times of its edges in picoseconds.

    Attributes
    ----------
    label
        The capture's name for it.
    pin, role, place
        If that name or the user says what it is: the pin, the pin's job, and which bit of it.
    """

    label: str
    first: int
    edges: Ints
    pin: str = ""
    role: str = ""
    place: int = 0

    @cached_property
    def rises(self) -> Ints:
        return self.edges[self.first :: 2].copy()

    @property
    def falls(self) -> Ints:
        return self.edges[1 - self.first :: 2]

    @cached_property
    def period_ps(self) -> float:
        """The time from rise to rise, without the pauses."""
        periods = np.diff(self.rises)
        if not len(periods):
            return 0.0
        return float(periods[periods <= 1.55 * np.median(periods)].mean())

    def at(self, times: Ints) -> Ints:
        """The levels just before these times."""
        return self.first ^ self.edges.searchsorted(times) & 1

    def count(self, times: Ints) -> Ints:
        """The rises up to and including each of these times."""
        return self.rises.searchsorted(times, "right")

    def pulses(self, level: int = 1) -> tuple[Ints, Ints]:
        """The starts and ends of the times at a level that were captured whole."""
        edges = self.edges[int(self.first == level) :]
        return edges[0 : len(edges) // 2 * 2 : 2], edges[1::2]

    def width_ps(self, level: int = 1) -> float:
        starts, ends = self.pulses(level)
        return float(np.median(ends - starts)) if len(starts) else 0.0

    def inverted(self) -> Self:
        return replace(self, first=1 - self.first)


@dataclass(frozen=True)
class Wires:
    """All probes, in the capture's order. The user has said that the ``absent`` roles have none."""

    all: tuple[Wire, ...]
    absent: Collection[str] = ()

    def named(self, *roles: str) -> list[Wire]:
        return sorted((wire for wire in self.all if wire.role in roles), key=lambda w: w.place)

    def has(self, *pins: str) -> bool:
        return any(wire.pin in pins for wire in self.all)

    def pool(self, role: str, taken: Collection[Wire | None] = ()) -> list[Wire]:
        """The wires that are named for a role, or else all that are not named for any."""
        if role in self.absent:
            return []
        return [wire for wire in self.named(role) or self.named("") if wire not in taken]

    def clocks(self, role: str, taken: Collection[Wire | None] = ()) -> list[Wire]:
        """The busiest few of the pool."""
        busy = [wire for wire in self.pool(role, taken) if len(wire.rises) >= 16]
        return sorted(busy, key=lambda wire: -len(wire.edges))[:_CLOCK_CANDIDATES]


def levels(wires: Sequence[Wire], times: Ints) -> Ints:
    """Indexed ``[wire, time]``."""
    return np.array([wire.at(times) for wire in wires], np.int64).reshape(len(wires), len(times))


def taken(wires: Sequence[Wire], edges: Ints) -> Ints:
    """What a clock's edges take in. As in the models, a change at the same instant comes first."""
    return levels(wires, edges + 1)


def find_data(
    wires: Wires, clock: Wire, used: Collection[Wire | None], chain_clocks: int
) -> list[Wire]:
    """The data lines. Without names, they are the wires that change just before the clock rises.

    A wire that repeats another one ``chain_clocks`` later is a chain's far end, and is left out.
    """
    pool = wires.pool("data", used)
    if wires.named("data"):
        return pool

    def in_step(wire: Wire) -> bool:
        following = clock.rises.take(clock.count(wire.edges), mode="clip") - wire.edges
        return share((following > 0) & (following <= 2 * clock.period_ps)) >= 0.35

    found = [wire for wire in pool if len(wire.edges) >= 2 and in_step(wire)]
    bits = taken(found, clock.rises[: chain_clocks + _ECHO_CLOCKS]).astype(bool)
    late, early = bits[:, chain_clocks:], bits[:, :-chain_clocks]

    def echoes(own: int) -> bool:
        delayed, direct = (early != late[own]).sum(axis=1), (late != late[own]).sum(axis=1)
        return bool(((delayed == 0) & (direct > 16)).any())

    return [wire for own, wire in enumerate(found) if not echoes(own)]
