"""Turns a datasheet's times into whole clocks, and reports broken rules by clock edge."""

from fractions import Fraction
from math import ceil, floor

from ..parts.violations import ViolationLog

__all__ = ["NEVER", "Clock"]

# Later than any edge. Its negative is earlier than any.
NEVER = 1 << 60


class Clock:
    """A steady clock whose edge 0 comes at time 0."""

    def __init__(self, hz: float, log: ViolationLog) -> None:
        self.period_ns = 10**9 / Fraction(hz)
        self._period_ps = 1e12 / hz
        self._log = log

    def at_least(self, ns: float) -> int:
        """The fewest clocks that last ``ns``."""
        return ceil(Fraction(ns) / self.period_ns)

    def at_most(self, ns: float) -> int:
        """The most clocks that fit in ``ns``."""
        return floor(Fraction(ns) / self.period_ns)

    def report(self, rule: str, edge: int, message: str) -> None:
        self._log.add(rule, round(edge * self._period_ps), message)

    def too_soon(self, rule: str, edge: int, what: str, since: int, minimum: int) -> None:
        """Report that ``what``, from edge ``since`` to ``edge``, is under ``minimum`` clocks."""
        self._log.add(
            rule,
            round(edge * self._period_ps),
            f"{what} takes {edge - since} of the {minimum} clocks that the chip needs",
            measured=edge - since,
            required=minimum,
            unit="clocks",
        )
