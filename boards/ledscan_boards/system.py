"""A plan's whole design on a board."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ledscan.description import Description
from ledscan.plan import Plan, make_plan
from ledscan.ram import BlockRam
from ledscan.system import System

from .board import Board, find_board
from .pins import Assignment, assign_pins
from .spram import Spram
from .toolchain import BuildResult, build

__all__ = ["Design", "build_plan", "load_design"]


@dataclass(frozen=True)
class Design:
    """A description that a board can carry."""

    board: Board
    plan: Plan
    assignments: tuple[Assignment, ...]


def load_design(description: Description, board_name: str | None = None) -> Design:
    board = find_board(board_name or description.board.name)
    plan = make_plan(description, board.target)
    return Design(board, plan, assign_pins(board, plan.pins))


def build_plan(
    board: Board,
    plan: Plan,
    out: Path,
    *,
    seed: int = 1,
    progress: Callable[[str], None] = lambda step: None,
) -> BuildResult:
    """Build the design with its frames in the kind of RAM that the plan counted on."""
    design = System(plan, ram=Spram if plan.ram.large_blocks else BlockRam)
    return build(
        board, design, pins=plan.pins, clock_hz=plan.clock, out=out, seed=seed, progress=progress
    )
