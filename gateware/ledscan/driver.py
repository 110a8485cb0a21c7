"""A chip driver on its own, for those who compute their pixels or keep them elsewhere."""

from amaranth.build import Platform
from amaranth.hdl import DomainRenamer, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from .lib.logic import forward, join
from .lib.target import pins_signature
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
        pins = Out(pins_signature(plan.driver.pins))
        super().__init__({**plan.driver.feed.flip().members, "pins": pins})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        driver = self.plan.description.family.driver(self.plan.driver.for_stalls())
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
