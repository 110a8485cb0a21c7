"""Least times on the clocks, SDI and LE, judged a chunk at a time.

The rules have the names of the MBI5153's datasheet, whatever the chip.
"""

from typing import NamedTuple

import numpy as np

from ...trace import Ints
from ..edges import LONG_AGO, Edges
from ..violations import ViolationLog
from .pins import Inputs

__all__ = ["Clock", "SerialLimits", "SerialTiming"]


class SerialLimits(NamedTuple):
    """Least times in picoseconds, or ``None`` where no limit is known."""

    sdi_setup: int | None = None
    sdi_hold: int | None = None
    le_setup: int | None = None
    le_hold: int | None = None
    le_high: int | None = None
    le_low: int | None = None
    dclk_width: int | None = None
    dclk_period: int | None = None


class _Interval:
    """A least time from one kind of event to the next event of another kind, across chunks.

    A setup time also pairs events at the same instant; the others do not.
    """

    def __init__(
        self, log: ViolationLog, rule: str, what: str, minimum_ps: int | None, setup: bool = False
    ) -> None:
        self._log, self._rule, self._what, self._setup = log, rule, what, setup
        # No chip can take a level that changes on the clock edge itself. Only exact times show it.
        self._minimum = 1 if minimum_ps is None and setup and log.step_ps == 1 else minimum_ps
        self._waiting = LONG_AGO

    def judge(self, starts: Ints, ends: Ints) -> None:
        if self._minimum is None:
            return
        starts = np.concatenate(([self._waiting], starts))
        following = ends.searchsorted(starts, "left" if self._setup else "right")
        judged = following < len(ends)
        self._waiting = LONG_AGO if judged[-1] else int(starts[-1])
        # Of several starts before one end, only the last is judged.
        judged[:-1] &= following[:-1] != following[1:]
        ends = ends[following[judged]]
        self._log.at_least(self._rule, self._what, starts[judged], ends, self._minimum)


class Clock:
    """The period and the two pulse widths of a clock."""

    def __init__(self, log: ViolationLog, pin: str) -> None:
        self._log, self._pin = log, pin
        self._last_two: Ints = np.full(2, LONG_AGO)

    def judge(self, edges: Edges, width_ps: int, period_ps: int) -> None:
        log, pin = self._log, self._pin
        times = np.concatenate((self._last_two, edges.times))
        self._last_two = times[-2:].copy()
        log.at_least(f"tW-{pin}", f"{pin} high or low", times[1:-1], times[2:], width_ps)
        rise = 2 if edges.rise_first else 3
        before = times[rise - 2 : -2 : 2]
        log.at_least(f"f{pin}", f"the {pin} period", before, times[rise::2], period_ps)


class SerialTiming:
    """The rules on DCLK, SDI and LE."""

    def __init__(self, log: ViolationLog, limits: SerialLimits) -> None:
        self._limits, self._clock = limits, Clock(log, "DCLK")
        self._sdi_setup = _Interval(log, "tSU0", "SDI change to DCLK rise", limits.sdi_setup, True)
        self._le_setup = _Interval(log, "tSU1", "LE change to DCLK rise", limits.le_setup, True)
        self._sdi_hold = _Interval(log, "tH0", "DCLK rise to SDI change", limits.sdi_hold)
        self._le_hold = _Interval(log, "tH1", "DCLK rise to LE change", limits.le_hold)
        self._le_high = _Interval(log, "tW-LE", "LE high", limits.le_high)
        self._le_low = _Interval(log, "tCC", "LE low between two commands", limits.le_low)

    def judge(self, inputs: Inputs) -> None:
        limits, rises, le = self._limits, inputs.dclk.rises, inputs.le
        if limits.dclk_width is not None and limits.dclk_period is not None:
            self._clock.judge(inputs.dclk, limits.dclk_width, limits.dclk_period)
        self._sdi_setup.judge(inputs.sdi_changes, rises)
        self._le_setup.judge(le.times, rises)
        self._sdi_hold.judge(rises, inputs.sdi_changes)
        self._le_hold.judge(rises, le.times)
        self._le_high.judge(le.rises, le.falls)
        self._le_low.judge(le.falls, le.rises)
