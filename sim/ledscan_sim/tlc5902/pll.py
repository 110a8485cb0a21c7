"""The TLC5911's PLL, which makes the grayscale clock from a slow GSCLK."""

import numpy as np

from ..parts.edges import NO_TIMES, Edges
from ..parts.timing import MS, NEVER, at_least, period
from ..parts.violations import ViolationLog
from ..trace import Ints
from .options import Options

__all__ = ["Pll"]

_RATIOS = (262, 522, 1042, 2082, 4162, 8322, 16642)
_SETTLING_PS = 30 * MS
_SHORTEST_PS, _LONGEST_PS = period(16), period(3) + 1
_JITTER = 0.02
# The most edges that one run can count: 1024 steps, divided by 16.
_ROOM = 1024 * 16


class Pll:
    """Starts its pulses anew at each valid reference edge, at the pace last measured."""

    def __init__(self, log: ViolationLog, options: Options, ratio: int) -> None:
        if ratio not in _RATIOS:
            raise ValueError(f"pll_ratio must be None or one of {_RATIOS}, not {ratio!r}")
        self._log, self._ratio, self._by_level = log, ratio, options.pll_window == "level"
        self.power_up()

    def power_up(self) -> None:
        self._rise_ps: int | None = None
        self._fall_ps = self._window_ps = 0
        # The period and window that the reference has kept, and since when.
        self._steady, self._steady_since_ps = (0, 0), NEVER
        self._presumed = False
        self._wanted_from_ps, self._room, self._judged_good = NEVER, 0, False
        self._done_ps = 0

    def presume_settled(self) -> None:
        self._presumed = True
        self._steady_since_ps -= _SETTLING_PS

    def open(self, time_ps: int) -> None:
        """BLANK falls."""
        self._wanted_from_ps = self._done_ps = time_ps
        # A capture's first periods go to measuring a pace that the real PLL had long found.
        unseen = self._presumed and not self._window_ps
        self._room = 0 if unseen else _ROOM
        self._judged_good = not unseen and self._judge(time_ps)

    def close(self, time_ps: int) -> None:
        """BLANK rises."""
        if self._judged_good:
            self._judge(time_ps)
        self._room, self._judged_good = 0, False

    def advance(self, reference: Edges | None, until_ps: int) -> Ints:
        """Take reference edges; return the edges that the counter gets before an instant."""
        found = []
        if reference:
            for index, time_ps in enumerate(reference.times.tolist()):
                if index & 1 == reference.rise_first:
                    self._fall_ps = time_ps
                else:
                    found.append(self._pulses(time_ps))
                    self._measure(time_ps)
        last = self._pulses(until_ps)
        return np.concatenate((*found, last)) if found else last

    def _pulses(self, until_ps: int) -> Ints:
        start_ps, self._done_ps = self._done_ps, until_ps
        if not (self._room and self._window_ps) or self._rise_ps is None:
            return NO_TIMES
        # A glitch on the reference must not put several pulses in one picosecond.
        origin, ratio, window = self._rise_ps, self._ratio, max(self._window_ps, 2 * self._ratio)

        def first(time_ps: int, half: int) -> int:
            """The first pulse that begins (0) or is counted (1) at or after an instant."""
            return max(0, -((half * window - 2 * ratio * (time_ps - origin)) // (2 * window)))

        begin = max(first(start_ps, 1), first(self._wanted_from_ps, 0))
        count = max(0, min(first(until_ps, 1) - begin, self._room))
        self._room -= count
        whole, rest = divmod((2 * begin + 1) * window, 2 * ratio)
        return origin + whole + (rest + 2 * window * np.arange(count)) // (2 * ratio)

    def _measure(self, time_ps: int) -> None:
        before_ps, self._rise_ps = self._rise_ps, time_ps
        if before_ps is None:
            return
        head_start_ps = _SETTLING_PS if self._presumed and not self._window_ps else 0
        self._window_ps = (self._fall_ps if self._by_level else time_ps) - before_ps
        measured = time_ps - before_ps, self._window_ps
        if any(abs(a - b) > self._slack(b) for a, b in zip(measured, self._steady, strict=True)):
            self._steady, self._steady_since_ps = measured, before_ps - head_start_ps

    def _slack(self, duration_ps: int) -> float:
        return _JITTER * duration_ps + 2 * self._log.step_ps

    def _judge(self, time_ps: int) -> bool:
        log, (period_ps, _) = self._log, self._steady
        stopped = time_ps - (self._rise_ps or 0) > period_ps + self._slack(period_ps)
        since_ps = time_ps if stopped else min(self._steady_since_ps, time_ps)
        what = "the time for which the PLL's reference has been steady"
        at_least(log, "pll-settling", what, since_ps, time_ps, _SETTLING_PS)
        good = time_ps - since_ps >= _SETTLING_PS
        if self._window_ps and not stopped:
            shortest, longest = self._ratio * _SHORTEST_PS, self._ratio * _LONGEST_PS
            what = f"the time for {self._ratio} pulses of the PLL"
            at_least(log, "fPLLCLK", what, time_ps - self._window_ps, time_ps, shortest)
            if self._window_ps - log.step_ps >= longest:
                megahertz = self._ratio * 1e6 / self._window_ps
                message = f"the PLL would run at {megahertz:.3g} MHz; it needs at least 3 MHz"
                log.add("pll-slow", time_ps, message, measured=megahertz, required=3, unit="MHz")
            good &= shortest <= self._window_ps <= longest
        return good
