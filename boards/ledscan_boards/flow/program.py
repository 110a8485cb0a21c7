"""Loads a bitstream with whichever programmer is installed."""

import shlex
import shutil
import subprocess
from pathlib import Path

from amaranth.build.run import LocalBuildProducts

from ..catalog.base import Board
from ..errors import BuildError

__all__ = ["find_programmer", "program"]

_HOW_TO_INSTALL = {
    "iceprog": "apt install fpga-icestorm",
    "openFPGALoader": "apt install openfpgaloader, or brew install openfpgaloader",
}
_SUITE = "https://github.com/YosysHQ/oss-cad-suite-build"


def find_programmer(board: Board) -> tuple[str, ...]:
    """The command that loads this board, without the bitstream; empty for the platform's own."""
    if not board.programmers:
        return ()
    for tool, *options in board.programmers:
        if path := shutil.which(tool):
            return (path, *options)
    choices = " or ".join(f"{tool} ({_HOW_TO_INSTALL[tool]})" for tool, *_ in board.programmers)
    raise BuildError(
        f"No programmer for the {board.name} is on PATH. Install {choices}. "
        f"For Windows and other systems there is the OSS CAD Suite: {_SUITE}"
    )


def program(board: Board, bitstream: Path) -> None:
    """Loads the board. The programmer's output is shown only if it fails."""
    # An absolute path cannot be taken for an option.
    command = [*find_programmer(board), str(bitstream.absolute())]
    if not bitstream.is_file():
        raise BuildError(f"There is no bitstream at {bitstream}; build it first")
    if not board.programmers:
        return _ask_platform(board, bitstream)
    try:
        process = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
    except OSError as error:
        raise BuildError(f"Cannot run {command[0]}: {error.strerror}") from error
    if process.returncode:
        lines = [
            f"Programming failed with exit status {process.returncode}: {shlex.join(command)}",
            *(f"  {line}" for line in process.stdout.strip().splitlines()[-10:]),
            "Check that the board is plugged in, and that you may open its USB device",
        ]
        raise BuildError("\n".join(lines))


def _ask_platform(board: Board, bitstream: Path) -> None:
    by_hand = f"Load {bitstream} with the board's own tool"
    try:
        board.new_platform().toolchain_program(LocalBuildProducts(str(bitstream.parent)), "top")
    except NotImplementedError:
        raise BuildError(f"The platform of the {board.name} has no programmer. {by_hand}") from None
    except FileNotFoundError as error:
        raise BuildError(
            f"Programming the {board.name} needs {error.filename}, which is missing. Install it. "
            f"Or: {by_hand}"
        ) from None
    except Exception as error:
        raise BuildError(f"Programming the {board.name} failed: {error}. {by_hand}") from None
