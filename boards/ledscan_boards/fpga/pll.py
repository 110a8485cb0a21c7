"""Divider settings for a PLL.

Given a family's limits and an oscillator, this lists the frequencies that can be made exactly. It
is arithmetic only; each family has its own cell.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from math import ceil, floor

__all__ = ["MHZ", "PllLimits", "PllSetting", "pll_settings"]

MHZ = 1_000_000


@dataclass(frozen=True)
class PllLimits:
    """A PLL's data sheet. Each pair of frequencies is a closed range."""

    detector_hz: tuple[int, int]
    vco_hz: tuple[int, int]
    output_hz: tuple[int, int]
    input_dividers: range
    multipliers: range
    output_dividers: tuple[int, ...]


@dataclass(frozen=True)
class PllSetting:
    """The dividers as plain ratios, before a family encodes them."""

    input_hz: Fraction
    input_divider: int
    multiplier: int
    output_divider: int

    @property
    def detector_hz(self) -> Fraction:
        return self.input_hz / self.input_divider

    @property
    def vco_hz(self) -> Fraction:
        return self.detector_hz * self.multiplier

    @property
    def output_hz(self) -> Fraction:
        return self.vco_hz / self.output_divider


@cache
def pll_settings(
    limits: PllLimits, input_hz: Fraction, low_hz: Fraction, high_hz: Fraction
) -> tuple[PllSetting, ...]:
    """The best setting for each frequency from ``low_hz`` to ``high_hz``, slowest first."""
    middle_hz = sum(limits.vco_hz) // 2

    def drawback(setting: PllSetting) -> tuple[int, Fraction]:
        # A fast phase detector gives the least jitter.
        return setting.input_divider, abs(setting.vco_hz - middle_hz)

    best: dict[Fraction, PllSetting] = {}
    for setting in sorted(_legal_settings(limits, input_hz, low_hz, high_hz), key=drawback):
        best.setdefault(setting.output_hz, setting)
    return tuple(best[hz] for hz in sorted(best))


def _legal_settings(
    limits: PllLimits, input_hz: Fraction, low_hz: Fraction, high_hz: Fraction
) -> Iterator[PllSetting]:
    low_hz = max(low_hz, Fraction(limits.output_hz[0]))
    high_hz = min(high_hz, Fraction(limits.output_hz[1]))
    if low_hz > high_hz:
        return
    for input_divider in limits.input_dividers:
        detector_hz = input_hz / input_divider
        if not limits.detector_hz[0] <= detector_hz <= limits.detector_hz[1]:
            continue
        for multiplier in limits.multipliers:
            vco_hz = detector_hz * multiplier
            if not limits.vco_hz[0] <= vco_hz <= limits.vco_hz[1]:
                continue
            for divider in range(ceil(vco_hz / high_hz), floor(vco_hz / low_hz) + 1):
                if divider in limits.output_dividers:
                    yield PllSetting(input_hz, input_divider, multiplier, divider)
