"""Reads the frame store in the order that the driver asks for."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .addressing import Addressing, AddressingPlan
from .color import ColorPipeline, pick
from .curves import ColorPlan
from .frames import READ_LATENCY, read_signature
from .logic import delay, registered, rom, step

__all__ = ["Readout", "fetch_cycles"]


def fetch_cycles(addressing: AddressingPlan, color: ColorPlan) -> int:
    """The cycles from one transfer on ``samples`` until the next is on offer."""
    return 2 * addressing.layout.chains + addressing.latency + READ_LATENCY + color.latency + 2


class Readout(wiring.Component):
    """While ``busy``, offers the grayscale value at ``position`` for every chain.

    It reads in every other cycle at most, which leaves the RAM free for pixels coming in.
    """

    def __init__(self, addressing: AddressingPlan, color: ColorPlan, *, pixels: int) -> None:
        self._addressing = Addressing(addressing, pixels=pixels)
        self._color = ColorPipeline(color)
        self._plans = addressing, color
        self._chains = addressing.layout.chains
        super().__init__(
            {
                "busy": In(1),
                "position": In(self._addressing.position.shape()),
                "brightness": In(8),
                "blank": In(1),
                "read": Out(read_signature(pixels, color.stored)),
                "samples": Out(stream.Signature(data.ArrayLayout(color.gs_bits, self._chains))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.addressing = addressing = self._addressing
        m.submodules.color = color = self._color
        addressing_latency, color_plan = self._plans[0].latency, self._plans[1]
        samples = self.samples

        asking = Signal()
        asked_all = Signal()
        last = addressing.chain == self._chains - 1
        m.d.sync += asking.eq(self.busy & ~asking & ~asked_all)
        with m.If(asking):
            step(m, addressing.chain, self._chains)
            m.d.sync += asked_all.eq(last)

        m.d.comb += [
            addressing.position.eq(self.position),
            self.read.en.eq(delay(m, asking, addressing_latency, name="addressed")),
            self.read.pixel.eq(addressing.pixel),
        ]
        which = delay(m, addressing.color, READ_LATENCY, name="which")
        used = delay(m, addressing.used & ~self.blank, READ_LATENCY, name="used")
        value = pick(self.read.color.as_value(), which, color_plan.bits)
        m.d.sync += [color.value.eq(Mux(used, value, 0)), color.color.eq(which)]
        m.d.comb += color.brightness.eq(self.brightness)
        if (gains := color_plan.gains) is not None:
            words = [int.from_bytes(bytes(pixel), "little") for pixel in gains.tolist()]
            pixel = registered(m, addressing.pixel, name="calibrated_pixel")
            word = rom(m, pixel, words, 8 * gains.shape[1], name="gains")
            m.d.sync += color.gain.eq(pick(word, which, 8))

        after_read = READ_LATENCY + 1 + color_plan.latency
        arrived = delay(m, self.read.en, after_read, name="arrived")
        complete = delay(m, asking & last, addressing_latency + after_read, name="complete")
        with m.If(arrived):
            m.d.sync += [
                samples.payload.eq(
                    Cat(samples.payload.as_value()[len(color.grayscale) :], color.grayscale)
                ),
                samples.valid.eq(complete),
            ]
        with m.If(samples.valid & samples.ready):
            m.d.sync += [samples.valid.eq(0), asked_all.eq(0)]
        return m
