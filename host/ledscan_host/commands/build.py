"""Build a bitstream, and optionally load it."""

import argparse
from pathlib import Path

from ledscan_boards.flow.program import find_programmer, program
from ledscan_boards.system import build_plan

from ..arguments import add_design_arguments, load_design
from ..output import emit, table
from ..progress import say

__all__ = ["add_arguments", "run"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_design_arguments(parser)
    parser.add_argument(
        "--out", type=Path, default=Path("build"), metavar="DIR", help="default: %(default)s"
    )
    parser.add_argument("--program", action="store_true", help="load the board when done")
    parser.add_argument(
        "--seed", type=int, metavar="N", help="this placement of nextpnr's and no other"
    )


def run(arguments: argparse.Namespace) -> int:
    design = load_design(arguments)
    board = design.board
    if arguments.program:
        find_programmer(board)
    result = build_plan(board, design.plan, arguments.out, seed=arguments.seed, progress=say)
    if arguments.program:
        say(f"Loading {result.bitstream}")
        program(board, result.bitstream)

    pins = [
        {"signal": a.signal, "direction": a.direction, "place": a.place, "ball": a.ball}
        for a in design.assignments
    ]
    usage = {
        "logic_cells": ("Logic cells", result.logic_cells),
        "block_rams": ("Block RAMs", result.block_rams),
        "sprams": ("SPRAMs", result.sprams),
    }
    facts: dict[str, object] = {
        "board": board.name,
        "bitstream": str(result.bitstream),
        "log": str(result.log),
        "pins": pins,
        "clock_mhz": result.clock_mhz,
        "fmax_mhz": result.fmax_mhz,
    }
    facts |= {key: count.used for key, (_, count) in usage.items()}

    lines = [f"Wire the {board.name} as follows, and join the grounds:"]
    lines += table(
        [("Signal", "Board pin", "FPGA pin", "")]
        + [(a.signal, a.place, a.ball, a.purpose) for a in design.assignments]
    )
    lines.append("The design:")
    lines += table(
        [
            (name, f"{count.used} of {count.available}")
            for name, count in usage.values()
            if count.available
        ]
        + [("Frequency", f"{result.fmax_mhz:.1f} MHz reached, {result.clock_mhz:.2f} MHz needed")]
    )
    lines.append(f"Wrote {result.bitstream}" + (" and loaded it" if arguments.program else ""))
    emit(arguments, facts, lines, design.warnings)
    return 0
