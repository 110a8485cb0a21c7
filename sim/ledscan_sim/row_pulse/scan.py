"""The scan of a row-pulse chip: a pulse on ``gclk`` starts each line, and DCLK times the light.

::

    clock  0   4       12                           76      84
    gclk  _|‾‾‾‾‾‾‾‾‾‾‾|____________________________________|‾‾‾|___
    light              |- 128 counts, two a clock --|
           a long pulse: line 0                             a short one: the next line

A pulse of the wrong width or polarity is reported, and then taken as it was most likely meant.
"""

import numpy as np

from ..parts.edges import NO_TIMES, Edges
from ..parts.hub75.display import Display
from ..parts.violations import ViolationLog
from ..trace import Ints
from .line import LATE_CLOCKS, Line
from .sheets import ChipSheet, Pwm

__all__ = ["Scan"]

# A level that outlasts the long pulse by more than this many clocks is the one between pulses.
_SPARE_CLOCKS = 8
# A steady clock's periods differ by no more than this share.
_WAVER = 0.2


class _Periods:
    """The shortest and the longest period of DCLK since they were last taken."""

    def __init__(self) -> None:
        self._last = NO_TIMES
        self._extremes: list[int] = []

    def add(self, rises: Ints) -> None:
        rises = np.concatenate((self._last, rises))
        if len(periods := rises[1:] - rises[:-1]):
            found = [*self._extremes, int(periods.min()), int(periods.max())]
            self._extremes = [min(found), max(found)]
        self._last = rises[-1:]

    def take(self) -> list[int]:
        extremes, self._extremes = self._extremes, []
        return extremes

    def forget(self) -> None:
        self._last, self._extremes = NO_TIMES, []


