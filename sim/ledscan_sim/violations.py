"""Broken rules, each kept once with a count."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from .trace import Ints

__all__ = ["Violation", "ViolationLog"]


@dataclass(frozen=True)
class Violation:
    """The first time that a rule was broken, and how often it was broken in all."""

    rule: str
    time_ns: float
    message: str
    measured: float | None = None
    required: float | None = None
    unit: str = ""
    count: int = 1

    def __str__(self) -> str:
        times = "once" if self.count == 1 else f"{self.count} times"
        return f"{self.rule} at {self.time_ns:,.1f} ns ({times}): {self.message}"


class ViolationLog:
    """Where models report. Iterating gives the violations in order of time."""

    def __init__(self) -> None:
        self._broken: dict[str, Violation] = {}

    def __iter__(self) -> Iterator[Violation]:
        return iter(sorted(self._broken.values(), key=lambda v: (v.time_ns, v.rule)))

    def add(
        self,
        rule: str,
        time_ps: int,
        message: str,
        *,
        measured: float | None = None,
        required: float | None = None,
        unit: str = "",
        count: int = 1,
    ) -> None:
        """Report that ``rule`` was broken ``count`` times, first at ``time_ps``."""
        new = Violation(rule, int(time_ps) / 1000, message, measured, required, unit, count)
        if old := self._broken.get(rule):
            first = new if new.time_ns < old.time_ns else old
            new = replace(first, count=old.count + count)
        self._broken[rule] = new

    def at_least(self, rule: str, what: str, starts: Ints, ends: Ints, minimum_ps: int) -> None:
        """Judge the intervals ``starts[i]`` to ``ends[i]`` against a minimum.

        ``what`` names the interval, as in "SCLK high".
        """
        if not len(ends):
            return
        lengths = ends - starts
        if lengths.min() >= minimum_ps:
            return
        short = lengths < minimum_ps
        first = short.argmax()
        measured, required = int(lengths[first]) / 1000, minimum_ps / 1000
        self.add(
            rule,
            ends[first],
            f"{what} is {measured:g} ns; the chip needs at least {required:g} ns",
            measured=measured,
            required=required,
            unit="ns",
            count=int(short.sum()),
        )
