"""A plan's whole design on a board."""

from collections.abc import Callable
from pathlib import Path

from ledscan.plan import Plan
from ledscan.ram import BlockRam
from ledscan.system import System

from .board import Board
from .spram import Spram
from .toolchain import BuildResult, build

__all__ = ["build_plan"]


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
