"""An SPI target, mode 0, that only listens."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..lib.logic import registered
from .packer import frame_bytes_signature
from .protocol import Request
from .settings import command_signature

__all__ = ["MIN_CYCLES_PER_BIT", "SpiReceiver"]

# Each half of an SCK period then outlasts the half cycle between two samples by 50%.
MIN_CYCLES_PER_BIT = 1.5


class SpiReceiver(wiring.Component):
    """Takes the bytes sent while ``cs_n`` is low as one frame, most significant bit first.

    ``sck`` and ``mosi`` have a sample for each half cycle, which keeps the design in one clock
    domain at SCK rates near the core clock's.

    Members
    -------
    command
        A transfer of just one byte is no frame, and sets the brightness.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "sck": In(2),
                "mosi": In(2),
                "cs_n": In(1, init=1),
                "frame": Out(frame_bytes_signature()),
                "command": Out(command_signature()),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        frame = self.frame
        # With the pad registers, these make the two stages of a synchronizer.
        sck = registered(m, self.sck, name="sck")
        mosi = registered(m, self.mosi, name="mosi")
        cs_n = registered(m, self.cs_n, name="cs_n", init=1)

        early_rise = sck[0] & ~registered(m, sck[1], name="sck_before")
        rose = registered(m, early_rise | sck[1] & ~sck[0], name="rose")
        bit = registered(m, Mux(early_rise, mosi[0], mosi[1]), name="bit")
        # Chip select has one sample a cycle, so it is held a cycle longer to cover a last edge.
        m.d.sync += frame.start.eq(cs_n & registered(m, cs_n, name="cs_n_before", init=1))

        count = Signal(range(8))
        with m.If(rose):
            m.d.sync += [frame.byte.eq(Cat(bit, frame.byte)), count.eq(count + 1)]
        with m.If(frame.start):
            m.d.sync += count.eq(0)
        m.d.sync += frame.valid.eq(rose & (count == 7))

        one, more = Signal(), Signal()
        with m.If(frame.valid):
            m.d.sync += one.eq(1)
        with m.If(rose & (one | frame.valid)):
            m.d.sync += more.eq(1)
        with m.Elif(frame.start & ~frame.valid):
            m.d.sync += [one.eq(0), more.eq(0)]
            m.d.comb += self.command.valid.eq(one & ~more)
            m.d.comb += frame.end.eq(more)
        m.d.comb += self.command.p.code.eq(Request.BRIGHTNESS)
        m.d.comb += self.command.p.argument.eq(frame.byte)
        return m
