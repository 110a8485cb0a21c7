"""A UART with 8 data bits, no parity and one stop bit."""

from dataclasses import dataclass
from fractions import Fraction

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import cdc, stream, wiring
from amaranth.lib.wiring import In, Out

from ...lib.logic import OneHot

__all__ = ["MIN_CYCLES_PER_BIT", "BitTiming", "UartReceiver", "UartTransmitter", "time_bits"]

# Finding the start edge and placing a sample each err by up to half a cycle. With the sender 2%
# off, the stop bit is 0.19 bits from its place, which leaves 0.31 bits for that one cycle.
MIN_CYCLES_PER_BIT = 3.5


@dataclass(frozen=True)
class BitTiming:
    """A ``bits``-wide accumulator that grows by ``increment`` a cycle overflows once a bit."""

    bits: int
    increment: int


def time_bits(clock_hz: float, baud: int) -> BitTiming:
    """The narrowest accumulator that is within 0.1% of the baud rate."""
    rate = Fraction(baud) / Fraction(clock_hz)
    bits = 4
    while abs(round(rate * (1 << bits)) / (rate * (1 << bits)) - 1) > Fraction(1, 1000):
        bits += 1
    return BitTiming(bits, round(rate * (1 << bits)))


class UartReceiver(wiring.Component):
    """
    Members
    -------
    data
        Each byte, for one cycle. The payload is there from a bit time before that to one after.
    error
        High for a cycle in place of ``data.valid`` when the stop bit is low.
    """

    def __init__(self, timing: BitTiming) -> None:
        self._timing = timing
        super().__init__(
            {
                "rx": In(1, init=1),
                "data": Out(stream.Signature(8, always_ready=True)),
                "error": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        bits, increment = self._timing.bits, self._timing.increment
        level = Signal(init=1)
        m.submodules.cdc = cdc.FFSynchronizer(self.rx, level, init=1)

        # "idle" sets these. A reset as well would split their carry chain on an iCE40.
        phase, middle = Signal(bits, reset_less=True), Signal(reset_less=True)
        count = Signal(range(8))
        m.d.sync += [
            Cat(phase, middle).eq(phase + increment),
            self.data.valid.eq(0),
            self.error.eq(0),
        ]
        with OneHot(m) as fsm:
            with fsm.state("idle"):
                # Half a bit, and the two cycles that pass from the edge until `middle` is seen.
                m.d.sync += Cat(phase, middle).eq((1 << bits - 1) + 2 * increment)
                with m.If(~level):
                    fsm.go("start")
            with fsm.state("start"):
                with m.If(middle & level):
                    fsm.go("idle")
                with m.Elif(middle):
                    fsm.go("data")
            with fsm.state("data"):
                with m.If(middle):
                    m.d.sync += [
                        self.data.payload.eq(Cat(self.data.payload[1:], level)),
                        count.eq(count + 1),
                    ]
                    with m.If(count == 7):
                        fsm.go("stop")
            with fsm.state("stop"):
                with m.If(middle):
                    m.d.sync += [self.data.valid.eq(level), self.error.eq(~level)]
                    with m.If(level):
                        fsm.go("idle")
                    with m.Else():
                        fsm.go("break")
            with fsm.state("break"):
                with m.If(level):
                    fsm.go("idle")
        return m


class UartTransmitter(wiring.Component):
    """``data.ready`` stays low for a whole byte after each transfer."""

    def __init__(self, timing: BitTiming) -> None:
        self._timing = timing
        super().__init__({"data": In(stream.Signature(8)), "tx": Out(1, init=1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        phase, tick = Signal(self._timing.bits), Signal()
        m.d.sync += Cat(phase, tick).eq(phase + self._timing.increment)
        # The stop bit is the highest one, so the byte is out when nothing is left.
        bits = Signal(10)
        m.d.sync += self.data.ready.eq((bits == 0) & ~(self.data.valid & self.data.ready))
        with m.If(self.data.valid & self.data.ready):
            m.d.sync += bits.eq(Cat(0, self.data.payload, 1))
        with m.Elif(tick & ~self.data.ready):
            m.d.sync += [self.tx.eq(bits[0] | (bits == 0)), bits.eq(bits >> 1)]
        return m
