"""The timing table of SLVSCE7A section 8.3, and the delays of SLVA645 section 2.2."""

import numpy as np

from ...parts.edges import LONG_AGO, NO_TIMES, Edges
from ...parts.violations import ViolationLog
from ...trace import Ints
from ..options import Options

__all__ = [
    "FALLING_TD0",
    "T_SU3",
    "T_SU4",
    "GclkTiming",
    "SerialTiming",
    "output_delays",
    "read_delay",
    "shift_delay",
]

_PS_PER_S = 10**12
_T_SU0 = 2_000
T_SU3 = 2_500_000
T_SU4 = 50_000_000

FALLING_TD0 = 0b11


def shift_delay(sel_td0: int, options: Options) -> int:
    """tD0. TI gives only typical values; the corners are half of those either way."""
    typical = (15_000, 23_000, 32_000, 12_000)[sel_td0]
    return typical * {"fast": 1, "typical": 2, "slow": 3}[options.sout_delay] // 2


def read_delay(options: Options) -> int:
    """tD1. The slow corner is TI's maximum."""
    return {"fast": 13_000, "typical": 26_000, "slow": 50_000}[options.sout_delay]


def output_delays(sel_gdly: Ints) -> Ints:
    """From a GCLK edge to each output: tD2, and tD3 and tD4 where the group delay is on."""
    group = np.tile([0, 1, 2, 3, 3, 2, 1, 0], 2)
    stagger = (5_000 * group[:, None] + 1_670 * np.arange(3)).ravel()
    return np.asarray(13_000 + sel_gdly[..., None] * stagger)


class _Interval:
    """A least time from one kind of event to the next event of another kind, across chunks.

    A setup time also pairs events at the same instant; a hold time does not.
    """

    def __init__(
        self, log: ViolationLog, rule: str, what: str, minimum_ps: int, *, setup: bool = False
    ) -> None:
        self._log, self._rule, self._what = log, rule, what
        self._minimum, self._setup = minimum_ps, setup
        self._waiting = LONG_AGO

    def judge(self, starts: Ints, ends: Ints) -> None:
        if not len(ends):
            if len(starts):
                self._waiting = int(starts[-1])
            return
        if ends[0] - self._waiting < self._minimum:
            starts = np.concatenate(([self._waiting], starts))
        self._waiting = LONG_AGO
        if not len(starts):
            return
        following = ends.searchsorted(starts, "left" if self._setup else "right")
        # Of several starts before one end, only the last is judged.
        judged = following < len(ends)
        if not judged[-1]:
            self._waiting = int(starts[-1])
        judged[:-1] &= following[:-1] != following[1:]
        self._log.at_least(
            self._rule, self._what, starts[judged], ends[following[judged]], self._minimum
        )


class _Clock:
    """The period and the two pulse widths of a clock."""

    def __init__(self, log: ViolationLog, pin: str, index: int, high_ps: int, low_ps: int) -> None:
        self._log, self._pin = log, pin
        self._high = (f"tWH{index}", f"{pin} high", high_ps)
        self._low = (f"tWL{index}", f"{pin} low", low_ps)
        self._last_two: Ints = np.full(2, LONG_AGO)

    def judge(self, edges: Edges, max_hz: int) -> Edges:
        """Return ``edges`` with the two edges that came before them."""
        times = np.concatenate((self._last_two, edges.times))
        self._last_two = times[-2:].copy()
        rise = 2 if edges.rise_first else 3
        for (rule, what, minimum), end in ((self._high, 5 - rise), (self._low, rise)):
            self._log.at_least(rule, what, times[end - 1 : -1 : 2], times[end::2], minimum)
        self._log.at_least(
            f"f{self._pin}",
            f"the {self._pin} period",
            times[rise - 2 : -2 : 2],
            times[rise::2],
            _PS_PER_S // max_hz,
        )
        return Edges(times, edges.rise_first)


class GclkTiming:
    """The rules on GCLK alone."""

    def __init__(self, log: ViolationLog) -> None:
        self._log = log
        self._clock = _Clock(log, "GCLK", 1, 15_000, 10_000)

    def judge(self, gclk: Edges, segment_starts: Ints, *, both_edges: bool) -> None:
        times = self._clock.judge(gclk, 16_500_000 if both_edges else 33_000_000).times
        if len(segment_starts):
            last_rises = times[times.searchsorted(segment_starts) - 2]
            what = "the time between the GCLK rises of two segments"
            self._log.at_least("tSU5", what, last_rises, segment_starts, 20_000)


class SerialTiming:
    """The rules on SCLK, SIN and LAT, and on SOUT as the next chip's SIN."""

    def __init__(self, log: ViolationLog, options: Options) -> None:
        self._clock = _Clock(log, "SCLK", 0, 10_000, 10_000)
        self._su0 = _Interval(log, "tSU0", "SIN change to SCLK rise", _T_SU0, setup=True)
        self._su1 = _Interval(log, "tSU1", "LAT rise to SCLK rise", 3_000, setup=True)
        self._su2 = _Interval(log, "tSU2", "LAT fall to SCLK rise", 5_000, setup=True)
        self._su2_read = _Interval(
            log, "tSU2", "a read command's LAT fall to SCLK rise", 50_000, setup=True
        )
        self._h0 = _Interval(log, "tH0", "SCLK rise to SIN change", 2_000)
        self._h1 = _Interval(log, "tH1", "SCLK rise to LAT rise", 2_000)
        self._h2 = _Interval(log, "tH2", "SCLK rise to LAT fall", 13_000)
        self._d0 = [
            _Interval(
                log,
                "tD0",
                f"the time for SOUT to reach the next chip with SEL_TD0 = {sel_td0:02b}b",
                shift_delay(sel_td0, options) + _T_SU0,
            )
            for sel_td0 in range(4)
        ]

    def judge(self, sclk: Edges, sin: Ints, lat: Edges, reads: list[int]) -> None:
        """Judge one chunk. ``reads`` are the LAT falls that ended a read command."""
        if len(sclk.times):
            self._clock.judge(sclk, 25_000_000)
        rises, lat_rises, lat_falls = sclk.rises, lat.rises, lat.falls
        read_falls = np.array(reads, np.int64)
        self._su0.judge(sin, rises)
        self._su1.judge(lat_rises, rises)
        self._su2.judge(np.setdiff1d(lat_falls, read_falls) if reads else lat_falls, rises)
        self._su2_read.judge(read_falls, rises)
        self._h0.judge(rises, sin)
        self._h1.judge(rises, lat_rises)
        self._h2.judge(rises, lat_falls)

    def judge_links(self, sclk: Edges, settings: frozenset[int]) -> None:
        """Judge edges during which the chips that feed another had these values of SEL_TD0."""
        rises = sclk.rises
        slowest_rising = max(settings - {FALLING_TD0}, default=None)
        for sel_td0, interval in enumerate(self._d0):
            if sel_td0 == FALLING_TD0 and sel_td0 in settings:
                interval.judge(sclk.falls, rises)
            else:
                interval.judge(rises if sel_td0 == slowest_rising else NO_TIMES, rises)
