"""Shifts words into the chains, a bit or a whole word at a time."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...lib.logic import step
from .plan import LinePlan

__all__ = ["Shifter", "word_signature"]


def word_signature(plan: LinePlan) -> stream.Signature:
    """A word for each chain, of which a serial port sends the upper ``more + 1`` bits."""
    words = data.ArrayLayout(plan.word_bits, plan.chains)
    more = range(plan.word_bits // plan.port_bits)
    return stream.Signature(data.StructLayout({"data": words, "more": more}))


class Shifter(wiring.Component):
    """Data changes as the clock falls. Words that come in time follow with no idle clock."""

    def __init__(self, plan: LinePlan) -> None:
        self._plan = plan
        super().__init__(
            {
                "words": In(word_signature(plan)),
                "active": Out(1),
                "sclk": Out(plan.sclk.ratio),
                "sin": Out(plan.port_bits * plan.chains),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        plan, wave, words = self._plan, self._plan.sclk, self.words
        shifters = Signal.like(words.p.data)
        more = Signal.like(words.p.more)
        tick = Signal(init=wave.ratio == 2)
        if wave.ratio == 2:
            m.d.comb += self.sclk.eq(Cat(0, self.active))
        else:
            phase = Signal(range(wave.period))
            with m.If(self.active):
                step(m, phase, wave.period)
            m.d.sync += [
                tick.eq(self.active & (phase == wave.period - 2)),
                self.sclk.eq(self.active & ~tick & (self.sclk | (phase == wave.low - 1))),
            ]

        m.d.comb += words.ready.eq(~self.active | tick & (more == 0))
        with m.If(words.ready):
            m.d.sync += self.active.eq(words.valid)
            with m.If(words.valid):
                m.d.sync += [shifters.eq(words.p.data), more.eq(words.p.more)]
        with m.Elif(tick):
            m.d.sync += [more.eq(more - 1), *(word.eq(word << 1) for word in shifters)]
        m.d.comb += self.sin.eq(Cat(word[-plan.port_bits :] for word in shifters))
        return m
