"""A queue for pixels that arrive while the frame store cannot take them."""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ..logic import registered

__all__ = ["PixelQueue"]


class PixelQueue(wiring.Component):
    """Holds ``depth - 1`` pixels, for a ``depth`` that is a power of two.

    It suits a wire: pixels must come at least three cycles apart.
    """

    def __init__(self, pixel: Any, depth: int) -> None:
        self._depth = depth
        super().__init__({"i": In(stream.Signature(pixel)), "o": Out(stream.Signature(pixel))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i, o = self.i, self.o
        m.submodules.cells = cells = memory.Memory(shape=i.p.shape(), depth=self._depth, init=[])
        write, read = cells.write_port(), cells.read_port()
        following = registered(m, (write.addr + 1)[: len(write.addr)], name="following", init=1)
        m.d.comb += [write.data.eq(i.payload), write.en.eq(i.valid & i.ready)]
        m.d.sync += i.ready.eq(following != read.addr)
        with m.If(write.en):
            m.d.sync += write.addr.eq(following)

        waiting = registered(m, write.addr != read.addr, name="waiting")
        fetched = Signal()
        # Never reading while writing spares the logic that would define a collision.
        m.d.comb += read.en.eq(waiting & ~o.valid & ~fetched & ~write.en)
        m.d.sync += fetched.eq(read.en)
        with m.If(fetched):
            m.d.sync += [o.payload.eq(read.data), o.valid.eq(1), read.addr.eq(read.addr + 1)]
        with m.Elif(o.ready):
            m.d.sync += o.valid.eq(0)
        return m
