"""Finds the times at which lines are lit, from the bursts of a grayscale clock."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ...trace import Ints
from .finding import Finding
from .wires import Wire, Wires, usual

__all__ = ["Scan", "bursts_of", "find_scan", "see_scan", "short_ns"]

_FEWEST_PULSES = 32
# A pause between two lines, in periods. The second is for slow clocks, the third for uneven ones.
_PAUSES = (1.6, 1.15, 4)
_LONGEST_NS = 1_000_000


@dataclass(frozen=True)
class Scan:
    """Line after line is lit from ``starts`` to ``ends``, with ``pulses`` rises of ``clock``."""

    clock: Wire
    pulses: int
    starts: Ints
    ends: Ints

    @property
    def middles(self) -> Ints:
        return (self.starts + self.ends) // 2


def short_ns(times_ps: Ints) -> int:
    """The short end of these times, leaving out rare ones, and within the range of a key."""
    return min(max(int(np.percentile(times_ps, 10) // 1000), 0), _LONGEST_NS)


def bursts_of(wire: Wire) -> Scan | None:
    """The wire's bursts, if most are equally long."""
    rises = wire.rises
    periods = np.diff(rises)
    if len(periods) < _FEWEST_PULSES:
        return None
    for pause in _PAUSES:
        cuts = np.flatnonzero(periods > pause * np.median(periods)) + 1
        if scan := _cut(wire, cuts):
            return scan
    return None


def _cut(wire: Wire, cuts: Ints) -> Scan | None:
    bounds = np.unique(np.concat([[0], cuts, [len(wire.rises)]]))
    pulses = usual(np.diff(bounds)[1:-1], 0.6)
    if pulses < _FEWEST_PULSES or len(bounds) < 5:
        return None
    return Scan(wire, pulses, wire.rises[bounds[:-1]], wire.rises[bounds[1:] - 1])


def find_scan(wires: Wires, taken: Collection[Wire]) -> Scan | None:
    """A clock that never pauses is cut into lines where the fastest row pin changes."""
    clocks = wires.clocks("gray", taken)
    for wire in clocks:
        if scan := bursts_of(wire):
            return scan
    for wire in clocks[:1]:
        for row in sorted(wires.pool("row", [*taken, wire]), key=lambda row: -len(row.edges)):
            scan = _cut(wire, wire.count(row.edges))
            if scan and len(scan.starts) * scan.pulses >= 0.75 * len(wire.rises):
                return scan
    return None


def see_scan(finding: Finding, scan: Scan | None, most_mhz: float = 1000) -> None:
    """The keys that follow from the bursts."""
    if not scan:
        finding.has_scan = False
        finding.wishes.append(
            "No grayscale clock was found, so its rate and the gap between lines are the defaults. "
            "A probe on it, over a few lines, would give both and confirm the chip."
        )
        return
    finding.pins["gclk"] = scan.clock
    finding.facts.append(f"A line has {scan.pulses} pulses of the grayscale clock.")
    finding.see_clock("timing.max_gclk_mhz", scan.clock, most_mhz)
    last_falls = scan.clock.edges[scan.clock.edges.searchsorted(scan.ends[:-1]) + 1]
    gap_ns = short_ns(scan.starts[1:] - last_falls)
    finding.see("rows.gap_ns", gap_ns, "the grayscale clock's pause between two lines")
