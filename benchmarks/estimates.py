"""The plan's estimate of the logic cells, against nextpnr's count after packing."""

import json
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from common import EXAMPLES, Row, plan_panel

from ledscan import Description, Plan
from ledscan.estimate import TOLERANCE
from ledscan.lib.tools import run_tool
from ledscan.plan import make_plan
from ledscan_boards.catalog.base import Board
from ledscan_boards.catalog.board import find_board
from ledscan_boards.flow.build import prepare
from ledscan_boards.flow.report import read_usage
from ledscan_boards.system import load_design, plan_top

ICE40, ECP5 = "icebreaker", "ulx3s-25f"


def packed_cells(board: Board, plan: Plan) -> int:
    """Placing and routing add no cells, so they are left out."""
    files = prepare(board, plan_top(board, plan))
    synthesize, route = json.loads(files.files["build_top.json"])["commands"][:2]
    # An unplaced design cannot be written out, so the last option, which asks for that, goes.
    assert route[-2] in ("--asc", "--textcfg")
    with TemporaryDirectory() as name:
        folder = Path(name)
        files.extract(folder)
        for command in (synthesize, [*route[:-2], "--pack-only"]):
            run_tool(command, folder).check_returncode()
        return read_usage((folder / "top.tim").read_text("utf-8"))["logic cells"].used


def designs() -> Iterator[tuple[str, Board, Plan]]:
    """The examples on their own boards, then size.py's designs and two others on both families."""
    for path in sorted(EXAMPLES.glob("*.toml")):
        design = load_design(Description.load(path))
        yield path.name, design.board, design.plan
    spi = {"kind": "spi", "test_pattern": False}
    for name in (ICE40, ECP5):
        board = find_board(name)
        yield "64x64, SPI, no pattern", board, plan_panel(name, 64, 64, 2, input=spi)
        yield "64x64", board, plan_panel(name, 64, 64, 2)
        yield "128x128, SPI", board, plan_panel(name, 128, 128, 4, input={"kind": "spi"})
        panel = {"chip": "mbi5153", "width": 64, "height": 32, "scan_lines": 16, "chains": 6}
        yield (
            "64x32 MBI5153",
            board,
            make_plan(Description.from_tables({"panel": panel}), board.target),
        )
        panel = {"chip": "tlc5958", "width": 48, "height": 64, "scan_lines": 8, "chains": 12}
        wide = Description.from_tables({"panel": panel, "input": spi})
        yield "48x64, wide read-out", board, make_plan(wide, board.target)


def measure() -> Iterator[Row]:
    for name, board, plan in designs():
        assert plan.logic
        estimate, counted = plan.logic.cells, packed_cells(board, plan)
        error = estimate / counted - 1
        yield Row(
            "Estimate of logic cells",
            f"{name}, {board.name}",
            f"{estimate} for {counted}, {error:+.0%}",
            f"within {TOLERANCE:.0%}",
            abs(error) <= TOLERANCE,
        )


if __name__ == "__main__":
    for row in measure():
        print(row, flush=True)
