"""Timed pin changes: the only thing that a model sees.

Times are whole picoseconds. A run is cut into consecutive chunks, so that models can work on
arrays and memory does not grow with the length of the run.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

__all__ = ["Changes", "Chunk", "Ints", "Recorder", "joined"]

Ints = NDArray[np.int64]


class Changes(NamedTuple):
    """The changes of one pin or bus.

    Times rise strictly, and each value differs from the one before it, across chunks too. The
    first entry of a run gives the pin's starting level and is not an edge.
    """

    times: Ints
    values: Ints


_NO_CHANGES = Changes(np.empty(0, np.int64), np.empty(0, np.int64))


@dataclass(frozen=True)
class Chunk:
    """Every change after the previous chunk's ``end_ps``, up to and including this one's."""

    end_ps: int
    pins: Mapping[str, Changes]

    def __getitem__(self, pin: str) -> Changes:
        return self.pins.get(pin, _NO_CHANGES)

    @property
    def first_ps(self) -> int | None:
        """The time of the earliest entry, if there is any."""
        return min((int(times[0]) for times, _ in self.pins.values() if len(times)), default=None)


def joined(chunks: Sequence[Chunk]) -> Chunk:
    """One chunk for several that follow each other."""
    pins = {
        pin: Changes(*map(np.concat, zip(*(chunk[pin] for chunk in chunks), strict=True)))
        for pin in dict.fromkeys(pin for chunk in chunks for pin in chunk.pins)
    }
    return Chunk(chunks[-1].end_ps, pins)


class Recorder:
    """Collects levels one instant at a time and hands them out as chunks."""

    def __init__(self) -> None:
        self._levels: dict[str, int] = {}
        self._changes: dict[str, list[tuple[int, int]]] = defaultdict(list)

    def set(self, time_ps: int, **levels: int) -> None:
        """Note the levels at an instant. A pin is set at most once for each instant."""
        for pin, level in levels.items():
            if self._levels.get(pin) != level:
                self._levels[pin] = level
                self._changes[pin].append((time_ps, level))

    def take(self, end_ps: int) -> Chunk:
        """Return what was recorded since the last call."""
        pins = {
            pin: Changes(*np.array(changes, np.int64).T.copy())
            for pin, changes in self._changes.items()
        }
        self._changes.clear()
        return Chunk(end_ps, pins)
