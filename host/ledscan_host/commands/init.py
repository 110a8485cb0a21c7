"""Write a cautious, commented description to start from."""

import argparse
import os
from importlib.resources import files
from pathlib import Path

from ledscan.lib.errors import InputError

from ..files import check_outputs, write_whole

__all__ = ["add_arguments", "run"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        nargs="?",
        default=Path("panel.toml"),
        metavar="FILE",
        help="default: %(default)s",
    )


def run(arguments: argparse.Namespace) -> int:
    if os.path.lexists(arguments.file):
        raise InputError(f"{arguments.file}: exists already; remove it or give another name")
    check_outputs({"init": arguments.file}, [], {"init": (".toml",)})
    with write_whole(arguments.file) as file:
        file.write(files("ledscan_host").joinpath("template.toml").read_bytes())
    print(f"Wrote {arguments.file}. Edit it, then run `ledscan plan` on it.")
    return 0
