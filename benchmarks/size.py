"""Logic, RAM and frequency, as nextpnr reports them: the median of three seeds."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median_low
from tempfile import TemporaryDirectory
from typing import NamedTuple

from common import Row, plan_panel

from ledscan import Plan
from ledscan_boards.catalog.board import find_board
from ledscan_boards.system import build_plan


class Figures(NamedTuple):
    cells: int
    block_rams: int
    sprams: int
    mhz: float

    def __str__(self) -> str:
        sprams = f", {self.sprams} SPRAM" if self.sprams else ""
        return f"{self.cells} logic cells, {self.block_rams} block RAM{sprams}"


def built(plan: Plan) -> Figures:
    board = find_board(plan.target.name)
    with TemporaryDirectory() as out:
        results = [build_plan(board, plan, Path(out), seed=seed) for seed in (1, 2, 3)]
    return Figures(
        median_low(result.logic_cells.used for result in results),
        median_low(result.block_rams.used for result in results),
        median_low(result.sprams.used for result in results),
        median_low(result.fmax_mhz for result in results),
    )


def measure() -> Iterator[Row]:
    case = "UP5K, 64x64, 2 chains, SPI, no pattern"
    spi = {"kind": "spi", "test_pattern": False}
    plain = built(plan_panel("icebreaker", 64, 64, 2, input=spi))
    small = plain.cells < 547 and plain.block_rams <= 7
    yield Row("Logic", case, str(plain), "under 547, 7 block RAM", small)
    yield Row("Frequency", "the same", f"{plain.mhz:.1f} MHz", "66 MHz", plain.mhz >= 66)
    usual = built(plan_panel("icebreaker", 64, 64, 2))
    yield Row("Logic", "the same with the defaults: UART, pattern", f"{usual}, {usual.mhz:.1f} MHz")

    for board in ("icebreaker", "ulx3s-25f"):
        plan = plan_panel(board, 128, 128, 4, input={"kind": "spi"})
        large, needed = built(plan), plan.clock_hz / 1e6
        rate = min(plan.max_frame_rate_hz, plan.input.frame_rate_hz)
        yield Row(
            "Largest panel",
            f"{board}, 128x128, 4 chains, SPI at {rate:.1f} frames/s",
            f"{large}, {large.mhz:.1f} MHz",
            f"{needed:.2f} MHz, 60 frames/s",
            large.mhz >= needed and rate >= 60,
        )
