"""The current gain at run time.

The plan works out the chips' registers for each of 16 steps, and the gateware only picks a step.
The last step is what the description says, so nothing that a host sends can give more current.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..lib.arrays import Ints

__all__ = ["GAIN_STEPS", "dim_linear", "dim_listed", "find_step", "gain_level"]

GAIN_STEPS = 16
# Keeps a share that a code meets exactly from being lost to rounding.
_ALLOWANCE = 1e-9

Words = list[list[int]]


def gain_level(share: float) -> int:
    """The byte that asks for this share of the current. Its upper four bits are the step."""
    return max(math.ceil(256 * share) - 1, 0)


def _shares(least: float) -> list[float]:
    return [min(max((step + 1) / GAIN_STEPS, least), 1) for step in range(GAIN_STEPS)]


def dim_linear(codes: Ints, least: float = 0) -> tuple[Ints, float]:
    """For codes that are proportional to the current: ``[step, ...]``, and the lowest share."""
    shares = _shares(least)
    dimmed = np.ceil(np.multiply.outer(shares, codes) - _ALLOWANCE)
    return dimmed.astype(np.int64), shares[0]


def dim_listed(codes: Ints, gains: Mapping[int, float], least: float = 0) -> tuple[Ints, float]:
    """The same, for codes with these ``gains``.

    All chips stop at the share at which the first has reached its lowest code, which keeps the
    colors in balance.
    """
    own = np.vectorize(gains.__getitem__, otypes=[float])(codes)
    shares = _shares(max(least, min(gains.values()) / own.min()))
    rising = sorted(gains, key=gains.__getitem__)
    wanted = np.multiply.outer(shares, own) - _ALLOWANCE
    return np.array(rising)[np.searchsorted([gains[code] for code in rising], wanted)], shares[0]


def find_step(read: Words, steps: Sequence[Words]) -> Words:
    """The words of the step that agrees best with what a self-test has read from the chips."""
    return max(reversed(steps), key=lambda words: np.count_nonzero(np.equal(words, read)))
