"""Lets several controllers swap together."""

from amaranth.build import Platform
from amaranth.hdl import Module, Signal
from amaranth.lib import cdc, wiring
from amaranth.lib.wiring import In, Out

from ..lib.logic import Countdown, OneHot

__all__ = ["FrameSync"]

# Long enough for a controller at half the clock to see the pulse, and then its end.
_HOLD_CYCLES, _REST_CYCLES = 16, 48


class FrameSync(wiring.Component):
    """Raises ``sync_out`` while a frame is ``waiting``, and ``release``s it on ``sync_in``."""

    def __init__(self) -> None:
        super().__init__(
            {"waiting": In(1), "release": Out(1), "sync_out": Out(1), "sync_in": In(1)}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        everyone = Signal()
        m.submodules.cdc = cdc.FFSynchronizer(self.sync_in, everyone)
        timer = Countdown(m, _REST_CYCLES)
        with m.If(~self.waiting):
            m.d.sync += self.release.eq(0)
        with OneHot(m) as fsm:
            with fsm.state("rest"):
                with m.If(timer.last & self.waiting & ~self.release):
                    m.d.sync += self.sync_out.eq(1)
                    fsm.go("wait")
            with fsm.state("wait"):
                timer.load(_HOLD_CYCLES)
                with m.If(everyone):
                    m.d.sync += self.release.eq(1)
                    fsm.go("hold")
            with fsm.state("hold"):
                with m.If(timer.last):
                    m.d.sync += self.sync_out.eq(0)
                    timer.load(_REST_CYCLES)
                    fsm.go("rest")
        return m
