"""The two frame counters of a status reply."""

from amaranth.build import Platform
from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...lib.queue import collision_free_ram

__all__ = ["FrameCounters"]


class FrameCounters(wiring.Component):
    """Two counters of 32 bits in a RAM, whose eight bytes pass one incrementer in turn.

    With ``in_block``, the RAM is a block of the FPGA's. A reset does not clear it.

    Members
    -------
    events
        A bit for each counter, high for a cycle to count. A counter takes one in eight cycles.
    hold
        Keeps a counter as it is while it is being read. One event can wait for that.
    place, byte
        The byte that is passing. Places 0 to 3 are the first counter, high byte first.
    """

    def __init__(self, *, in_block: bool) -> None:
        self._style = "block" if in_block else "logic"
        super().__init__({"events": In(2), "hold": In(2), "place": Out(3), "byte": Out(8)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        write, read = collision_free_ram(m, 8, 8, ram_style=self._style)
        # Counting down brings each counter's low byte first.
        m.d.sync += [read.addr.eq(read.addr - 1), self.place.eq(read.addr)]
        fetched = Signal(8, reset_less=True)
        m.d.sync += fetched.eq(read.data)
        m.d.comb += self.byte.eq(fetched)

        carry, waiting = Signal(), Signal(2)
        m.d.comb += [write.addr.eq(self.place), write.data.eq(self.byte + 1), write.en.eq(carry)]
        m.d.sync += carry.eq(carry & self.byte.all() & (read.addr[:2] != 3))
        for n in range(2):
            with m.If((read.addr == 4 * n + 3) & waiting[n] & ~self.hold[n]):
                m.d.sync += [carry.eq(1), waiting[n].eq(0)]
            with m.If(self.events[n]):
                m.d.sync += waiting[n].eq(1)
        return m
