"""A chunk's pins by their role: clocks, the data that a clock takes in, and control pins."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from ...trace import Chunk, Ints
from ..edges import LONG_AGO, NO_TIMES, EdgeFinder, Edges
from ..timing import NEVER
from ..violations import ViolationLog

__all__ = ["Change", "Clock", "ClockLimits", "Controls", "Data", "DataLimits"]

# A rule's name and its least time.
_Rule = tuple[str, int]


class ClockLimits(NamedTuple):
    pin: str
    period: _Rule
    high: _Rule
    low: _Rule


class Clock:
    """Judges a clock and hands out its edges piece by piece.

    If ``inverted``, what is handed out as a rise is a fall of the pin.
    """

    def __init__(self, log: ViolationLog, limits: ClockLimits, *, inverted: bool = False) -> None:
        self._log, self._limits, self._inverted = log, limits, inverted
        name = limits.pin.upper()
        self._names = f"the {name} period", f"{name} high", f"{name} low"
        self._find = EdgeFinder()
        self._since_ps = NEVER
        self._last_two: Ints = np.full(2, LONG_AGO)
        self._times, self._rise_next = NO_TIMES, True

    def load(self, chunk: Chunk) -> None:
        changes = chunk[self._limits.pin]
        if not len(changes.times):
            return
        if self._since_ps == NEVER:
            self._since_ps = int(changes.times[0])
        edges = self._find(changes)
        self._times, self._rise_next = edges.times, edges.rise_first != self._inverted

        times = np.concatenate((self._last_two, edges.times))
        self._last_two = times[-2:].copy()
        valid, rise = 3 - self._rise_next, 3 - edges.rise_first
        spans = (valid, 2), (5 - rise, 1), (rise, 1)
        for (rule, minimum), what, (end, back) in zip(
            self._limits[1:], self._names, spans, strict=True
        ):
            self._log.at_least(
                rule, what, times[end - back : -back : 2], times[end::2], minimum, one_wire=True
            )

    def take(self, until_ps: int) -> Edges | None:
        """The edges before an instant that have not been taken yet, if there are any."""
        times = self._times
        if not len(times) or times[0] >= until_ps:
            return None
        count = len(times) if times[-1] < until_ps else int(times.searchsorted(until_ps))
        taken = Edges(times[:count], self._rise_next)
        self._times, self._rise_next = times[count:], self._rise_next ^ bool(count & 1)
        return taken

    def next_rise(self) -> int:
        return self._next(0 if self._rise_next else 1)

    def next_fall(self) -> int:
        return self._next(1 if self._rise_next else 0)

    def high_before(self, time_ps: int) -> bool:
        """The level just before an instant up to which the edges have been taken."""
        return not self._rise_next and time_ps > self._since_ps

    def _next(self, index: int) -> int:
        return int(self._times[index]) if index < len(self._times) else NEVER


class DataLimits(NamedTuple):
    """``link`` is a chip's longest output delay plus the next chip's setup time."""

    pin: str
    clock: str
    setup: _Rule
    hold: _Rule
    link: _Rule


class Data:
    """A data pin or bus. A change at the instant of a clock edge comes first."""

    def __init__(self, log: ViolationLog, limits: DataLimits, *, chained: bool) -> None:
        self._log, self._limits, self._chained = log, limits, chained
        data, clock = limits.pin.upper(), limits.clock.upper()
        self._setup, self._hold = f"{data} change to {clock} edge", f"{clock} edge to {data} change"
        self._link = f"the time for data to reach the next chip between two {clock} edges"
        self._started = False
        self._times: Ints = np.full(1, LONG_AGO)
        self._values: Ints = np.zeros(1, np.int64)
        # As _times, but the starting level is no change.
        self._changed, self._changes = self._times, NO_TIMES
        self._edges = [self._times]

    @property
    def level(self) -> int:
        """At the end of the chunk."""
        return int(self._values[-1])

    def load(self, chunk: Chunk) -> None:
        times, values = chunk[self._limits.pin]
        self._changes = times
        if not len(times):
            return
        self._values = np.concatenate((self._values[-1:], values))
        self._times = self._changed = np.concatenate((self._changed[-1:], times))
        if not self._started:
            self._started, self._changes = True, times[1:]
            self._changed = np.concatenate(([LONG_AGO, LONG_AGO], self._changes))

    def levels(self, times: Ints) -> Ints:
        return self._values[self._times.searchsorted(times, "right") - 1]

    def sample(self, edges: Ints) -> Ints:
        """The levels that clock edges take in."""
        index = self._times.searchsorted(edges, "right") - 1
        rule, minimum = self._limits.setup
        self._log.at_least(rule, self._setup, self._changed[index], edges, minimum)
        self._edges.append(edges)
        return self._values[index]

    def changes(self, start_ps: int, until_ps: int) -> Ints:
        first, last = self._changes.searchsorted((start_ps, until_ps))
        return self._changes[first:last]

    def judge(self) -> None:
        """Call once all edges of the chunk are sampled."""
        edges = self._edges[0]
        if len(self._edges) > 1:
            edges = np.concatenate(self._edges)
            self._edges = [edges[-1:]]
            if self._chained:
                rule, minimum = self._limits.link
                self._log.at_least(rule, self._link, edges[:-1], edges[1:], minimum, one_wire=True)
        if len(self._changes):
            rule, minimum = self._limits.hold
            before = edges[edges.searchsorted(self._changes) - 1]
            self._log.at_least(rule, self._hold, before, self._changes, minimum)


class Change(NamedTuple):
    """``edge`` is false for a pin's starting level."""

    time_ps: int
    rank: int
    pin: str
    level: int
    edge: bool


class Controls:
    """The pins that change seldom.

    Changes at one instant are put in the order that a controller would mean, so that they break a
    timing rule, which a coarse capture can leave in doubt, rather than a protocol rule: BLANK
    rises, strobes fall, other pins change, strobes rise, BLANK falls.
    """

    def __init__(self, tied: Mapping[str, int], strobes: Collection[str]) -> None:
        self._unseen = dict(tied)
        self._ranks = {pin: (1, 3) if pin in strobes else (2, 2) for pin in tied}
        self._ranks["blank"] = 4, 0

    def changes(self, chunk: Chunk) -> list[Change]:
        found = []
        for pin, (times, values) in chunk.pins.items():
            if ranks := self._ranks.get(pin):
                for time_ps, level in zip(times.tolist(), values.tolist(), strict=True):
                    tied = self._unseen.pop(pin, None)
                    if level != tied:
                        found.append(Change(time_ps, ranks[level > 0], pin, level, tied is None))
        return sorted(found)
