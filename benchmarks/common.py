"""A row of the table, and the panels that are measured."""

from dataclasses import dataclass
from pathlib import Path

from ledscan import Description, Plan
from ledscan.plan import make_plan
from ledscan_boards.catalog.board import find_board

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


@dataclass(frozen=True)
class Row:
    figure: str
    case: str
    measured: str
    target: str = ""
    met: bool = True

    def __str__(self) -> str:
        target = self.target if self.met else f"{self.target}: **missed**"
        return f"| {self.figure} | {self.case} | {self.measured} | {target} |"


def plan_panel(
    board: str, width: int, height: int, chains: int, **tables: dict[str, object]
) -> Plan:
    """A TLC5958 panel of 32 scan lines."""
    panel = {
        "chip": "tlc5958",
        "width": width,
        "height": height,
        "scan_lines": 32,
        "chains": chains,
    }
    return make_plan(Description.from_tables({"panel": panel, **tables}), find_board(board).target)
