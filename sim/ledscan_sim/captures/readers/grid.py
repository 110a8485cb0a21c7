"""Works out the sample rate of a file that does not state it."""

import numpy as np

from ...trace import Ints
from .base import Grid

__all__ = ["find_grid", "infer_grid"]

_FASTEST_PS = 2_000  # 500 MS/s
_WINDOW_NS = 1 << 13
_FEWEST_TIMES = 32


def infer_grid(times: Ints) -> Grid:
    """For times that are known to be samples. If no rate fits them, a high one is assumed."""
    return find_grid(times) or Grid(_FASTEST_PS, True)


def find_grid(times: Ints) -> Grid | None:
    """The longest sample period that fits the short intervals between these times."""
    # Times are rounded to the nanosecond, or finer.
    rounding = 1000 if not (times % 1000).any() else 10
    steps = np.unique(np.diff(times))
    steps = steps[steps > 0][:50]
    if not len(steps):
        return None
    if (common := int(np.gcd.reduce(steps))) >= _FASTEST_PS:
        return Grid(common, True)
    for parts in range(1, min(int(steps[0]) // (4 * rounding), 500) + 1):
        period = steps[0] / parts
        # Each longer interval that fits gives the period more exactly.
        for step in steps.tolist():
            count = round(step / period)
            if abs(step - count * period) > min(rounding * (1 + count / parts), period / 4):
                break
            period = step / count
        else:
            # The rounding of many short intervals cancels out, and that of the longest does not.
            short = np.diff(times)[np.diff(times) <= steps[-1]]
            mean = short.sum() / np.rint(short / period).sum()
            return Grid.of_samples(mean if abs(mean - period) > period / 100 else period, rounding)
    return _by_spectrum(times) if rounding == 1000 else None


def _by_spectrum(times: Ints) -> Grid | None:
    """For whole nanoseconds, whose rounding hides a short period from any single interval."""
    ticks = np.unique(times) // 1000
    counts = ticks.searchsorted(ticks + _WINDOW_NS) - np.arange(len(ticks))
    first = int(counts.argmax())
    ticks = ticks[first : first + counts[first]] - ticks[first]
    if len(ticks) < _FEWEST_TIMES:
        return None
    size = 32 * _WINDOW_NS
    strength = np.abs(np.fft.rfft(np.bincount(ticks), size)) / len(ticks)
    middle = strength[1:-1]
    for peak in np.flatnonzero(
        (middle > 0.6) & (middle > strength[:-2]) & (middle >= strength[2:])
    ):
        period = size / (int(peak) + 1)
        turns = np.exp(2j * np.pi * ticks / period)
        samples = np.rint(ticks / period - np.angle(turns.sum()) / (2 * np.pi))
        if samples[-1] - samples[0] >= _FEWEST_TIMES:
            period = float(np.polyfit(samples, ticks, 1)[0])
            if np.ptp(ticks - samples * period) < 1.1:
                return Grid.of_samples(1000 * period, 1000)
    return None
