"""A chip driver on its own, for those who compute their pixels or keep them elsewhere."""

from typing import Any

from amaranth.hdl import DomainRenamer, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from .chips.base import feed_signature, pins_signature, position_layout
from .lib.logic import forward, join
from .plan import Plan

__all__ = ["Driver"]


class Driver(wiring.Component):
    """Takes grayscale values in the chips' own order. It has no RAM, wiring or gamma.

    Members
    -------
    update
        A new frame is ready. Hold it until ``busy``, or for good to have frames taken all the time.
    busy
        A frame is being taken. The driver also does so unasked, to refresh the chips.
    position
        The ``chip``, ``line``, ``channel`` and ``lane`` whose value is wanted next.
    samples
        A stream of that output's value for each chain. It may stall.
    shown
        High for a cycle when a frame announced with ``update`` starts to show.
    pins
        The panel's pins.
    """

    def __init__(self, plan: Plan, *, domain: str = "sync") -> None:
        self.plan, self.domain = plan, domain
        layout = plan.layout
        position = position_layout(chips=layout.chips, lines=layout.lines, lanes=layout.lanes)
        feed = feed_signature(chains=layout.chains, gs_bits=plan.color.gs_bits, position=position)
        super().__init__({**feed.flip().members, "pins": Out(pins_signature(plan.driver.pins))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        driver = self.plan.description.family.driver(self.plan.driver)
        m.submodules.driver = DomainRenamer(self.domain)(driver)
        forward(m, driver.pins, self.pins)
        feed = driver.feed
        join(m, self.samples, feed.samples)
        m.d.comb += [
            feed.update.eq(self.update),
            self.busy.eq(feed.busy),
            self.position.eq(feed.position),
            self.shown.eq(feed.shown),
        ]
        return m
