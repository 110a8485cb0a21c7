"""The FM6373's scan: a pulse on ``gclk`` starts each line, and DCLK times the light.

::

    clock  0   4       12                           76      84
    gclk  _|‾‾‾‾‾‾‾‾‾‾‾|____________________________________|‾‾‾|___
    light              |---- 128 edges of DCLK -----|
           a long pulse: line 0                             a short one: the next line

The card's settings give 128 counts in a line of 84 clocks, so the model counts both edges.
"""

from ..parts.edges import Edges
from ..parts.hub75.display import Display
from ..parts.violations import ViolationLog
from .options import Options

__all__ = ["COUNTS", "Scan"]

COUNTS = 128
_SHORT, _LONG, _LINE_CLOCKS = 4, 12, 84


class Scan:
    """Follows the row pulses. A pulse changes before a DCLK edge at the same instant.

    Attributes
    ----------
    sweeps
        How many sweeps light after a long pulse; ``None`` for no end.
    """

    def __init__(self, display: Display, log: ViolationLog, options: Options) -> None:
        self.sweeps: int | None = None
        self._display, self._log = display, log
        self._least_lead = _LONG if options.light == "late" else 0
        # DCLK edges from the first rise in the last row pulse; None before any pulse.
        self._edges: int | None = None
        # The edge among those at which the light starts; None while the line stays dark.
        self._first: int | None = None
        self._line: int | None = None
        self._sweep = 0
        self._long_due = self._in_step = False

    def resume(self, line: int) -> None:
        """Start in the middle of someone else's frame."""
        self._line = line

    def vsync(self, time_ps: int) -> None:
        if self._in_step and self._line is not None:
            counting = self._first is not None and (self._edges or 0) <= self._first + COUNTS
            if counting or self._line != self._display.mode.lines - 1:
                message = f"Vsync comes at line {self._line}, before the sweep has ended"
                self._log.add("vsync-mid-sweep", time_ps, message)
        self._first, self._long_due, self._in_step = None, True, False

    def run(self, dclk: Edges, pulses: Edges) -> None:
        rising = pulses.rise_first
        for time_ps in pulses.times.tolist():
            before, dclk = dclk.split(time_ps)
            self._count(before)
            if rising:
                self._begin_pulse(time_ps)
            elif self._edges is not None:
                self._end_pulse(time_ps, (self._edges + 1) // 2)
            rising = not rising
        self._count(dclk)

    def _count(self, dclk: Edges) -> None:
        if self._edges is None:
            return
        edges = dclk.times if self._edges or dclk.rise_first else dclk.times[1:]
        if self._first is not None and self._line is not None:
            line = self._line % self._display.mode.lines
            self._display.count(line, self._sweep, self._edges - self._first, edges)
        self._edges += len(edges)

    def _begin_pulse(self, time_ps: int) -> None:
        self._display.cut(time_ps)
        if self._edges is not None and (clocks := (self._edges + 1) // 2) < _LINE_CLOCKS:
            self._log.add(
                "short-line",
                time_ps,
                f"a line has {clocks} clocks; none under {_LINE_CLOCKS} is known to work",
                measured=clocks,
                required=_LINE_CLOCKS,
                unit="clocks",
            )
        self._edges, self._first = 0, None

    def _end_pulse(self, time_ps: int, width: int) -> None:
        if width not in (_SHORT, _LONG):
            message = f"a row pulse is {width} clocks wide; the card sends {_SHORT} or {_LONG}"
            self._log.add("row-pulse", time_ps, message, measured=width, unit="clocks")
        if not width:
            return
        if width > (_SHORT + _LONG) // 2:
            self._line, self._sweep, self._in_step = 0, 0, True
        else:
            if self._long_due:
                self._log.add("no-long-pulse", time_ps, "the first row pulse of a frame is short")
            if self._line is not None:
                wraps = self._line + 1 >= self._display.mode.lines
                self._line, self._sweep = 0 if wraps else self._line + 1, self._sweep + wraps
        self._long_due = False
        if self.sweeps is None or self._sweep < self.sweeps:
            self._first = 2 * max(width, self._least_lead)
