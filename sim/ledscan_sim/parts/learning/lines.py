"""What the recognizers of chips without picture memory share.

Such a chip takes a line's values, is latched while BLANK is high, and counts a burst of the
grayscale clock while BLANK is low.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from ...trace import Ints
from .finding import Finding, one_or_each
from .rows import Rows, find_rows, see_rows
from .scan import Scan, short_ns
from .wires import Wire, Wires, share, usual

__all__ = ["CHANNELS", "Loop", "find_loops", "see_dots", "see_loop"]

CHANNELS = 16
_MOST_LINES = 32
_FEWEST_PULSES = 16
# That many pulses of the fastest PLL.
_SHORTEST_LIT_PS = 1_000_000


@dataclass(frozen=True)
class Loop:
    """``scan.pulses`` is 0 if its clock is only the steady reference of a PLL."""

    clock: Wire
    latch: Wire
    blank: Wire
    scan: Scan

    @property
    def latches(self) -> Ints:
        return self.latch.rises

    @property
    def taken(self) -> list[Wire]:
        return [self.clock, self.latch, self.blank, self.scan.clock]

    def rows(self, wires: Wires, taken: Collection[Wire]) -> Rows:
        return find_rows(wires, self.scan, [*self.taken, *taken], hub75=False)


def find_loops(wires: Wires) -> Iterator[Loop]:
    """The ways to read the capture as such a loop, the likeliest first."""
    for clock in sorted(wires.clocks("clock")[:2], key=lambda clock: _losses(wires, clock)):
        latches = [wire for wire in wires.pool("latch", [clock]) if _is_latch(wire, clock)]
        for latch in sorted(latches, key=Wire.width_ps):
            if found := _find_light(wires, clock, latch):
                yield Loop(clock, latch, *found)


def _losses(wires: Wires, clock: Wire) -> tuple[int, float]:
    """The data's pulses that a clock would miss. Of two that miss none, the slower is likelier."""
    others = [wire for wire in wires.pool("data") if wire not in wires.clocks("clock")[:2]]
    missed = sum(np.count_nonzero(np.diff(clock.count(wire.edges)) == 0) for wire in others)
    return int(missed), -clock.period_ps


def _is_latch(wire: Wire, clock: Wire) -> bool:
    starts, ends = wire.pulses()
    return len(starts) >= 2 and share(clock.count(starts) == clock.count(ends)) >= 0.9


def _is_even(blank: Wire) -> bool:
    """A PLL's clock is on no wire, so only there is the light measured in time."""
    (starts, ends), width = blank.pulses(0), blank.width_ps(0)
    return bool(blank.role) or share(np.abs(ends - starts - width) <= 0.2 * width) >= 0.75


def _find_light(wires: Wires, clock: Wire, latch: Wire) -> tuple[Wire, Scan] | None:
    """BLANK is the wire that is low most tightly around the bursts. An enable is low for longer."""
    blanks = [
        wire
        for wire in wires.pool("blank", [clock, latch])
        if len(wire.pulses(0)[0]) >= 2 and (wire.role or share(wire.at(latch.falls) == 1) >= 0.9)
    ]
    blanks.sort(key=lambda wire: wire.width_ps(0))
    for blank in blanks:
        starts, ends = blank.pulses(0)
        for gray in wires.clocks("gray", [clock, latch, blank]):
            counts = gray.count(ends) - gray.count(starts)
            [first, last] = gray.count(np.array([starts[0], ends[-1]]))
            pulses = int(np.median(counts))
            even = share(np.abs(counts - pulses) <= 1 + pulses // 100) >= 0.75
            if pulses >= _FEWEST_PULSES and even and counts.sum() >= 0.9 * (last - first):
                return blank, Scan(gray, pulses, starts, ends)
    for blank in filter(_is_even, blanks):
        # A row pin is steady too, but a PLL's reference runs before the first light.
        pool = [wire for wire in wires.pool("gray", [clock, latch, blank]) if len(wire.edges)]
        for gray in sorted(pool, key=lambda wire: wire.edges[0] - wire.edges[-1]):
            periods = np.diff(gray.rises)
            steady = len(periods) >= 4 and np.ptp(periods) <= 0.02 * periods.min()
            lit = blank.width_ps(0) >= _SHORTEST_LIT_PS
            if steady and lit and len(blank.rises) <= len(latch.rises) + 1:
                return blank, Scan(gray, 0, *blank.pulses(0))
    return None


def see_loop(finding: Finding, loop: Loop, rows: Rows) -> int:
    """The keys of the scan. Returns the number of lines."""
    lines, key = min(max(rows.lines, 1), _MOST_LINES), "panel.scan_lines"
    if rows.whole and lines == rows.lines:
        finding.see(key, lines, "the row pins start over after this many")
    else:
        finding.assume(key, lines, "the row pins show no more than these")
        finding.wishes.append(
            "If the panel has more lines, probes on all row pins over two sweeps would count them."
        )
    see_rows(finding, rows, lines)
    scan = loop.scan
    finding.see("rows.gap_ns", short_ns(scan.starts[1:] - scan.ends[:-1]), "BLANK's high time")
    finding.pins |= {"blank": loop.blank, "gsclk": scan.clock}
    if scan.pulses:
        finding.facts.append(f"A line has {scan.pulses} pulses of the grayscale clock.")
    return lines


def see_dots(finding: Finding, dots: Ints) -> int:
    """The dot correction ``[chain, chip, channel]``. Returns the pixels that a chain drives."""
    key, outputs = "chip.dot_correction", dots.reshape(len(dots), -1)
    count = outputs.shape[1]
    if not np.ptp(dots):
        finding.see(key, usual(dots.ravel()), "the same for all outputs", "dc")
        return count
    # The last chip may have spare outputs, which get the first color's code.
    for pixels in range(count // 3, (count - CHANNELS) // 3, -1):
        colors = np.where(np.arange(count) < 3 * pixels, np.arange(count) % 3, 0)
        if pixels > 1 and (outputs == outputs[0, colors]).all():
            finding.see(key, one_or_each(outputs[0, :3]), "it repeats on every third output", "dc")
            finding.assume("panel.leds", "rgb", "as the dot correction suggests")
            return pixels
    rows = [",".join(map(str, (*place, code))) for place, code in np.ndenumerate(dots)]
    finding.sheets[key] = "\n".join(["chain,chip,channel,value", *rows, ""])
    return count
