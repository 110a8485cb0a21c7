"""The entry point: arguments in, an exit status out."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version

from amaranth.hdl import UnusedElaboratable

from ledscan.lib.errors import InputError
from ledscan_boards.errors import BuildError

from .commands import build, check, init, plan, send, sim, status, verilog
from .link.port import LinkError

__all__ = ["main"]

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ledscan",
        description="LED panel controllers for TI's PWM drivers.",
        epilog="Exit status: 0 fine, 1 a check or a build failed, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"ledscan {version('ledscan')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in (init, plan, sim, build, verilog, check, send, status):
        name = command.__name__.rpartition(".")[2]
        subparser = commands.add_parser(name, help=command.__doc__, description=command.__doc__)
        command.add_arguments(subparser)
        subparser.set_defaults(run=command.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    try:
        return int(arguments.run(arguments))
    except InputError as error:
        return _stop(str(error), BAD_INPUT)
    except (BuildError, LinkError) as error:
        return _stop(str(error), FAILED)
    except KeyboardInterrupt:
        return _stop("interrupted", INTERRUPTED)
    except BrokenPipeError:
        # Python would otherwise complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED


def _stop(message: str, status: int) -> int:
    # A design that was made but never run would add a warning of Amaranth's to the message.
    warnings.simplefilter("ignore", UnusedElaboratable)
    print(f"ledscan: {message}", file=sys.stderr)
    return status
