"""The driver of a chip that has a profile. In place of GCLK, it may send one pulse for each line::

DCLK  |||||||||||||||||||||||||||||||||||||||||||||||||||||||||||||||||
OE    /--12--\\__________________/4\\_______________________/4\\_________
row    0                     | 1                        | 2
"""

from amaranth.build import Platform
from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...lib.logic import registered, step
from ...scan.rows import scan_signature
from ..hub75 import driver
from ..hub75.plan import ModulePlan
from ..serializer import Serializer

__all__ = ["Driver", "RowPulser"]


class RowPulser(wiring.Component):
    """Sweeps the lines while ``run`` is high, and stops only at the end of a whole PWM period.

    It has the ports of the scan timer, and counts clocks: ``tick`` is high in the cycle before each
    fall of DCLK.
    """

    def __init__(self, plan: ModulePlan) -> None:
        self._plan = plan
        super().__init__(
            {
                "tick": In(1),
                "run": In(1),
                "stopped": Out(1, init=1),
                "swept": Out(1),
                "gclk": Out(1),
                "scan": Out(scan_signature(plan.lines)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        plan, scan, sweeps = self._plan, self.scan, self._plan.period.sweeps
        assert plan.row_pulses
        widths = plan.row_pulses
        clocks = plan.scan.line_cycles // plan.dclk.period
        gap = plan.scan.gap_cycles // plan.dclk.period
        time, sweep = Signal(range(clocks)), Signal(range(sweeps))

        # Ticks are two cycles apart or more, so each comparison has a cycle to spare.
        def at(clock: int, name: str) -> Signal:
            return registered(m, time == clock, name=name)

        end, row_off = at(clocks - 1, "end"), at(clocks - gap - 1, "row_off")
        short_end, long_end = at(widths.other - 1, "short"), at(widths.first - 1, "long")
        # The line has moved on by the time that `end` comes.
        wrapped = registered(m, scan.line == 0, name="wrapped")
        last_sweep = registered(m, sweep == sweeps - 1, name="last_sweep")
        first = registered(
            m, wrapped if widths.each_sweep else wrapped & (sweep == 0), name="first"
        )

        m.d.sync += self.swept.eq(self.tick & end & wrapped)
        with m.If(self.tick):
            m.d.sync += time.eq(time + 1)
            with m.If(short_end & ~first | long_end):
                m.d.sync += self.gclk.eq(0)
            with m.If(row_off):
                m.d.sync += scan.lit.eq(0)
                step(m, scan.line, plan.lines)
            with m.If(end & wrapped):
                step(m, sweep, sweeps)
            with m.If(end | self.stopped):
                go = self.run | ~(self.stopped | wrapped & last_sweep)
                m.d.sync += [time.eq(0), self.stopped.eq(~go), self.gclk.eq(go), scan.lit.eq(go)]
        return m


class Driver(driver.Driver):
    def make_timer(self, m: Module, serializer: Serializer) -> wiring.Component:
        if not self._plan.row_pulses:
            return super().make_timer(m, serializer)
        pulser = RowPulser(self._plan)
        m.d.comb += pulser.tick.eq(serializer.tick)
        return pulser
