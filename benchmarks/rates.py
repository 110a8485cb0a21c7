"""Refresh rate, upload time and frame rate, from the simulated pins."""

from collections.abc import Iterator
from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from common import EXAMPLES, Row, plan_panel

from ledscan import Controller, Description, Plan
from ledscan.chip import pins_signature
from ledscan.logic import forward, step
from ledscan.plan import make_plan
from ledscan_boards.board import find_board
from ledscan_sim import VirtualPanel
from ledscan_sim.bench import Bench

REFRESH_LIMIT_HZ = 1 / (32 * (257 / 33e6 + 500e-9))


class Flood(wiring.Component):
    """A controller that is never short of a new frame."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        super().__init__(pins_signature(plan.driver.pins))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.controller = controller = Controller(self._plan)
        forward(m, controller.pins, self)
        pixels, count = controller.pixels, self._plan.description.panel.pixels
        index = Signal(range(count))
        m.d.comb += [pixels.valid.eq(1), pixels.p.first.eq(index == 0), pixels.p.color.eq(~index)]
        with m.If(pixels.ready):
            step(m, index, count)
        return m


def at_the_pins(plan: Plan) -> dict[str, float]:
    """The rates over six frames at the highest frame rate. A violation voids them."""
    panel = VirtualPanel(plan.description)
    bench = Bench(Flood(plan), plan.driver.pins, plan.clock_hz, panel)
    bench.run(3 * plan.description.panel.pixels + 7 * plan.driver.frame_cycles)
    panel.check()
    return {name: rate or 0.0 for name, rate in panel.meter.rates().items()}


def _tlc5958() -> Iterator[Row]:
    for board in ("icebreaker", "ulx3s-25f"):
        for chips in (4, 16):
            exact, usual = (
                at_the_pins(
                    plan_panel(board, 16 * chips, 32, 1, timing={"frame_rate_hz": 30, **margin})
                )
                for margin in ({"margin_ns": 0}, {})
            )
            case = f"{board}, {chips} chips"
            if chips == 4:
                share = exact["refresh_hz"] / REFRESH_LIMIT_HZ
                measured = f"{exact['refresh_hz']:,.0f} Hz, {share:.3f} of the limit"
                measured += f" (default margin: {usual['refresh_hz']:,.0f} Hz)"
                yield Row("Refresh rate", board, measured, "0.98", share >= 0.98)
            share = 768 * 32 * chips / 25e3 / exact["upload_ms"]
            measured = f"{exact['upload_ms']:.3f} ms, {share:.3f} of the limit"
            measured += f" (default margin: {usual['upload_ms']:.3f} ms)"
            yield Row("Upload time", case, measured, "0.98", share >= 0.98)


def _plan_against_pins() -> Row:
    errors = []
    paths = sorted(EXAMPLES.glob("*.toml"))
    for path in paths:
        description = Description.load(path)
        plan = make_plan(description, find_board(description.board.name).target)
        planned = {
            "sclk_mhz": plan.driver.sclk_hz / 1e6,
            "gclk_mhz": plan.driver.gclk_hz / 1e6,
            "refresh_hz": plan.refresh_hz,
            "upload_ms": plan.upload_ms,
            "frame_rate_hz": plan.max_frame_rate_hz,
        }
        errors += [abs(rate / planned[name] - 1) for name, rate in at_the_pins(plan).items()]
    case = f"{len(paths)} examples: clocks, refresh, upload, highest frame rate"
    return Row("Plan against pins", case, f"{max(errors):.2%} at worst", "1%", max(errors) <= 0.01)


def measure() -> Iterator[Row]:
    yield from _tlc5958()
    yield _plan_against_pins()