class Scan:
    """Follows the row pulses. A pulse changes before a DCLK edge at the same instant.

    Attributes
    ----------
    line, pwm
        What the registers say at present.
    ready
        Whether the number of lines is set. Until it is, nothing lights and no sweep is judged.
    unready_ps
        The first pulse that would have given light if the chips had been ready.
    """

    def __init__(
        self, sheet: ChipSheet, display: Display, log: ViolationLog, line: Line, *, stops: bool
    ) -> None:
        """With ``stops``, a period is followed by darkness unless the display mode says not."""
        self.line, self.pwm, self.ready = line, Pwm(), False
        self.unready_ps: int | None = None
        self._sheet, self._display, self._log, self._stops = sheet, display, log, stops
        self._widest = max(sheet.pulse, *sheet.long_pulses) + _SPARE_CLOCKS
        self._periods = _Periods()
        # The rises of DCLK at the present level of the pin.
        self._level_clocks = 0
        # When the last pulse began, and the DCLK edges from the first rise in it.
        self._start_ps: int | None = None
        self._edges = 0
        # While that pulse lasts, those edges; and the width of an overlong pulse just before it.
        self._in_pulse: list[Ints] | None = None
        self._overlong = 0
        # The edge at which the light starts; None while the line stays dark.
        self._first: int | None = None
        self._line: int | None = None
        self._sweep = self._last_clocks = 0
        # The pulses that have passed while the line is unknown.
        self._unplaced = 0
        self._clocked = False
        self._after_vsync = self._in_step = self._seen_long = self._spans_vsync = False

    def resume(self, line: int) -> None:
        """Start in the middle of someone else's frame."""
        self._line = line

    def get_ready(self) -> None:
        """The number of lines has been set. What was counted without it says nothing."""
        self.ready, self._line, self._in_step = True, None, False

    def vsync(self, time_ps: int) -> None:
        self._after_vsync = self._spans_vsync = True
        if not self.pwm.heeds_vsync:
            self._first = None
            return
        if self._in_step and self._line is not None and self.ready:
            mode = self._display.mode
            counting = self._first is not None and self._edges <= self._first + mode.light_edges
            if counting or self._line != mode.lines - 1:
                message = f"Vsync comes at line {self._line}, before the sweep has ended"
                self._log.add("vsync-mid-sweep", time_ps, message)
        self._first, self._in_step = None, False

    def run(self, dclk: Edges, pulses: Edges) -> None:
        high = pulses.rise_first
        for time_ps in pulses.times.tolist():
            before, dclk = dclk.split(time_ps)
            self._count(before)
            self._edge(time_ps, high=high)
            high = not high
        self._count(dclk)

    def _count(self, dclk: Edges) -> None:
        if not len(dclk.times):
            return
        self._level_clocks += len(dclk.rises)
        self._clocked = True
        if self._start_ps is None:
            return
        self._periods.add(dclk.rises)
        edges = dclk.times if self._edges or dclk.rise_first else dclk.times[1:]
        if self._in_pulse is None:
            self._light(self._edges, edges)
        elif self._level_clocks <= self._widest:
            self._in_pulse.append(edges)
        self._edges += len(edges)

    def _light(self, position: int, edges: Ints) -> None:
        if self._first is None or self._line is None or self._start_ps is None:
            return
        if position <= 2 * LATE_CLOCKS and len(edges):
            due_ps = int(edges[: 2 * LATE_CLOCKS + 1 - position][-1])
            self._display.row_window = self._start_ps, due_ps
        line = self._line % self._display.mode.lines
        self._display.count(line, self._sweep, position - self._first, edges)

    def _edge(self, time_ps: int, *, high: bool) -> None:
        clocks, self._level_clocks = self._level_clocks, 0
        if self._in_pulse is not None and not self._clocked:
            # Chips that have never had a clock cannot have noticed it.
            self._in_pulse = self._start_ps = None
        elif self._in_pulse is None:
            # A trace may open within a pulse.
            if self._start_ps is not None or high != self._sheet.pulse_low or clocks > self._widest:
                self._begin_pulse(time_ps)
        elif clocks <= self._widest:
            self._end_pulse(time_ps, clocks, low=high)
        else:
            # That was the level between pulses, unless the other level is just as long.
            if self._overlong:
                self._report_width("row-pulse", time_ps, self._overlong if high else clocks)
            elif self._line is None and self._after_vsync and not self._spans_vsync:
                self._step(time_ps, long=True)
            self._start_ps, self._overlong = None, clocks
            self._begin_pulse(time_ps)

    def _begin_pulse(self, time_ps: int) -> None:
        self._display.cut(time_ps)
        if self._start_ps is None:
            self._periods.forget()
        else:
            self._judge_line(time_ps, (self._edges + 1) // 2)
        self._start_ps, self._edges, self._first = time_ps, 0, None
        self._in_pulse, self._spans_vsync = [], False

    def _judge_line(self, time_ps: int, clocks: int) -> None:
        if clocks < (least := self.line.least_clocks):
            message = f"a line has {clocks} clocks; as the chips are set, it needs {least}"
            self._log.add(
                "short-line", time_ps, message, measured=clocks, required=least, unit="clocks"
            )
        last, self._last_clocks = self._last_clocks, clocks
        if self.pwm.pace == "free" and self._line is not None and 0 < 2 * last < clocks:
            message = (
                f"the row pulses pause for {clocks - last} clocks, in a display mode in which "
                "they run freely"
            )
            self._log.add("scan-paused", time_ps, message, measured=clocks - last, unit="clocks")
        periods = self._periods.take()
        # Only the chips with display modes are known to need DCLK around Vsync too.
        if periods and (self.pwm.pace or not self._spans_vsync):
            shortest, longest = periods
            if longest - shortest > _WAVER * shortest + 2 * self._log.step_ps:
                message = (
                    f"DCLK's period varies from {shortest / 1000:g} to {longest / 1000:g} ns "
                    "within a line"
                )
                self._log.add("unsteady-dclk", time_ps, message)

    def _end_pulse(self, time_ps: int, width: int, *, low: bool) -> None:
        sheet, held = self._sheet, self._in_pulse or []
        self._in_pulse, self._overlong = None, 0
        long = 2 * width > sheet.pulse + max(sheet.long_pulses) > 2 * sheet.pulse
        if width != sheet.pulse and width not in sheet.long_pulses:
            self._report_width("long-pulse-width" if long else "row-pulse", time_ps, width)
        if not width:
            return
        if low != sheet.pulse_low:
            found, wanted = ("low", "high") if low else ("high", "low")
            self._log.add("pulse-polarity", time_ps, f"the row pulses are {found}, not {wanted}")
        self._step(time_ps, long=long)
        if not self.ready:
            if self._display.on and self.unready_ps is None:
                self.unready_ps = time_ps
            return
        stops = self._stops if self.pwm.pace is None else self.pwm.pace == "once"
        if not stops or self._sweep < self._display.mode.sweeps:
            self._first = max(self.line.lead, 2 * width if self.line.waits else 0)
            self._light(0, np.concatenate([NO_TIMES, *held]))

    def _step(self, time_ps: int, *, long: bool) -> None:
        """Move to the line that a pulse selects."""
        mode, pace, sheet = self._display.mode, self.pwm.pace, self._sheet
        after_vsync, self._after_vsync = self._after_vsync, False
        due = after_vsync and self.pwm.heeds_vsync
        rewinds = due and (sheet.vsync_rewinds or pace is not None or not self._seen_long)
        if self._line is None and after_vsync and not self.pwm.heeds_vsync:
            # A scan that is under way will send a long pulse within a period, if it sends any.
            due = rewinds = not 0 < self._unplaced <= mode.lines * mode.sweeps
        if rewinds or (self._line is None and long):
            self._line, self._sweep, self._in_step = 0, 0, True
        elif self._line is None:
            self._unplaced += 1
            return
        else:
            wraps = self._line + 1 >= mode.lines
            self._line, self._sweep = 0 if wraps else self._line + 1, self._sweep + wraps
            at_start = wraps and not self._sweep % mode.sweeps
            if long:
                expected = at_start or (after_vsync and pace != "free")
                self._restart(time_ps, expected=expected, after_vsync=after_vsync)
            due |= at_start and pace == "free" and self.pwm.sweeps == mode.sweeps
        if due and not long and self.ready and sheet.pulse not in sheet.long_pulses:
            self._log.add("no-long-pulse", time_ps, "the first row pulse of a frame is short")
        self._seen_long |= long

    def _restart(self, time_ps: int, *, expected: bool, after_vsync: bool) -> None:
        """Take a long pulse. One in every sweep is not let spoil the low bits of gray."""
        in_turn = self._line == 0 and self._in_step
        # Where no register gives the sweeps, a period may have any number but one.
        any_period = self.pwm.sweeps is None and not self._sheet.long_in_each_sweep
        expected |= any_period and self._sweep > 1
        allowed = expected or (in_turn and self._sheet.long_in_each_sweep)
        if not allowed and self._in_step and self.ready:
            message = "a long row pulse comes before the sweeps of a period are over"
            self._log.add("extra-long-pulse", time_ps, message)
        if self.pwm.pace != "once" and (expected or after_vsync or not in_turn):
            self._sweep = 0
        self._line, self._in_step = 0, True

    def _report_width(self, rule: str, time_ps: int, width: int) -> None:
        widths = " or ".join(map(str, sorted({self._sheet.pulse, *self._sheet.long_pulses})))
        message = f"a row pulse is {width} clocks wide, not {widths}"
        self._log.add(rule, time_ps, message, measured=width, unit="clocks")
