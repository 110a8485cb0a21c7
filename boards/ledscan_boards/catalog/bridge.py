"""The USB serial bridges on the boards, and the baud rates that they make.

An FTDI bridge divides its top rate by 1, by 1.5, or by 2 and more in steps of an eighth. Its driver
takes any rate without complaint and sets one of these, so the gaps near the top must be refused.
"""

from dataclasses import dataclass
from fractions import Fraction
from math import ceil, floor

__all__ = ["FT231X", "FT2232H", "Bridge"]

# How far a sender may be off the rate that the design's UART was built for.
_TOLERANCE = Fraction(2, 100)


@dataclass(frozen=True)
class Bridge:
    """An FTDI chip whose fastest rate is ``top_baud``."""

    name: str
    top_baud: int

    def neighbors(self, baud: int) -> list[int]:
        """The nearest rates below and above ``baud``; only one if it is exact or past the top."""
        divisor = Fraction(self.top_baud, baud)
        step = Fraction(1, 8) if divisor >= 2 else Fraction(1, 2)
        divisors = {floor(divisor / step) * step, ceil(divisor / step) * step}
        return sorted({round(self.top_baud / max(each, Fraction(1))) for each in divisors})

    def makes(self, baud: int) -> bool:
        """Whether one of its rates is close enough for a UART that is built for ``baud``."""
        return any(abs(rate - baud) <= _TOLERANCE * baud for rate in self.neighbors(baud))


FT2232H = Bridge("FT2232H", 12_000_000)
FT231X = Bridge("FT231X", 3_000_000)
