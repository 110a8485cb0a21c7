"""The words of an upload: their order, and a buffer that keeps each one in one piece.

A *word* here is what one latch takes: a value for each chip of every chain.
"""

from amaranth.build import Platform
from amaranth.hdl import Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.fifo import SyncFIFO
from amaranth.lib.wiring import In, Out

from ...description.tables import CHANNELS
from ...feed import position_layout
from ...lib.logic import registered, step
from .plan import ModulePlan

__all__ = ["WordBuffer", "walk_words"]

# Half of the shortest slot, so that the buffer fills faster than it empties.
_PACE_CYCLES = 16


def walk_words(m: Module, plan: ModulePlan, advance: Value) -> tuple[data.View, Signal, Signal]:
    """The output whose value is next, and whether that ends a word, and the frame.

    The farthest chip goes first, and OUT15's word first. ``advance`` is high in every fourth cycle
    at most.
    """
    layout = position_layout(chips=plan.chips, lines=plan.lines, lanes=1)
    at = Signal(layout, init={"chip": plan.chips - 1, "channel": CHANNELS - 1})
    word_end = registered(m, at.chip == 0, name="word_end")
    line_end = registered(m, word_end & (at.channel == 0), name="line_end")
    frame_end = registered(m, line_end & (at.line == plan.lines - 1), name="frame_end")
    with m.If(advance):
        step(m, at.chip, plan.chips, down=True)
        with m.If(word_end):
            step(m, at.channel, CHANNELS, down=True)
        with m.If(line_end):
            step(m, at.line, plan.lines)
    return at, word_end, frame_end


class WordBuffer(wiring.Component):
    """Passes a feed on, and offers a word's first value only when it holds all the others.

    Where DCLK never rests, a stall inside a word would shift the values before it too far along
    the chain. Between two words a stall does no harm.
    """

    def __init__(self, plan: ModulePlan) -> None:
        self._plan = plan
        super().__init__({"i": In(plan.feed), "o": Out(plan.feed)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        plan, source, sink = self._plan, self.i.samples, self.o.samples
        width = plan.chains * plan.gs_bits
        m.submodules.queue = queue = SyncFIFO(width=width, depth=2 * plan.chips)
        taken = source.valid & source.ready
        at, _, frame_end = walk_words(m, plan, taken)
        rest, finished = Signal(range(_PACE_CYCLES)), Signal()
        with m.If(taken | (rest != 0)):
            step(m, rest, _PACE_CYCLES)
        m.d.sync += finished.eq(self.o.busy & (finished | taken & frame_end))
        begun = self.o.position.chip != plan.chips - 1
        m.d.sync += sink.valid.eq(begun | (queue.level >= plan.chips))
        m.d.comb += [
            self.o.update.eq(self.i.update),
            self.i.busy.eq(self.o.busy),
            self.i.shown.eq(self.o.shown),
            self.i.position.eq(at),
            source.ready.eq(self.o.busy & ~finished & (rest == 0) & queue.w_rdy),
            queue.w_data.eq(source.payload),
            queue.w_en.eq(taken),
            sink.payload.eq(queue.r_data),
            queue.r_en.eq(sink.ready),
        ]
        return m
