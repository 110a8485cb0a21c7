"""From nanoseconds to cycles: the arithmetic that every chip's plan shares."""

import math
from dataclasses import dataclass

__all__ = ["WORST_DUTY", "Clock", "Pulse", "Waveform"]

# Either half of a core cycle may be as short as this share of it: the iCE40's PLL gives 40 to 60%.
WORST_DUTY = 0.4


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
class Pulse:
    """The shortest time that a clock pin stays at a level, and the least that the chip needs."""

    pin: str
    level: str
    ns: float
    needed_ns: float

    @property
    def spare_ns(self) -> float:
        return self.ns - self.needed_ns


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

    def pulses(
        self, pin: str, wave: Waveform, high_ns: float, low_ns: float, *, inverted: bool = False
    ) -> tuple[Pulse, Pulse]:
        """A waveform's two pulses at the worst duty cycle, beside the times that the chip needs."""

        def shortest_ns(samples: int) -> float:
            cycles, halves = divmod(samples, wave.ratio)
            return 1e9 * (cycles + halves * WORST_DUTY) / (self.hz * (1 + self.tolerance))

        high, low = (wave.low, wave.high) if inverted else (wave.high, wave.low)
        return (
            Pulse(pin, "high", shortest_ns(high), high_ns),
            Pulse(pin, "low", shortest_ns(low), low_ns),
        )

    def _fit(
        self, high_ns: float, low_ns: float, max_mhz: float, min_cycles: int, ratio: int
    ) -> Waveform:
        high, low = self.at_least(high_ns, ratio), self.at_least(low_ns, ratio)
        period = max(high + low, self.cycles(1000 / max_mhz, ratio), min_cycles * ratio)
        high = min(max(high, period // 2), period - low)
        return Waveform(high, period - high, ratio)
