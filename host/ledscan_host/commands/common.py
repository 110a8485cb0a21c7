"""What several commands share: arguments, planning and output."""

import argparse
import dataclasses
import json
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from ledscan.load import Description
from ledscan_boards import system
from ledscan_boards.system import Design
from ledscan_sim.parts.violations import Violation

from ..link.session import Link

__all__ = [
    "Design",
    "add_design_arguments",
    "add_link_arguments",
    "add_view_arguments",
    "emit",
    "load_design",
    "number_between",
    "open_link",
    "rates_line",
    "table",
    "violation_lines",
    "violations_as_json",
]


def add_design_arguments(parser: argparse.ArgumentParser, *, board: bool = True) -> None:
    parser.add_argument(
        "description", type=Path, metavar="DESCRIPTION", help="the panel's TOML file"
    )
    if board:
        parser.add_argument("--board", metavar="B", help="in place of the description's board")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def number_between(low: float, high: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not low <= (value := float(text)) <= high:
            raise argparse.ArgumentTypeError(f"{text}: use a number from {low:g} to {high:g}")
        return value

    return number


def add_link_arguments(parser: argparse.ArgumentParser) -> None:
    add_design_arguments(parser)
    parser.add_argument("--port", required=True, metavar="P", help="a serial port, or socket://...")
    parser.add_argument(
        "--timeout",
        type=number_between(0.01, 3600),
        default=5,
        metavar="S",
        help="the seconds to wait for the board's first answer; default: %(default)s",
    )


def open_link(arguments: argparse.Namespace, description: Description) -> Link:
    return Link(description, arguments.port, board=arguments.board, timeout_s=arguments.timeout)


def add_view_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="PNG", help="the light, a pixel for each LED")
    parser.add_argument("--render", type=Path, metavar="PNG", help="the same, drawn as LEDs")


def load_design(arguments: argparse.Namespace) -> Design:
    return system.load_design(Description.load(arguments.description), arguments.board)


def table(rows: Iterable[Sequence[object]]) -> list[str]:
    """Indented lines with the columns lined up."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  " + "  ".join(cell.ljust(w) for cell, w in zip(row, widths, strict=True)).rstrip()
        for row in cells
    ]


def rates_line(rates: dict[str, float | None]) -> str:
    forms = {
        "sclk_mhz": "SCLK {:.2f} MHz",
        "gclk_mhz": "GCLK {:.2f} MHz",
        "refresh_hz": "refresh {:,.0f} Hz",
        "upload_ms": "upload {:.3f} ms",
    }
    known = [form.format(rates[key]) for key, form in forms.items() if rates[key]]
    return f"At the pins: {', '.join(known) or 'no clock'}."


def violation_lines(violations: Sequence[Violation]) -> list[str]:
    lines = []
    for violation in violations:
        lines.append(f"Violation: {violation}")
        if violation.follows:
            lines.append(f"  This may follow from {violation.follows}.")
        else:
            lines.append(f"  Likely cause: {violation.cause}")
    return lines or ["No violation."]


def violations_as_json(violations: Iterable[Violation]) -> list[dict[str, Any]]:
    return [dataclasses.asdict(violation) for violation in violations]


def emit(arguments: argparse.Namespace, facts: dict[str, Any], lines: Iterable[str]) -> None:
    """Print a command's result, for a program or for a person."""
    print(json.dumps(facts, indent=2) if arguments.json else "\n".join(lines))
