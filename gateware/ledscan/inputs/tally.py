"""What becomes of the host's frames: counted, shown on the board's LED, or missed for too long."""

import math

from amaranth.build import Platform
from amaranth.hdl import Cat, Const, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..lib.logic import count_events, delay, registered

__all__ = ["Beacon", "Tally", "Watchdog"]


class Tally(wiring.Component):
    """Calls a frame ``shown`` once all its pixels are taken, and ``dropped`` if it ends short.

    It is for an input that does not know the length of a frame itself.

    Members
    -------
    taken
        A pixel was taken.
    end
        The input is done with a frame.
    """

    def __init__(self, pixels: int) -> None:
        self._pixels = pixels
        super().__init__({"taken": In(1), "end": In(1), "shown": Out(1), "dropped": Out(1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        count = Signal(range(self._pixels + 1))
        taken = registered(m, self.taken, name="taken")
        whole = registered(m, count == self._pixels, name="whole")
        # The last pixel may still be on its way when the input says so.
        end = delay(m, self.end, 12, name="end")
        with m.If(end):
            m.d.sync += count.eq(0)
        with m.Elif(taken & ~whole):
            m.d.sync += count.eq(count + 1)
        m.d.sync += [self.shown.eq(end & whole), self.dropped.eq(end & ~whole)]
        return m


class Beacon(wiring.Component):
    """The board's LED: steady, blinking while frames arrive, flickering on a bad chain."""

    def __init__(self, clock_hz: float) -> None:
        self._bits = round(math.log2(clock_hz / 1.5))
        super().__init__({"frame": In(1), "chain_ok": In(1), "led": Out(1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        # Two halves are fast enough, and each further carry chain would cost cells.
        low, high, carry = Signal(self._bits // 2), Signal(-(-self._bits // 2)), Signal()
        m.d.sync += [Cat(low, carry).eq(low + 1), high.eq(high + carry)]
        time = Cat(low, high)
        recent, wrapped = Signal(2), registered(m, time[-1], name="slow") & ~time[-1]
        with m.If(self.frame):
            m.d.sync += recent.eq(0b11)
        with m.Elif(wrapped):
            m.d.sync += recent.eq(recent >> 1)
        m.d.sync += self.led.eq((time[-1] | ~recent[0]) & (time[-4] | self.chain_ok))
        return m


class Watchdog(wiring.Component):
    """``silent`` from ``cycles`` after a ``frame`` until the next. It waits for a first frame."""

    def __init__(self, cycles: int) -> None:
        self._cycles = cycles
        super().__init__({"frame": In(1), "silent": Out(1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        # The time is kept to 1 part in 128.
        time = count_events(m, Const(1), max(self._cycles.bit_length() - 8, 1), name="time")
        tick = registered(m, registered(m, time[-1], name="half") & ~time[-1], name="tick")
        ticks, armed = (self._cycles >> len(time)) + 1, Signal()
        passed = Signal(range(ticks + 1))
        frame = registered(m, self.frame, name="frame")
        with m.If(frame):
            m.d.sync += [passed.eq(0), armed.eq(1), self.silent.eq(0)]
        with m.Else():
            m.d.sync += passed.eq(passed + tick)
            m.d.sync += self.silent.eq(self.silent | armed & (passed == ticks))
        return m
