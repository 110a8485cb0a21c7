"""Finds the scan of chips that take one pulse for each line, and count their shift clock."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...trace import Ints
from .commands import Bus
from .finding import Finding
from .rows import Rows
from .scan import Scan
from .wires import Wire, Wires, share, usual

__all__ = ["RowPulses", "find_pulses", "see_pulses"]

_USUAL_CLOCKS, _USUAL_FIRST_CLOCKS, _LONGEST_FIRST_CLOCKS = 4, 12, 32
# More than a word, so that no data line passes for the pulse.
_SHORTEST_LINE_CLOCKS = 20


@dataclass(frozen=True)
class RowPulses:
    """``starts`` and ``widths`` count the rises of ``clock``, and ``level`` is a pulse's."""

    wire: Wire
    clock: Wire
    level: int
    starts: Ints
    widths: Ints

    @cached_property
    def width(self) -> int:
        return usual(self.widths, 0.45)

    @cached_property
    def first_width(self) -> int:
        """That of the long pulse which begins a period, or ``width`` if there is none."""
        longer = self.widths[(self.widths > self.width + 1) & (self.widths < self.line_clocks)]
        return usual(longer, 0) or self.width

    @cached_property
    def line_clocks(self) -> int:
        return usual(np.diff(self.starts), 0)

    @property
    def periods(self) -> Ints:
        """The lines from each long pulse to the next."""
        is_long = (self.widths == self.first_width) & (self.widths > self.width)
        return np.diff(np.flatnonzero(is_long))

    @cached_property
    def scan(self) -> Scan:
        """The row changes before, in or just after a pulse, but not in this part of a line."""
        starts, ends = (self.times(self.line_clocks // part) for part in (4, 2))
        return Scan(self.wire, 1, starts, ends)

    def times(self, later_clocks: int = 0) -> Ints:
        return self.clock.rises.take(self.starts + later_clocks, mode="clip")


def find_pulses(wires: Wires, bus: Bus) -> RowPulses | None:
    """A row register's clock may be as wide and as frequent, but has no long pulse."""
    found = []
    for wire in wires.pool("gray", [bus.clock, bus.latch]):
        level = int(wire.width_ps(1) <= wire.width_ps(0))
        # As in the models, a pulse that changes at a clock's edge does so first.
        starts, ends = (bus.clock.rises.searchsorted(times) for times in wire.pulses(level))
        pulses = RowPulses(
            wire, bus.clock, level, starts[ends > starts], (ends - starts)[ends > starts]
        )
        line = pulses.line_clocks
        even = share(np.abs(np.diff(pulses.starts) - line) <= 1) >= 0.3
        if even and line >= max(_SHORTEST_LINE_CLOCKS, 3 * pulses.width) and pulses.width:
            found.append(pulses)

    def likelihood(pulses: RowPulses) -> tuple[bool, bool, bool, int]:
        width, first = pulses.width, pulses.first_width
        steady = share(np.isin(pulses.widths, (width, first))) >= 0.9
        has_long = steady and width < first <= _LONGEST_FIRST_CLOCKS
        return has_long, width == _USUAL_CLOCKS, first == _USUAL_FIRST_CLOCKS, len(pulses.starts)

    likely = [each for each in found if each.wire.role or any(likelihood(each)[:2])]
    return max(likely, key=likelihood, default=None)


def see_pulses(finding: Finding, pulses: RowPulses, rows: Rows, least_lead: int) -> int:
    """The gap between the lines. Returns the clocks by which the row changes before its pulse."""
    clock, lead = pulses.clock, least_lead
    finding.pins["gclk"] = pulses.wire
    finding.facts.append(f"A line has one row pulse, and lasts {pulses.line_clocks} clocks.")
    if rows.pins:
        edges = np.sort(np.concat([wire.edges for wire in rows.pins.values()]))
        changes = edges.take(edges.searchsorted(pulses.scan.ends[:-1]), mode="clip")
        begins = pulses.wire.edges[pulses.wire.edges.searchsorted(pulses.times()[1:], "right") - 1]
        halves = clock.edges.searchsorted(begins) - clock.edges.searchsorted(changes)
        periods = float(np.median(halves)) / 2
        lead = max(lead, round(periods) if rows.driver == "binary" else math.ceil(periods))
    gap_ns = min(round((lead - 0.5) * clock.period_ps / 1000), 1_000_000)
    record = finding.see if rows.pins else finding.assume
    record("rows.gap_ns", gap_ns, f"the row changes within {lead} clocks before its pulse")
    return lead
