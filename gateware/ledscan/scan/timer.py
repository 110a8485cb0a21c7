"""The scan timer: bursts of the grayscale clock, with a change of row in the gap between."""

import math
from dataclasses import dataclass, replace
from typing import Self

from amaranth.build import Platform
from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..lib.clocks import Waveform
from ..lib.logic import delay, lookup, registered, step
from .rows import RowPlan, scan_signature

__all__ = ["ScanPlan", "ScanTimer", "plan_gap", "pulse_train"]


def plan_gap(rows: RowPlan, asked_cycles: int, fade_cycles: int) -> tuple[int, int]:
    """The cycles of the gap, and those of its middle part, in which all rows are off.

    The gap's quarters separate: clock off, row off, next row, row on, clock on. Slow row switches
    stretch only the two in the middle.
    """
    quarter = max(fade_cycles, 1 + rows.lag_cycles, math.ceil(rows.change_cycles / 2))
    gap = max(asked_cycles, 4 * quarter)
    usual = 2 * (gap // 4)
    off = max(usual, 2 * math.ceil(rows.off_cycles / 2))
    return gap + off - usual, off


@dataclass(frozen=True)
class ScanPlan:
    """One line's time. Cycle 0 is the middle of the gap, where the row changes.

    With ``tail_cycles``, one more pulse follows the others, and stays high for that long.
    """

    lines: int
    gclk: Waveform
    pulses: int
    gap_cycles: int
    off_cycles: int
    tail_cycles: int = 0

    @property
    def burst_cycles(self) -> int:
        return math.ceil(self.pulses * self.gclk.cycles)

    @property
    def line_cycles(self) -> int:
        return self.burst_cycles + self.tail_cycles + self.gap_cycles

    def stretched(self, line_cycles: int) -> Self:
        """With a longer gap, if a line would take less than ``line_cycles``."""
        return replace(self, gap_cycles=self.gap_cycles + max(line_cycles - self.line_cycles, 0))

    @property
    def row_on(self) -> int:
        return self.off_cycles // 2

    @property
    def clock_on(self) -> int:
        return self.gap_cycles // 2

    @property
    def clock_off(self) -> int:
        # A burst that ends in mid-cycle loses its last half cycle, in which the clock is low.
        return self.clock_on + math.floor(self.pulses * self.gclk.cycles)

    @property
    def row_off(self) -> int:
        return self.line_cycles - self.off_cycles // 2


class ScanTimer(wiring.Component):
    """Sweeps the scan lines while ``run`` is high, and stops only at the end of a sweep.

    Members
    -------
    stopped
        The clock is idle and the rows are off.
    swept
        High for a cycle at the end of each sweep.
    resting
        With ``warning_cycles``: the clock rests between two lines, or will within that many cycles.
    """

    def __init__(self, plan: ScanPlan, *, warning_cycles: int = 0) -> None:
        self._plan, self._warning_cycles = plan, warning_cycles
        super().__init__(
            {
                "run": In(1),
                "stopped": Out(1, init=1),
                "swept": Out(1),
                "resting": Out(1),
                "gclk": Out(plan.gclk.ratio),
                "scan": Out(scan_signature(plan.lines)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        plan, scan = self._plan, self.scan

        time = Signal(range(plan.line_cycles))

        def at(cycle: int, name: str) -> Signal:
            return registered(m, time == cycle, name=name)

        end = at(plan.line_cycles - 2, "end")
        last_line = registered(m, scan.line == plan.lines - 1, name="last_line")
        m.d.sync += [time.eq(time + 1), self.swept.eq(end & last_line)]
        with m.If(end | self.stopped):
            m.d.sync += time.eq(0)
        with m.If(end & last_line | self.stopped):
            m.d.sync += self.stopped.eq(~self.run)

        # Every pin follows `time` by two cycles.
        with m.If(delay(m, end, 2, name="ended")):
            step(m, scan.line, plan.lines)
        row_on, row_off = at(plan.row_on, "row_on"), at(plan.row_off, "row_off")
        m.d.sync += scan.lit.eq((scan.lit | row_on) & ~row_off)
        clock_on, clock_off = at(plan.clock_on - 1, "clock_on"), at(plan.clock_off - 1, "clock_off")
        gate = Signal()
        m.d.sync += gate.eq((gate | clock_on) & ~clock_off)

        m.d.comb += self.gclk.eq(pulses := pulse_train(m, gate, plan.gclk))
        if plan.tail_cycles:
            tail, tail_off = Signal(), at(plan.clock_off + plan.tail_cycles, "tail_off")
            m.d.sync += tail.eq((tail | registered(m, clock_off, name="tail_on")) & ~tail_off)
            m.d.comb += self.gclk.eq(pulses | tail.replicate(len(pulses)))
        if self._warning_cycles:
            running, warn = Signal(), at(plan.clock_off - self._warning_cycles - 2, "warn")
            m.d.sync += running.eq((running | clock_on) & ~warn)
            m.d.comb += self.resting.eq(~running)
        return m


def pulse_train(m: Module, gate: Signal, wave: Waveform) -> Signal:
    """The samples of a clock that starts with its high time, a cycle after ``gate`` rises."""
    repeat = wave.period // math.gcd(wave.period, wave.ratio)
    samples = {
        cycle: sum(
            ((cycle * wave.ratio + half) % wave.period < wave.high) << half
            for half in range(wave.ratio)
        )
        for cycle in range(repeat)
    }
    phase, pulses = Signal(range(repeat)), Signal(wave.ratio)
    with m.If(gate):
        step(m, phase, repeat)
        m.d.sync += pulses.eq(lookup(phase, samples))
    with m.Else():
        m.d.sync += [phase.eq(0), pulses.eq(0)]
    return pulses
