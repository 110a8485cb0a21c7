"""From nanoseconds to cycles: the arithmetic that every chip's plan shares."""

import math
from dataclasses import dataclass

__all__ = ["Clock", "Waveform"]


@dataclass(frozen=True)
class Waveform:
    """A panel clock: ``high`` then ``low`` samples, at ``ratio`` samples in a core cycle."""

    high: int
    low: int
    ratio: int = 1

    @property
    def period(self) -> int:
        return self.high + self.low

    @property
    def cycles(self) -> float:
        return self.period / self.ratio


@dataclass(frozen=True)
class Clock:
    """The core clock, and the margin that is added to the datasheet's minimum times."""

    hz: float
    ddr: bool
    margin_ns: float
    tolerance: float = 0

    def cycles(self, ns: float, ratio: int = 1) -> int:
        """The fewest cycles (or half cycles, for a ratio of 2) that last ``ns``."""
        # The allowance keeps a limit that is met exactly from being lost to rounding.
        return math.ceil(ns * self.hz * (1 + self.tolerance) * ratio / 1e9 - 1e-9)

    def at_least(self, ns: float, ratio: int = 1) -> int:
        """The same for a minimum of the datasheet, which gets the margin."""
        return max(1, self.cycles(ns + self.margin_ns, ratio))

    def waveform(
        self,
        *,
        high_ns: float,
        low_ns: float,
        max_mhz: float,
        halves: bool = False,
        min_cycles: int = 1,
        square: bool = False,
    ) -> Waveform:
        """The fastest clock within the limits, as near to square as they allow.

        With ``halves`` it is built from half cycles, if the pads can do that and it gains speed.
        """
        if square:
            high_ns = low_ns = max(high_ns, low_ns, 500 / max_mhz - self.margin_ns)
        whole = self._fit(high_ns, low_ns, max_mhz, min_cycles, 1)
        if not (halves and self.ddr):
            return whole
        halved = self._fit(high_ns, low_ns, max_mhz, min_cycles, 2)
        return halved if halved.cycles < whole.cycles else whole

    def _fit(
        self, high_ns: float, low_ns: float, max_mhz: float, min_cycles: int, ratio: int
    ) -> Waveform:
        high, low = self.at_least(high_ns, ratio), self.at_least(low_ns, ratio)
        period = max(high + low, self.cycles(1000 / max_mhz, ratio), min_cycles * ratio)
        high = min(max(high, period // 2), period - low)
        return Waveform(high, period - high, ratio)
