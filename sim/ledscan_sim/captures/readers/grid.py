"""Works out the sample rate of a file that does not state it."""

import numpy as np

from ...trace import Ints
from .base import Grid

__all__ = ["find_grid", "infer_grid"]

_FASTEST_PS = 2_000  # 500 MS/s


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
            return Grid.of_samples(period, rounding)
    return None
