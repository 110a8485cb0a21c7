"""A queue in block RAM, for items that come a few cycles apart."""

from amaranth.build import Platform
from amaranth.hdl import Module, ShapeLike, Signal, Value
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from .logic import registered

__all__ = ["Queue", "collision_free_ram"]


def collision_free_ram(
    m: Module, shape: ShapeLike, depth: int, **attrs: str
) -> tuple[memory.WritePort, memory.ReadPort]:
    """A RAM of zeros, for a user that never needs a word in the cycle in which it is written.

    The user must put the read data into a register without a reset, which becomes the RAM's own.
    Only in this form does Yosys leave out the bypass logic, which costs two cells for each bit.
    """
    m.submodules.cells = cells = memory.Memory(
        shape=shape, depth=depth, init=[], attrs={"no_rw_check": 1, **attrs}
    )
    return cells.write_port(), cells.read_port(domain="comb")


class Queue(wiring.Component):
    """Holds ``depth - 1`` items, for a ``depth`` that is a power of two.

    It moves an item in every other cycle at most, which lets every path end in a
    register. ``i.ready`` takes three cycles to say that the queue is full.

    The lowest ``bare_bits`` of an item come straight from the RAM, which saves a flip-flop for
    each. With any, the queue moves an item in every third cycle at most.
    """

    LATENCY = 4

    def __init__(self, item: ShapeLike, depth: int, *, bare_bits: int = 0) -> None:
        self._depth, self._bare_bits = depth, bare_bits
        super().__init__({"i": In(stream.Signature(item)), "o": Out(stream.Signature(item))})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        i, o = self.i, self.o
        write, read = collision_free_ram(m, i.p.shape(), self._depth)
        following = registered(m, (write.addr + 1)[: len(write.addr)], name="following", init=1)
        m.d.comb += [write.data.eq(i.payload), write.en.eq(i.valid & i.ready)]
        m.d.sync += i.ready.eq(following != read.addr)
        with m.If(write.en):
            m.d.sync += write.addr.eq(following)

        # The RAM's own output register holds the next item.
        ahead = Signal(len(Value.cast(read.data)), reset_less=True)
        waiting, fetched = Signal(), Signal()
        fetch = waiting & ~fetched
        m.d.sync += waiting.eq((write.addr != read.addr) & ~fetch)
        with m.If(fetch):
            m.d.sync += [ahead.eq(read.data), fetched.eq(1), read.addr.eq(read.addr + 1)]
        if bare := self._bare_bits:
            item = Value.cast(o.payload)
            m.d.comb += item[:bare].eq(ahead)
            m.d.sync += [item[bare:].eq(ahead[bare:]), o.valid.eq(fetched)]
            with m.If(o.valid & o.ready):
                m.d.sync += [o.valid.eq(0), fetched.eq(0)]
            return m

        with m.If(fetched & (~o.valid | o.ready)):
            m.d.sync += [o.payload.eq(ahead), o.valid.eq(1), fetched.eq(0)]
        with m.Elif(o.ready):
            m.d.sync += o.valid.eq(0)
        return m
