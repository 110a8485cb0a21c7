"""The time and memory that `ledscan sim` takes, as a process from start to exit."""

import os
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from amaranth.hdl import Module, Signal
from amaranth.sim import Simulator, SimulatorContext
from common import EXAMPLES, Row, plan_panel
from process import run_ledscan

from ledscan import Controller, Description, make_plan
from ledscan.lib.tools import run_tool
from ledscan_sim import CompiledSimulator, VirtualPanel
from ledscan_sim.board.simulated import SimulatedBoard

PANEL = """
[panel]
chip = "tlc5958"
width = {width}
height = 64
scan_lines = 32
chains = {chains}
"""


class Run(NamedTuple):
    seconds: float
    megabytes: float
    cycles: int
    cpu_seconds: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:.0f} MB"


def simulate(folder: Path, description: str, *flags: str, whole_period: bool = True) -> Run:
    (folder / "panel.toml").write_text(description)
    flags += ("--engine", "cxxrtl", "--image", str(EXAMPLES / "sunset.png"))
    if whole_period:
        flags += ("--full-period",)
    cost, facts = run_ledscan(folder, "sim", "panel.toml", *flags)
    if facts["max_error"] > 1:
        raise RuntimeError(f"the simulation failed: {facts}")
    return Run(cost.seconds, cost.megabytes, facts["cycles"], cost.cpu_seconds)


def amaranth_rate() -> float:
    """Cycles a second at their best: scanning, with no upload and no input."""
    plan = plan_panel("icebreaker", 64, 64, 2)
    board = SimulatedBoard(plan, engine="amaranth")
    board.show(None, 1)
    start, cycles = time.perf_counter(), 100_000
    board.bench.run(cycles)
    rate = cycles / (time.perf_counter() - start)
    if not np.any(board.panel.picture()):
        raise RuntimeError("the panel stayed dark")
    return rate


def own_design(compiled: bool) -> float:
    """The seconds that a user's testbench takes for a whole PWM period of a 16x4 panel."""
    start = time.perf_counter()
    description = Description.from_keys(chip="tlc5958", width=16, height=4, scan_lines=4)
    m, count, panel = Module(), Signal(7), VirtualPanel(description)
    m.submodules.controller = controller = Controller(make_plan(description, 48e6))
    pixels = controller.pixels
    m.d.comb += [pixels.valid.eq(count < 64), pixels.p.first.eq(count == 0)]
    m.d.comb += pixels.p.color.r.eq(count)
    m.d.sync += count.eq(count + (pixels.valid & pixels.ready))
    ramp = np.zeros((4, 16, 3), np.uint8)
    ramp[..., 0] = np.arange(64).reshape(4, 16)

    async def bench(ctx: SimulatorContext) -> None:
        await panel.until_shown(ctx, ramp, whole_period=True)

    if compiled:
        fast = CompiledSimulator(m, panel, controller.pins, clock_hz=48e6)
        fast.until_shown(ramp, whole_period=True)
    else:
        sim = Simulator(m)
        sim.add_clock(1 / 48e6)
        sim.add_testbench(bench)
        panel.attach(sim, controller.pins, clock_hz=48e6)
        sim.run()
    panel.check(picture=ramp)
    return time.perf_counter() - start


def measure_testbench() -> Iterator[Row]:
    with TemporaryDirectory() as cache, patch.dict(os.environ, LEDSCAN_CACHE=cache):
        first, again, slow = own_design(True), own_design(True), own_design(False)
    measured = (
        f"{again:.2f} s compiled ({first:.1f} s the first time), and {slow:.0f} s in Amaranth's "
        f"simulator: {slow / again:.0f} times as fast"
    )
    yield Row("Your own design", "16x4, whole period", measured, "50 times", slow >= 50 * again)


def measure() -> Iterator[Row]:
    usual = PANEL.format(width=64, chains=2)
    with TemporaryDirectory() as name:
        folder = Path(name)
        # Yosys compiles itself once for each installation, which is not the design's cost.
        run_tool(["yosys", "-V"], folder)
        cold, warm = simulate(folder, usual), simulate(folder, usual)
        case = f"64x64, whole period, {cold.cycles:,} cycles"
        fits = cold.seconds < 15 and cold.megabytes < 1024
        yield Row("Simulation, cold", case, str(cold), "15 s, 1 GB", fits)

        rate = amaranth_rate()
        times = warm.cycles / rate / warm.seconds
        measured = f"{warm}; {times:.0f} times Amaranth's {rate:,.0f} cycles/s"
        yield Row("Simulation, cached", "the same", measured, "100 times", times >= 100)

        slow = usual + "[input]\nbaud = 115_200"
        simulate(folder, slow)
        long = simulate(folder, slow)
        case = f"{long.cycles / warm.cycles:.1f} times the cycles"
        flat = long.megabytes < 1.25 * warm.megabytes
        yield Row("Simulation, long", case, str(long), "flat memory", flat)

        wide = PANEL.format(width=640, chains=10)
        simulate(folder, wide, "--board", "ulx3s-85f")
        large = simulate(folder, wide, "--board", "ulx3s-85f")
        measured = f"{large}; {large.seconds / warm.seconds:.1f} times the time"
        linear = large.seconds <= 10 * warm.seconds
        yield Row("Simulation, large", "640x64: 10 times the pixels", measured, "10 times", linear)
