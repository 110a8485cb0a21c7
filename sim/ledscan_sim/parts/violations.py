"""Broken rules, each kept once with a count."""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..trace import Ints

__all__ = ["Violation", "ViolationLog"]

_JITTER_ODDS = 3
# Samples this short are made to judge set-up and hold times.
_FINE_PS = 2_500


@dataclass(frozen=True)
class Violation:
    """The first time that a rule was broken, and how often it was broken in all.

    ``cause`` is the likely reason, and ``follows`` names a broken rule that may have led to it.
    ``pins`` are the pins that a capture's verdict blames, if it blames any.
    """

    rule: str
    time_ns: float
    message: str
    measured: float | None = None
    required: float | None = None
    unit: str = ""
    count: int = 1
    cause: str = ""
    follows: str | None = None
    pins: tuple[str, ...] = ()

    def __str__(self) -> str:
        times = "once" if self.count == 1 else f"{self.count} times"
        return f"{self.rule} at {self.time_ns:,.1f} ns ({times}): {self.message}"


class ViolationLog:
    """Where models report. Iterating gives the violations in order of time.

    Parameters
    ----------
    step_ps
        How far a recorded interval may be from the true one. A limit counts as broken only if it
        is for every true interval.
    sampled
        Whether the times are those of samples, so that an interval may be shorter than it seems.

    Attributes
    ----------
    excused
        Says of a rule and a time that the trace cannot support the finding.
    within_skew
        The limits that fine samples show as broken, unless the analyzer skews its wires.
    """

    def __init__(self, *, step_ps: int = 1, sampled: bool = False) -> None:
        self.step_ps, self._doubt_ps = step_ps, step_ps if sampled else 0
        self.excused: Callable[[str, int], bool] = lambda rule, time_ps: False
        self.within_skew: set[str] = set()
        self._doubted: set[str] = set()
        self._broken: dict[str, Violation] = {}
        self._first_chain = 0

    def __iter__(self) -> Iterator[Violation]:
        return iter(sorted(self._broken.values(), key=lambda v: (v.time_ns, v.rule)))

    @property
    def not_judged(self) -> list[str]:
        """The limits that the trace is too coarse to call kept or broken."""
        return sorted(self._doubted - self._broken.keys())

    def from_chain(self, first: int) -> Self:
        """The same log, for a model whose chain 0 is the panel's chain ``first``."""
        # A shallow copy shares the findings.
        view = copy(self)
        view._first_chain += first
        view.excused = lambda rule, time_ps: self.excused(rule, time_ps)
        return view

    def name_chip(self, chain: int, chip: int) -> str:
        """A model's chip, as the panel counts."""
        return f"chip {chip} of chain {self._first_chain + chain}"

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
        if self.excused(rule, time_ps):
            return
        new = Violation(rule, int(time_ps) / 1000, message, measured, required, unit, count)
        if old := self._broken.get(rule):
            first = new if new.time_ns < old.time_ns else old
            new = replace(first, count=old.count + count)
        self._broken[rule] = new

    def withdraw(self, rule: str) -> bool:
        """Take back what rested on a guess that has proved wrong. Return whether there was any."""
        return self._broken.pop(rule, None) is not None

    def at_least(
        self,
        rule: str,
        what: str,
        starts: Ints,
        ends: Ints,
        minimum_ps: int,
        *,
        one_wire: bool = False,
    ) -> None:
        """Judge the intervals ``starts[i]`` to ``ends[i]`` against a minimum.

        ``what`` names the interval, as in "SCLK high". Unless both its ends are on ``one_wire``, an
        analyzer's skew may have taken up to a sample from it.
        """
        if minimum_ps < self.step_ps:
            self._doubted.add(rule)
        if not len(ends):
            return
        lengths = ends - starts
        shortest = lengths.min()
        if shortest < minimum_ps + self._doubt_ps:
            self._doubted.add(rule)
        if shortest + self.step_ps > minimum_ps:
            return
        short = self._short(lengths, minimum_ps)
        if self._doubt_ps and not one_wire:
            unless_skewed, short = short, self._short(lengths, minimum_ps - self._doubt_ps)
            fine = self.step_ps <= _FINE_PS
            if fine and unless_skewed.any() and not self.excused(rule, ends[lengths.argmin()]):
                self.within_skew.add(rule)
        if not short.any():
            return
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

    def _short(self, lengths: Ints, minimum_ps: int) -> NDArray[np.bool_]:
        short = lengths + self.step_ps <= minimum_ps
        if self._doubt_ps and lengths.min() + 2 * self.step_ps > minimum_ps:
            # An analyzer's jitter takes a sample more from a few of many intervals at the limit.
            at_limit = np.count_nonzero(~short & (lengths <= minimum_ps + self.step_ps))
            if at_limit >= _JITTER_ODDS * np.count_nonzero(short):
                short[:] = False
        return short
