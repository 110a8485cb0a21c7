"""The times of SLVSCE7A section 8.3 on GCLK and SOUT, and the delays of SLVA645 section 2.2."""

import numpy as np

from ...parts.counted.timing import Clock, Interval, Width
from ...parts.edges import NO_TIMES, Edges
from ...parts.violations import ViolationLog
from ...trace import Ints
from ..options import Options
from .port import T_SU0

__all__ = [
    "FALLING_TD0",
    "T_SU3",
    "T_SU4",
    "GclkTiming",
    "LinkTiming",
    "output_delays",
    "read_delay",
    "shift_delay",
]

_PS_PER_S = 10**12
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


class GclkTiming:
    """The rules on GCLK alone."""

    def __init__(self, log: ViolationLog) -> None:
        self._log = log
        self._clock = Clock(
            log, "GCLK", [Width("tWH1", "high", 15_000), Width("tWL1", "low", 10_000)]
        )

    def judge(self, gclk: Edges, segment_starts: Ints, *, both_edges: bool) -> None:
        times = self._clock.judge(gclk, _PS_PER_S // (16_500_000 if both_edges else 33_000_000))
        if len(segment_starts):
            last_rises = times[times.searchsorted(segment_starts) - 2]
            what = "the time between the GCLK rises of two segments"
            self._log.at_least("tSU5", what, last_rises, segment_starts, 20_000)


class LinkTiming:
    """The rule on SOUT as the next chip's SIN."""

    def __init__(self, log: ViolationLog, options: Options) -> None:
        self._d0 = [
            Interval(
                log,
                "tD0",
                f"the time for SOUT to reach the next chip with SEL_TD0 = {sel_td0:02b}b",
                shift_delay(sel_td0, options) + T_SU0,
            )
            for sel_td0 in range(4)
        ]

    def judge(self, sclk: Edges, settings: frozenset[int]) -> None:
        """Judge edges during which the chips that feed another had these values of SEL_TD0."""
        rises = sclk.rises
        slowest_rising = max(settings - {FALLING_TD0}, default=None)
        for sel_td0, interval in enumerate(self._d0):
            if sel_td0 == FALLING_TD0 and sel_td0 in settings:
                interval.judge(sclk.falls, rises)
            else:
                interval.judge(rises if sel_td0 == slowest_rising else NO_TIMES, rises)
