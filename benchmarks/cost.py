"""What the commands cost: `sim` beside release 1, and `verilog` for a small and a large panel."""

import os
import subprocess
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from common import EXAMPLES, Row
from process import Cost, run_ledscan

from ledscan.lib.tools import run_tool

RELEASE_1 = "fc2bf2d"
REPOSITORY = EXAMPLES.parent
PACKAGE_FOLDERS = ("gateware", "sim", "boards", "host")
ROUNDS = 3

PANEL = """
[panel]
chip = "tlc5958"
width = {side}
height = {side}
scan_lines = 32
chains = {chains}
"""
BY_SPI = '[input]\nkind = "spi"\ntest_pattern = false\n'


def run(tree: Path, folder: Path, *arguments: str) -> tuple[Cost, dict[str, Any]]:
    """Run a command of the source ``tree``."""
    return run_ledscan(
        folder,
        *arguments,
        PYTHONPATH=os.pathsep.join(str(tree / name) for name in PACKAGE_FOLDERS),
        # Both trees get bytecode, as an installed package has.
        PYTHONDONTWRITEBYTECODE="",
        PYTHONPYCACHEPREFIX=str(folder / "bytecode"),
    )


def unpack_release_1(tree: Path) -> Path:
    tree.mkdir()
    command = ["git", "archive", RELEASE_1, *PACKAGE_FOLDERS]
    archive = subprocess.run(command, cwd=REPOSITORY, stdout=subprocess.PIPE, check=True)
    subprocess.run(["tar", "-x"], cwd=tree, input=archive.stdout, check=True)
    return tree


def simulate(tree: Path, folder: Path) -> Cost:
    flags = "--full-period", "--engine", "cxxrtl", "--image", str(EXAMPLES / "sunset.png")
    cost, facts = run(tree, folder, "sim", "spi.toml", *flags)
    if facts["max_error"] or facts["sweeps"] < 256:
        raise RuntimeError(f"the simulation did not give the picture back: {facts}")
    return cost


def against_release_1(folder: Path) -> Row:
    (folder / "spi.toml").write_text(PANEL.format(side=64, chains=2) + BY_SPI)
    trees = REPOSITORY, unpack_release_1(folder / "release-1")
    # They take turns, so that both meet the same load. The first round fills the caches.
    rounds = [[simulate(tree, folder) for tree in trees] for _ in range(1 + ROUNDS)]
    now, before = (min(costs) for costs in zip(*rounds[1:], strict=True))
    times = before.seconds / now.seconds
    measured = f"{now}; {times:.1f} times as fast as release 1's {before}"
    return Row("Simulation, cached", "64x64 by SPI, whole period", measured, "2 times", times >= 2)


def export(folder: Path, side: int, chains: int) -> Cost:
    (folder / "panel.toml").write_text(PANEL.format(side=side, chains=chains))
    arguments = "verilog", "panel.toml", "--clock-mhz", "50", "--out", "panel.v"
    return min(run(REPOSITORY, folder, *arguments)[0] for _ in range(ROUNDS))


def large_export(folder: Path) -> Row:
    small, large = export(folder, 64, 2), export(folder, 512, 32)
    times = large.seconds / small.seconds
    measured = f"{large}; {times:.1f} times the time of 64x64"
    met = times < 4 and large.megabytes < 400
    return Row("Verilog", "512x512, 32 chains", measured, "under 4 times, 400 MB", met)


def measure() -> Iterator[Row]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        # Yosys compiles itself once for each installation, which is not the design's cost.
        run_tool(["yosys", "-V"], folder)
        yield against_release_1(folder)
        yield large_export(folder)
