"""The on-times in one segment of a PWM period that is spread over many.

The upper bits of a gray value give the on-time in every segment. The low bits add one count in the
segments whose rank they exceed. Each chip has its own order of ranks.
"""

from dataclasses import dataclass

import numpy as np

from ..trace import Ints

__all__ = ["SegmentResponse"]


@dataclass(frozen=True, slots=True)
class SegmentResponse:
    """The on-times in one segment, of which ``limit`` counts were seen after ``skipped``."""

    low_bits: int
    rank: int
    skipped: int
    limit: int

    def __call__(self, grayscale: Ints, /) -> Ints:
        on: Ints = np.clip(self.unlimited(grayscale), 0, self.limit)
        return on

    def unlimited(self, grayscale: Ints) -> Ints:
        """The counts that remain after ``skipped``, however early the segment is cut."""
        # The sum carries into the upper bits exactly when the low bits exceed the rank.
        bias = (1 << self.low_bits) - 1 - self.rank - (self.skipped << self.low_bits)
        on = np.asarray(grayscale, np.int64) + bias
        on >>= self.low_bits
        return on
