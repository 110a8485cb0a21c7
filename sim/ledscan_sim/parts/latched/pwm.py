"""One run of the grayscale counters, from a fall of BLANK to its rise."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...trace import Ints
from ..edges import LONG_AGO
from ..model import Exposure
from ..timing import NEVER

__all__ = ["OUTPUTS", "Bools", "Clipped", "Outputs", "Run"]

Bools = NDArray[np.bool_]
OUTPUTS = 16
# The open-LED detectors of the TLC5940, TLC5941 and TLC5911 all take this long.
_SENSE_PS = 1_000_000


@dataclass(frozen=True, slots=True)
class Clipped:
    """The response of a run that had time for ``steps`` steps."""

    steps: int
    low_bits: int = 0

    def __call__(self, grayscale: Ints, /) -> Ints:
        return np.minimum(grayscale, self.steps)


class Outputs(NamedTuple):
    """The largest grayscale value, and the longest delays to OUT0 and on to each next output."""

    top: int
    delay_ps: int
    stagger_ps: int


class Run:
    """Counts clock edges, each chip through its own divider.

    Parameters
    ----------
    dividers
        Indexed ``[chain, chip, 1]``, or one for all.
    late
        A divider by d passes edges d, 2d and so on, rather than 1, d + 1.
    """

    def __init__(
        self, outputs: Outputs, grayscale: Ints, dividers: Ints | int = 1, *, late: bool = False
    ) -> None:
        self._top, self._late = outputs.top, late
        self._delays = outputs.delay_ps + outputs.stagger_ps * np.arange(OUTPUTS)
        self._ends = grayscale
        self._dividers = np.asarray(dividers)
        self._skipped = (self._dividers - 1) * late
        self._distinct: list[int] = sorted(set(self._dividers.ravel().tolist()))
        self._edges = np.empty((outputs.top + 1) * self._distinct[-1], np.int64)
        self._count = 0

    @property
    def start_ps(self) -> int:
        return int(self._edges[0])

    @property
    def spent(self) -> bool:
        """Whether every counter has reached its top and stopped."""
        return self._count == len(self._edges)

    @property
    def lit(self) -> bool:
        """Whether any output has yet to go off."""
        return bool((self._ends >= np.maximum(self._passed(), 1)).any())

    def dark_ps(self, blank_ps: int = NEVER) -> int:
        """When the last output that has been on is surely off, given when BLANK rose."""
        off = np.minimum(self._time_of(self._ends), blank_ps) + self._delays
        was_on = (self._ends > 0) & (self._time_of(0) < NEVER)
        return int(np.where(was_on, off, LONG_AGO).max())

    def count(self, edges: Ints) -> None:
        edges = edges[: len(self._edges) - self._count]
        self._edges[self._count : self._count + len(edges)] = edges
        self._count += len(edges)

    def reload(self, grayscale: Ints) -> None:
        """The comparators look for equality, so a value that has gone by never ends its output."""
        passed = self._passed()
        ends = np.where(grayscale >= passed, grayscale, self._top)
        self._ends = np.where(self._ends >= passed, ends, self._ends)

    def shut_down(self, chips: Bools | bool) -> None:
        """Take all light of this run from some chips, indexed ``[chain, chip]``."""
        self._ends = np.where(np.asarray(chips)[..., None], 0, self._ends)

    def sensed(self, time_ps: int, *, delayed: bool = False) -> Ints:
        """For each output that an open-LED detector sees, until when it will; else ``-NEVER``."""
        on, off = self._time_of(0), self._time_of(self._ends)
        lag = self._delays + _SENSE_PS
        until = np.minimum(off, time_ps + 1) + lag * delayed
        seen = (on + lag <= time_ps) & (time_ps < until) & (off - on >= _SENSE_PS)
        return np.where(seen, until, -NEVER)

    def exposures(self, blank_ps: int | None) -> list[Exposure]:
        """One for each divider in use. ``blank_ps`` is ``None`` if BLANK did not end the run."""
        found = []
        for divider in self._distinct:
            edges = self._edges[(divider - 1) * self._late : self._count : divider][: self._top + 1]
            if not len(edges):
                continue
            ended = [blank_ps] if blank_ps is not None and len(edges) <= self._top else []
            edges = np.concatenate((edges, np.array(ended, np.int64)))
            response = Clipped(len(edges) - 1)
            on = np.where(self._dividers == divider, response(self._ends), 0)
            longest = on.max(axis=(0, 1))
            dark_ps = (edges[longest] + np.where(longest, self._delays, self._delays[0])).max()
            complete = response.steps == self._top
            found.append(Exposure(0, None, edges, on, int(dark_ps), complete, response))
        return sorted(found, key=lambda exposure: exposure.edges_ps[0])

    def _passed(self) -> Ints:
        """How many edges each chip has counted."""
        return np.asarray((self._count - self._skipped - 1) // self._dividers + 1)

    def _time_of(self, counted: Ints | int) -> Ints:
        index = self._skipped + self._dividers * counted
        return np.where(index < self._count, self._edges.take(index, mode="clip"), NEVER)
