"""Scrambled PWM: how a gray value is spread over the sweeps of a period.

The upper bits give the on-time in every segment. The low bits add one count in that many sweeps.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...trace import Ints
from ..segment import SegmentResponse
from .port import WORD_BITS

__all__ = ["Gray", "Mode", "respond"]

# The longest segment of any of the chips has 2**10 counts.
_LEAST_BITS = 10


@dataclass(frozen=True, slots=True)
class Gray:
    """The depth of a gray value, and how many bits of the word lie below it."""

    bits: int
    shift: int

    def __post_init__(self) -> None:
        if not _LEAST_BITS <= self.bits <= WORD_BITS:
            raise ValueError(f"gray_bits must be {_LEAST_BITS} to {WORD_BITS}, not {self.bits}")
        if not 0 <= self.shift <= WORD_BITS - self.bits:
            raise ValueError(
                f"gray_shift must be 0 to {WORD_BITS - self.bits} for {self.bits} bits of gray, "
                f"not {self.shift}"
            )

    def values(self, words: ArrayLike) -> Ints:
        values: Ints = np.asarray(words, np.int64) >> self.shift & (1 << self.bits) - 1
        return values


class Mode(NamedTuple):
    """What the registers say about scanning.

    Attributes
    ----------
    pulses
        Pulses on the ``gclk`` pin for each line.
    counts
        The longest on-time in a segment, in counted edges.
    both_edges
        Whether falling edges count too.
    lead
        Whole clock pulses from the start of a line to its first counted edge.
    period
        The sweeps, where they do not follow from the counts and the depth of gray.
    edges_per_count
        For a chip that multiplies its clock. A count is timed by the first edge at or after it.
    levels, wraps
        The levels of gray, where registers limit them, and whether a higher value loses its upper
        bits before it is cut.
    """

    lines: int
    gray: Gray
    pulses: int
    counts: int
    both_edges: bool
    lead: int = 0
    period: int | None = None
    edges_per_count: Fraction | None = None
    levels: int | None = None
    wraps: bool = False

    @property
    def low_bits(self) -> int:
        return self.sweeps.bit_length() - 1

    @property
    def sweeps(self) -> int:
        """How many times every line is shown before each gray bit has had its share."""
        return self.period or 1 << self.gray.bits - (self.counts.bit_length() - 1)

    @property
    def step(self) -> Fraction | int:
        """The clock edges in one count, rises and falls alike."""
        return self.edges_per_count or (1 if self.both_edges else 2)

    @property
    def light_edges(self) -> int:
        return ceil(self.counts * self.step)

    @property
    def top(self) -> int:
        """The highest value that is shown as it is. It fills the bits that the levels need."""
        levels = self.levels or 1 << self.gray.bits
        return levels - (levels.bit_count() == 1)

    def shown(self, words: ArrayLike) -> Ints:
        """The values that the chips make of these words."""
        values = self.gray.values(words)
        if self.levels is None:
            return values
        if self.wraps:
            values &= (1 << self.top.bit_length()) - 1
        return np.minimum(values, self.top)


@dataclass(frozen=True, slots=True)
class _UnevenResponse:
    """As ``SegmentResponse``, for a number of sweeps that is no power of two."""

    sweeps: int
    rank: int
    skipped: int
    limit: int
    low_bits: int = 0

    def __call__(self, grayscale: Ints, /) -> Ints:
        on: Ints = np.clip(self.unlimited(grayscale), 0, self.limit)
        return on

    def unlimited(self, grayscale: Ints) -> Ints:
        bias = self.sweeps - 1 - self.rank
        return (np.asarray(grayscale, np.int64) + bias) // self.sweeps - self.skipped


def respond(
    sweep: int, sweeps: int, order: str, skipped: int, limit: int
) -> SegmentResponse | _UnevenResponse:
    """The on-times in one sweep, of which ``limit`` counts were seen after ``skipped``."""
    rank = _spread(sweeps)[sweep % sweeps] if order == "bit-reversed" else sweep % sweeps
    if sweeps.bit_count() == 1:
        return SegmentResponse(sweeps.bit_length() - 1, rank, skipped, limit)
    return _UnevenResponse(sweeps, rank, skipped, limit)


@cache
def _spread(sweeps: int) -> list[int]:
    """For each sweep, the value that a gray value's remainder must exceed to add a count in it."""
    bits = (sweeps - 1).bit_length()
    ranks = (int(f"{sweep:0{bits}b}"[::-1], 2) for sweep in range(1 << bits))
    return [rank for rank in ranks if rank < sweeps]
