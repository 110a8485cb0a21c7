"""Refresh rate, upload time and frame rate, from the simulated pins."""

from collections.abc import Iterator
from dataclasses import replace

from amaranth.build import Platform
from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from common import EXAMPLES, Row, plan_panel

from ledscan import Controller, Description, Plan
from ledscan.chips.profiles import PROFILES
from ledscan.chips.profiles.format import Pulse
from ledscan.lib.logic import forward, step
from ledscan.lib.target import pins_signature
from ledscan.plan import make_plan
from ledscan_boards.catalog.board import find_board
from ledscan_boards.system import load_design
from ledscan_sim import VirtualPanel
from ledscan_sim.board.bench import Bench

REFRESH_LIMIT_HZ = 1 / (32 * (257 / 33e6 + 500e-9))


class Flood(wiring.Component):
    """A controller that is never short of a new frame."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        super().__init__(pins_signature(plan.driver.pins))

    def elaborate(self, platform: Platform | None) -> Module:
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
    """The rates at the highest frame rate, rewrites of settings included. No rule may break."""
    panel = VirtualPanel(plan.description)
    bench = Bench(Flood(plan), plan.driver.pins, plan.clock_hz, panel)
    frames = 5 + 2 * getattr(plan.driver, "rewrite_sweeps", 1)
    bench.run(plan.driver.start_cycles + 5 * plan.description.panel.pixels)
    bench.run(frames * plan.driver.frame_cycles)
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


def _line_chips() -> Iterator[Row]:
    """A line takes its PWM period and the gap, or as long as the shift clock needs to bring it."""
    # GSCLK and a chain's shift clock in MHz, the bits, and the clocks for a chip's line.
    limits = {
        "tlc5940": (30, 1000 / 35, 12, 192),
        "tlc5941": (30, 1000 / 35, 12, 192),
        "tlc5902": (4, 10, 8, 16),
        "tlc5911": (8, 15, 10, 16),
    }
    for chip, (gsclk, sclk, bits, clocks) in limits.items():
        for chips, lines in ((4, 8), (40, 1)):
            limit = 1e6 / (lines * max((1 << bits) / gsclk + 0.5, clocks * chips / sclk))
            rates = []
            for board in ("icebreaker", "ulx3s-25f"):
                keys = {"width": 16 * chips, "height": lines, "scan_lines": lines, "margin_ns": 0}
                plan = make_plan(Description.from_keys(chip=chip, **keys), find_board(board).target)
                rates.append(at_the_pins(plan)["refresh_hz"])
            measured = " and ".join(f"{hz:,.0f} Hz, {hz / limit:.3f}" for hz in rates)
            case = f"{chip.upper()}, {chips} chips, 1/{lines} scan; icebreaker and ulx3s-25f"
            yield Row("Refresh rate", case, measured, "0.95", min(rates) / limit >= 0.95)


def _on_an_ecp5(chip: str, height: int, lines: int, chains: int, **keys: float) -> dict[str, float]:
    """The rates of a panel with 4 chips in each chain."""
    description = Description.from_keys(
        chip=chip, width=64, height=height, scan_lines=lines, chains=chains, margin_ns=0, **keys
    )
    return at_the_pins(make_plan(description, find_board("ulx3s-85f").target))


def _many_chains() -> Iterator[Row]:
    """An upload without one idle clock, at the fastest shift clock that is allowed."""
    lines = 8
    # The chains, the colors on one chip, the shift clock in MHz, and other keys.
    cases: dict[str, tuple[int, int, float, dict[str, float]]] = {
        "mbi5153": (48, 1, 30, {"max_gclk_mhz": 30}),
        "icn2053": (48, 1, 13, {}),
        "tlc5958": (32, 3, 25, {}),
    }
    for chip, (chains, colors, mhz, keys) in cases.items():
        upload_ms = _on_an_ecp5(chip, lines * chains * colors // 3, lines, chains, **keys)[
            "upload_ms"
        ]
        share = 256 * colors * lines * 4 / (1000 * mhz) / upload_ms
        case = f"{chip.upper()}, {chains} chains of 4 chips, 1/{lines} scan; ulx3s-85f"
        measured = f"{upload_ms:.3f} ms, {share:.3f} of the limit at {mhz:.3g} MHz"
        yield Row("Upload time", case, measured, "0.98", share >= 0.98)


def _row_pulse_chips() -> Iterator[Row]:
    """As ``_many_chains``. Where no limit is known, the allowed clock is one that lit a panel."""
    lines, shares = 8, dict[float, dict[str, float]]()
    for chip, profile in PROFILES.items():
        if isinstance(profile.scan, Pulse):
            mhz = profile.clocks.max_dclk_mhz or profile.clocks.dclk_mhz
            upload_ms = _on_an_ecp5(chip, 16 * lines, lines, 48, gray_bits=11)["upload_ms"]
            shares.setdefault(mhz, {})[chip.upper()] = 256 * lines * 4 / (1000 * mhz) / upload_ms
    for mhz, by_chip in shares.items():
        case = f"{', '.join(by_chip)}, 48 chains of 4 chips, 1/{lines} scan; ulx3s-85f"
        share = min(by_chip.values())
        measured = f"{share:.3f} of the limit at {mhz:.3g} MHz"
        yield Row("Upload time", case, measured, "0.98", share >= 0.98)


def _64_lines() -> Row:
    """Cards give a module of many lines shorter ones: here 32 sweeps of 64 counts."""
    description = Description.from_keys(
        chip="fm6373",
        width=128,
        height=64,
        scan_lines=64,
        module_width=64,
        chains=6,
        driver="sm5368",
        registers={"03": 0x1F, "07": 0x10, "08": 0x10},
    )
    hz = at_the_pins(make_plan(description, find_board("icebreaker").target))["frame_rate_hz"]
    case = "FM6373, 128x64, 1/64 scan, serial rows, registers 03 = 1F and 07 = 10; icebreaker"
    return Row("Frame rate", case, f"{hz:.1f} frames/s", "60", hz >= 60)


def _mbi5153() -> Iterator[Row]:
    """A line takes 512 pulses, and a last one that is high for 300 ns and low for 1200 ns."""
    for volts, gclk_hz in ((5, 33e6), (3.3, 20e6)):
        hz = _on_an_ecp5("mbi5153", 64, 32, 6, vcc_v=volts)["refresh_hz"]
        share = hz * 32 * (512 / gclk_hz + 1500e-9)
        case = f"MBI5153 at {volts} V, 64x64, 1/32 scan; ulx3s-85f"
        measured = f"{hz:,.0f} Hz, {share:.3f} of the limit"
        yield Row("Refresh rate", case, measured, "0.98", share >= 0.98)


def _plan_against_pins() -> Row:
    errors = []
    paths = sorted(EXAMPLES.glob("*.toml"))
    for path in paths:
        description = Description.load(path)
        # The start-up's chain check is no part of the rates.
        plan = load_design(
            replace(description, panel=replace(description.panel, read_back=False))
        ).plan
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
    yield from _line_chips()
    yield from _many_chains()
    yield from _row_pulse_chips()
    yield _64_lines()
    yield from _mbi5153()
    yield _plan_against_pins()
