"""Scrambled PWM: how a gray value is spread over the sweeps of a period.

The upper bits give the on-time in every segment. The low bits add one count in that many sweeps.
"""

from dataclasses import dataclass
from typing import NamedTuple

from .port import WORD_BITS

__all__ = ["Gray", "Mode", "rank"]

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
    """

    lines: int
    gray: Gray
    pulses: int
    counts: int
    both_edges: bool
    lead: int = 0

    @property
    def low_bits(self) -> int:
        return self.gray.bits - (self.counts.bit_length() - 1)

    @property
    def sweeps(self) -> int:
        """How many times every line is shown before each gray bit has had its share."""
        return 1 << self.low_bits


def rank(sweep: int, low_bits: int, order: str) -> int:
    """The value that the low bits must exceed to add a count in this sweep."""
    sweep %= 1 << low_bits
    return int(f"{sweep:0{low_bits}b}"[::-1], 2) if order == "bit-reversed" else sweep
