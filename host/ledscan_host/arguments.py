"""The arguments that several commands share, and what they stand for.

A command adds a group of them to its parser, and later passes what was parsed to ``load_design``
or ``open_link``. A flag therefore has the same name and meaning in every command.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

from ledscan.load import Description
from ledscan_boards import system
from ledscan_boards.system import Design

from .link.finding import find_port
from .link.session import Link
from .progress import say

__all__ = [
    "add_design_arguments",
    "add_link_arguments",
    "add_view_arguments",
    "load_design",
    "number_between",
    "open_link",
]

_TIMEOUT_S = 5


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
    parser.add_argument(
        "--port",
        metavar="P",
        help="a serial port, /dev/spidevB.C or socket://...; default: the board's USB bridge",
    )
    parser.add_argument(
        "--timeout",
        type=number_between(0.01, 3600),
        metavar="S",
        help=f"the seconds to wait for each answer (default: {_TIMEOUT_S}); if given, it also "
        "limits the whole of status",
    )


def open_link(arguments: argparse.Namespace, description: Description) -> Link:
    timeout_s = arguments.timeout or _TIMEOUT_S
    if (port := arguments.port) is None:
        port = find_port(system.load_design(description, arguments.board))
        say(f"Using port {port}.")
    return Link(description, port, board=arguments.board, timeout_s=timeout_s)


def add_view_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="PNG", help="the light, a pixel for each LED")
    parser.add_argument("--render", type=Path, metavar="PNG", help="the same, drawn as LEDs")


def load_design(arguments: argparse.Namespace) -> Design:
    return system.load_design(Description.load(arguments.description), arguments.board)
