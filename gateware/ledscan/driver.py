"""A chip driver on its own, for those who compute their pixels or keep them elsewhere."""

from dataclasses import replace

from amaranth.build import Platform
from amaranth.hdl import DomainRenamer, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .lib.arguments import expect, expect_domain
from .lib.logic import forward, join
from .lib.target import pins_signature
from .plan import PLAN_HINT, Plan, make_plan

__all__ = ["Driver"]


class Driver(wiring.Component):
    """Takes grayscale values in the chips' own order. It has no RAM, wiring, gamma or dither.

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
    current_gain
        0 to 255, if the description sets ``adjustable_current``.
    pins
        The panel's pins.
    """

    def __init__(self, plan: Plan, *, domain: str = "sync") -> None:
        expect("plan", plan, Plan, PLAN_HINT)
        expect_domain("domain", domain)
        if plan.dither:
            # A period that is cut for dithering would show the source's low bits wrongly.
            color = replace(plan.description.color, dither=False)
            plan = make_plan(replace(plan.description, color=color), plan.target)
        self.plan, self.domain = plan, domain
        members = {**plan.driver.feed.flip().members, "pins": Out(pins_signature(plan.driver.pins))}
        if plan.driver.lowest_gain:
            members["current_gain"] = In(8, init=255)
        super().__init__(members)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        driver = self.plan.description.family.driver(self.plan.driver.for_stalls())
        m.submodules.driver = DomainRenamer(self.domain)(driver)
        forward(m, driver.pins, self.pins)
        if self.plan.driver.lowest_gain:
            m.d.comb += driver.gain.eq(self.current_gain[-len(driver.gain) :])
        feed = driver.feed
        join(m, self.samples, feed.samples)
        m.d.comb += [
            feed.update.eq(self.update),
            self.busy.eq(feed.busy),
            self.position.eq(feed.position),
            self.shown.eq(feed.shown),
        ]
        return m
