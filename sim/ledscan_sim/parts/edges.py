"""One-bit pins as arrays of edge times."""

from typing import NamedTuple

import numpy as np

from ..trace import Changes, Ints

__all__ = ["LONG_AGO", "NO_TIMES", "EdgeFinder", "Edges"]

NO_TIMES: Ints = np.empty(0, np.int64)
# Stands for an edge that has not happened, and leaves room to subtract without overflow.
LONG_AGO = -(1 << 61)


class Edges(NamedTuple):
    """Consecutive edges of one pin. They alternate, so only the first one's direction is kept."""

    times: Ints
    rise_first: bool

    @property
    def rises(self) -> Ints:
        return self.times[0 if self.rise_first else 1 :: 2]

    @property
    def falls(self) -> Ints:
        return self.times[1 if self.rise_first else 0 :: 2]

    def split(self, time_ps: int) -> tuple["Edges", "Edges"]:
        """The edges before an instant, and the rest."""
        count = int(self.times.searchsorted(time_ps))
        return (
            Edges(self.times[:count], self.rise_first),
            Edges(self.times[count:], self.rise_first ^ bool(count & 1)),
        )


class EdgeFinder:
    """Turns the changes of a pin into edges, leaving out its starting level."""

    def __init__(self) -> None:
        self.high = False
        self._started = False

    def __call__(self, changes: Changes) -> Edges:
        times, values = changes
        if not len(times):
            return Edges(NO_TIMES, not self.high)
        if not self._started:
            self._started, self.high, times = True, bool(values[0]), times[1:]
        edges = Edges(times, not self.high)
        self.high = bool(values[-1])
        return edges
