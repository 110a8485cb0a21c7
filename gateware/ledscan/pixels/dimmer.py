"""Changes to a frame that is on show, between two uploads."""

from amaranth.build import Platform
from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..lib.logic import registered

__all__ = ["Dimmer"]


class Dimmer(wiring.Component):
    """``level`` follows ``wanted`` only while no frame is being read, so no frame tears.

    Members
    -------
    lost
        The chips no longer hold the frame.
    update
        The frame on show should be read again.
    """

    def __init__(self, width: int) -> None:
        super().__init__(
            {
                "wanted": In(width),
                "lost": In(1),
                "busy": In(1),
                "level": Out(width),
                "update": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        has_frame = Signal()
        wanted = registered(m, self.wanted, name="wanted")
        with m.If(self.busy):
            m.d.sync += [self.update.eq(0), has_frame.eq(1)]
        with m.Elif((wanted != self.level) | self.lost):
            m.d.sync += [self.level.eq(wanted), self.update.eq(has_frame)]
        return m
