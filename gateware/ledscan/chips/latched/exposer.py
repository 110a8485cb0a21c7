"""Lights one line: its row, BLANK, and a burst of the grayscale clock."""

from amaranth.build import Platform
from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...lib.logic import Countdown, OneHot, step
from ...scan.rows import scan_signature
from ...scan.timer import pulse_train
from .plan import Exposure

__all__ = ["Exposer"]


class Exposer(wiring.Component):
    """Once told to ``go``, it runs to the end by itself, so no row can be left on.

    Members
    -------
    dark
        The line has had its light, so the chips may be latched.
    idle
        It will take ``go``, for the line ``scan.line``.
    """

    def __init__(self, plan: Exposure, lines: int) -> None:
        self._plan, self._lines = plan, lines
        super().__init__(
            {
                "go": In(1),
                "idle": Out(1, init=1),
                "dark": Out(1, init=1),
                "blank": Out(1, init=1),
                "gclk": Out(plan.gclk.ratio if plan.gclk else 1),
                "scan": Out(scan_signature(lines)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        plan, scan, gate = self._plan, self.scan, Signal()
        # Each phase, its length, and what changes as it ends. The clock lags `gate` by a cycle.
        phases = [
            ("lead", plan.lead, [self.blank.eq(0), gate.eq(plan.setup == 1)]),
            ("setup", plan.setup - 1, [gate.eq(1)]),
            ("burst", plan.burst, [gate.eq(0)]),
            ("hold", plan.hold + 1, [self.blank.eq(1), self.dark.eq(1)]),
            ("fade", plan.fade, [scan.lit.eq(0)]),
            ("leave", plan.off // 2, []),
            ("enter", plan.off - plan.off // 2, [self.idle.eq(1)]),
        ]
        phases = [phase for phase in phases if phase[1]]
        timer = Countdown(m, max(cycles for _, cycles, _ in phases))
        with OneHot(m) as fsm:
            with fsm.state("idle"):
                timer.load(plan.lead)
                with m.If(self.go):
                    m.d.sync += [self.idle.eq(0), self.dark.eq(0), scan.lit.eq(1)]
                    fsm.go("lead")
            following = [*phases[1:], ("idle", 1, [])]
            for (name, _, changes), (then, cycles, _) in zip(phases, following, strict=True):
                with fsm.state(name):
                    with m.If(timer.last):
                        m.d.sync += changes
                        timer.load(cycles)
                        if name == "leave":
                            step(m, scan.line, self._lines)
                        fsm.go(then)
        if plan.gclk:
            m.d.comb += self.gclk.eq(pulse_train(m, gate, plan.gclk))
        return m
