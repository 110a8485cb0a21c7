"""Rows on the decoded outputs of a counter, such as a 4017.

Each line but the last ends with a clock. The last ends with a reset, so a counter that has lost its
place finds it again within a sweep::

    lit        --\\__________________/--
    row_clk    ____/----\\______________    or row_reset, before line 0
                   |step|step|step|        the outputs settle
"""

from amaranth.build import Platform
from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..lib.logic import step

__all__ = ["STEPS", "STEP_NS", "RowCounter"]

# At 5 V a CD4017B needs pulses of 260 ns, and its outputs follow within 650 ns. It has no limits
# for 3.3 V, where it is slower, so both get about twice as long.
STEP_NS, STEPS = 500, 3


class RowCounter(wiring.Component):
    """Selects line 0 after reset, and the next line each time that ``lit`` falls.

    ``reset`` is high from power-up, when the counter may have several outputs on.

    Members
    -------
    last
        While ``lit``: this is the last line.
    ready
        Line 0 has been selected.
    """

    def __init__(self, step_cycles: int) -> None:
        self._step_cycles = step_cycles
        super().__init__(
            {"lit": In(1), "last": In(1), "ready": Out(1), "clock": Out(1), "reset": Out(1, init=1)}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        time, at = Signal(range(self._step_cycles)), Signal(STEPS, init=1)
        was_lit, was_last = Signal(), Signal()
        m.d.sync += [was_lit.eq(self.lit), was_last.eq(self.last)]
        with m.If(at.any()):
            step(m, time, self._step_cycles)
            with m.If(time == self._step_cycles - 1):
                m.d.sync += [at.eq(at << 1), self.clock.eq(0), self.reset.eq(0)]
                m.d.sync += self.ready.eq(self.ready | at[-1])
        with m.If(was_lit & ~self.lit):
            m.d.sync += [at.eq(1), time.eq(0), self.clock.eq(~was_last), self.reset.eq(was_last)]
        return m
