"""Least times on the clocks, the data and the latch, judged a chunk at a time."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from ...trace import Ints
from ..edges import LONG_AGO, NO_TIMES, Edges
from ..violations import ViolationLog
from .pins import Inputs

__all__ = ["Clock", "Interval", "SerialTiming", "Span", "Width"]

# The latch falls either at the end of a read command or at the end of another.
_Event = Literal["clock", "data", "latch", "latch rise", "latch fall", "read end", "other end"]


class Span(NamedTuple):
    """A least time from one kind of event to the next of another; ``None`` if none is known.

    ``clock`` is a rise of the shift clock, and ``data`` and ``latch`` are any change.
    """

    rule: str
    what: str
    start: _Event
    end: _Event
    minimum_ps: int | None


class Width(NamedTuple):
    """The least time that a clock stays at a level."""

    rule: str
    level: Literal["high", "low", "high or low"]
    minimum_ps: int


class Interval:
    """Judges the time from each start to the next end, across chunks.

    A setup time also pairs events at the same instant; the others do not.
    """

    def __init__(
        self,
        log: ViolationLog,
        rule: str,
        what: str,
        minimum_ps: int,
        *,
        setup: bool = False,
        one_wire: bool = False,
    ) -> None:
        self._log, self._rule, self._what = log, rule, what
        self._minimum, self._setup, self._one_wire = minimum_ps, setup, one_wire
        self._waiting = NO_TIMES

    def judge(self, starts: Ints, ends: Ints) -> None:
        if not len(ends):
            self._waiting = starts[-1:].copy() if len(starts) else self._waiting
            return
        if len(self._waiting):
            starts = np.concatenate((self._waiting, starts))
        if not len(starts):
            return
        # A start is paired with an end if no other of either comes between them. That can be found
        # from both sides, and is quicker from the side that has fewer.
        if len(starts) <= len(ends):
            following = ends.searchsorted(starts, "left" if self._setup else "right")
            paired = following < len(ends)
            waits = not paired[-1]
            paired[:-1] &= following[:-1] != following[1:]
            pairs = starts[paired], ends[following[paired]]
        else:
            passed = starts.searchsorted(ends, "right" if self._setup else "left")
            paired, waits = passed > 0, passed[-1] < len(starts)
            paired[1:] &= passed[1:] != passed[:-1]
            pairs = starts[passed[paired] - 1], ends[paired]
        self._waiting = starts[-1:].copy() if waits else NO_TIMES
        self._log.at_least(self._rule, self._what, *pairs, self._minimum, one_wire=self._one_wire)


class Clock:
    """The period and the pulse widths of a clock."""

    def __init__(self, log: ViolationLog, pin: str, widths: Sequence[Width]) -> None:
        self._log, self._pin, self._widths = log, pin, widths
        self._last_two: Ints = np.full(2, LONG_AGO)

    def judge(self, edges: Edges, period_ps: int) -> Ints:
        """Return the times of ``edges``, after those of the two edges that came before them."""
        log, pin = self._log, self._pin
        times = np.concatenate((self._last_two, edges.times))
        self._last_two = times[-2:].copy()
        rise = 2 if edges.rise_first else 3
        for rule, level, minimum_ps in self._widths:
            end, step = {"high": (5 - rise, 2), "low": (rise, 2), "high or low": (2, 1)}[level]
            starts = times[end - 1 : -1 : step]
            log.at_least(
                rule, f"{pin} {level}", starts, times[end::step], minimum_ps, one_wire=True
            )
        before = times[rise - 2 : -2 : 2]
        log.at_least(
            f"f{pin}", f"the {pin} period", before, times[rise::2], period_ps, one_wire=True
        )
        return times


class SerialTiming:
    """The rules on the shift clock, the data and the latch. The clock's period may be unknown."""

    def __init__(
        self,
        log: ViolationLog,
        spans: Sequence[Span],
        pin: str,
        widths: Sequence[Width],
        period_ps: int | None,
    ) -> None:
        self._clock, self._period_ps = Clock(log, pin, widths), period_ps
        self._intervals = []
        for rule, what, start, end, minimum_ps in spans:
            setup = end == "clock"
            # No chip can take a level that changes on the clock edge. Only exact times show it.
            least_ps = 1 if minimum_ps is None and setup and log.step_ps == 1 else minimum_ps
            if least_ps is not None:
                on_latch = not {start, end} & {"clock", "data"}
                interval = Interval(log, rule, what, least_ps, setup=setup, one_wire=on_latch)
                self._intervals.append((interval, start, end))

    def judge(self, inputs: Inputs, reads: list[int]) -> None:
        """Judge one chunk. ``reads`` are the times at which a read command ended."""
        clock, latch = inputs.clock, inputs.latch
        if len(clock.times) and self._period_ps is not None:
            self._clock.judge(clock, self._period_ps)
        events: dict[_Event, Ints] = {
            "clock": clock.rises,
            "data": inputs.data_changes,
            "latch": latch.times,
            "latch rise": latch.rises,
            "latch fall": latch.falls,
            "read end": np.array(reads, np.int64),
            "other end": np.setdiff1d(latch.falls, reads) if reads else latch.falls,
        }
        for interval, start, end in self._intervals:
            interval.judge(events[start], events[end])
