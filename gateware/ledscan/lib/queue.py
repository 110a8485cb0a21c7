"""A queue in block RAM, for items that come a few cycles apart."""

from amaranth.build import Platform
from amaranth.hdl import Module, ShapeLike, Signal
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from .logic import registered

__all__ = ["Queue"]


class Queue(wiring.Component):
    """Holds ``depth - 1`` items, for a ``depth`` that is a power of two.

    It moves an item in every other cycle at most, which lets every path end in a
    register. ``i.ready`` takes three cycles to say that the queue is full.
    """

    LATENCY = 4

    def __init__(self, item: ShapeLike, depth: int) -> None:
        self._depth = depth
        super().__init__({"i": In(stream.Signature(item)), "o": Out(stream.Signature(item))})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        i, o = self.i, self.o
        m.submodules.cells = cells = memory.Memory(shape=i.p.shape(), depth=self._depth, init=[])
        write, read = cells.write_port(), cells.read_port()
        following = registered(m, (write.addr + 1)[: len(write.addr)], name="following", init=1)
        m.d.comb += [write.data.eq(i.payload), write.en.eq(i.valid & i.ready)]
        m.d.sync += i.ready.eq(following != read.addr)
        with m.If(write.en):
            m.d.sync += write.addr.eq(following)

        # The RAM's own output register holds the item after the one on offer.
        waiting, fetched = Signal(), Signal()
        m.d.comb += read.en.eq(waiting & ~fetched)
        m.d.sync += waiting.eq((write.addr != read.addr) & ~read.en)
        with m.If(read.en):
            m.d.sync += [fetched.eq(1), read.addr.eq(read.addr + 1)]
        with m.If(fetched & (~o.valid | o.ready)):
            m.d.sync += [o.payload.eq(read.data), o.valid.eq(1), fetched.eq(0)]
        with m.Elif(o.ready):
            m.d.sync += o.valid.eq(0)
        return m
