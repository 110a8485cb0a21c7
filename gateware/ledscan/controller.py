"""The controller: a pixel stream in, a panel's pins out."""

from typing import Any

from amaranth.hdl import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .chip import pins_signature
from .color import Luma
from .dimmer import Dimmer
from .frames import FrameStore, pixel_layout
from .plan import Plan
from .ram import BlockRam, RamFactory
from .readout import Readout

__all__ = ["Controller"]


class Controller(wiring.Component):
    """Shows the last complete frame that it was given.

    Parameters
    ----------
    plan
        From :func:`ledscan.make_plan`.
    ram
        Makes the frame RAM.

    Members
    -------
    pixels
        ``color.r``, ``color.g`` and ``color.b``, row by row, with ``first`` set on the top left.
    free
        A frame that starts now will not be stalled.
    shown
        High for a cycle when a new frame, or a new brightness, starts to show.
    brightness
        0 to 255, in proportion to the light. It acts only if the description sets ``brightness``.
    pins
        The panel's pins, under TI's names in lower case.
    """

    def __init__(self, plan: Plan, *, ram: RamFactory = BlockRam) -> None:
        self.plan = plan
        self._ram = ram
        super().__init__(
            {
                "pixels": In(stream.Signature(pixel_layout(plan.color.layout))),
                "free": Out(1),
                "shown": Out(1),
                "brightness": In(8, init=plan.color.brightness or 0),
                "pins": Out(pins_signature(plan.driver.pins)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan = self.plan
        pixels = plan.description.panel.pixels
        m.submodules.store = store = FrameStore(
            pixels=pixels, color=plan.color.stored, ram=self._ram
        )
        m.submodules.readout = readout = Readout(plan.addressing, plan.color, pixels=pixels)
        m.submodules.driver = driver = plan.description.family.driver(plan.driver)

        feed = driver.feed
        source = wiring.flipped(self.pixels)
        if plan.color.mono:
            m.submodules.luma = luma = Luma(plan.color)
            wiring.connect(m, source, luma.i)
            source = luma.o
        m.d.comb += [
            store.pixels.payload.eq(source.payload.as_value()),
            store.pixels.valid.eq(source.valid),
            source.ready.eq(store.pixels.ready),
        ]
        wiring.connect(m, readout.read, store.read)
        wiring.connect(m, readout.samples, feed.samples)
        wiring.connect(m, driver.pins, wiring.flipped(self.pins))
        m.d.comb += [
            feed.update.eq(store.update),
            store.busy.eq(feed.busy),
            readout.busy.eq(feed.busy),
            readout.position.eq(feed.position),
            self.free.eq(store.free),
            self.shown.eq(feed.shown),
        ]
        if plan.color.brightness is not None:
            m.submodules.dimmer = dimmer = Dimmer(8)
            m.d.comb += [
                dimmer.wanted.eq(self.brightness),
                dimmer.busy.eq(feed.busy),
                readout.brightness.eq(dimmer.level),
                feed.update.eq(store.update | dimmer.update),
            ]
        return m
