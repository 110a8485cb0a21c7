"""What can be said of a capture that gives no description."""

import numpy as np

from ...parts.learning.commands import Bus, all_buses
from ...parts.learning.scan import bursts_of
from ...parts.learning.wires import Wire, Wires, share, usual
from ..readers.base import Grid
from ..readers.grid import infer_grid

__all__ = ["PLAIN_ADVICE", "list_facts", "plain_module", "slow_sampling"]

PLAIN_ADVICE = (
    "ledscan drives only chips that make their own PWM, and a faster analyzer does not help. If "
    "the chips do have a grayscale clock, put a probe on it."
)
_LISTED_WIRES = 40
# Chips with these pins are latched between clocks too, and are no plain shift registers.
_LATCHED_PINS = ("xlat", "xlatch", "gsclk", "vprg", "dcprg", "rsel")


def list_facts(wires: Wires) -> list[str]:
    """The command lengths on the likeliest clock and latch, and each wire's pulses."""

    def spacing(bus: Bus) -> int:
        return usual(np.diff(bus.ends), 0.4)

    def likelihood(bus: Bus) -> tuple[bool, bool, float, int]:
        regular = spacing(bus) >= 8
        return bus.word_clocks >= 16, regular, round(share(bus.lengths < 32), 1), len(bus.lengths)

    lines = ["No two wires look like a shift clock and a latch."]
    if bus := max(all_buses(wires), key=likelihood, default=None):
        apart = f"usually {spacing(bus)}" if spacing(bus) else "no steady number"
        lines = [
            f"With {bus.clock.label} as the clock and {bus.latch.label} as the latch:",
            f"  Command lengths in clocks: {bus.summary}",
            f"  Clocks from latch to latch: {apart}",
        ]
    lines.append("Pulses on each wire:")
    for wire in sorted(wires.all, key=lambda wire: -len(wire.edges))[:_LISTED_WIRES]:
        line = f"  {wire.label}: {len(wire.rises):,}"
        if scan := bursts_of(wire):
            line += f", in bursts of {scan.pulses} at {1e6 / wire.period_ps:.4g} MHz"
        lines.append(line)
    return lines


def plain_module(wires: Wires) -> str | None:
    """Says so if a line is shifted and latched between clocks, with no clock to make gray."""
    if wires.has(*_LATCHED_PINS):
        return None
    for bus in all_buses(wires):
        # A steady count also shows that the analyzer has lost no clocks.
        clocks = usual(np.diff(bus.ends), 0.75)
        if len(bus.ends) < 4 or share(bus.lengths == 0) < 0.9 or not clocks or clocks % 8:
            continue
        others = (w for w in wires.all if w is not bus.clock and w.role != "data")
        if not any(bursts_of(w) or 2 * len(w.rises) > len(bus.clock.rises) for w in others):
            return (
                f"{bus.latch.label} pulses between the clocks, after every {clocks}, and no wire "
                "has a grayscale clock, so this is a module with plain shift registers"
            )
    return None


def slow_sampling(wires: Wires, grid: Grid) -> str | None:
    """Says so if levels often last only one sample, so that pulses may have been lost."""
    busy = sorted(wires.all, key=lambda wire: -len(wire.edges))
    if not busy:
        return None
    if not grid.sampled:
        grid = infer_grid(np.unique(np.concat([wire.edges[:2000] for wire in busy])))

    def lasting(wire: Wire, samples: int) -> int:
        return int(np.count_nonzero(np.rint(np.diff(wire.edges) / grid.step_ps) == samples))

    def in_step(wire: Wire) -> bool:
        """A program or a simulator may write a clock at just half of its own rate."""
        edges = len(wire.edges)
        return lasting(wire, 1) >= 0.8 * edges > 16 and lasting(wire, 2) <= edges / 1000

    suspects = busy[:2] if any(map(in_step, busy[:2])) else busy
    for wire in suspects:
        if (single := lasting(wire, 1)) >= max(2, len(wire.edges) / 100) and not in_step(wire):
            return (
                f"at {1e6 / grid.step_ps:.3g} MS/s, {single:,} levels of {wire.label} last only "
                "one sample, so pulses may be lost"
            )
    return None
