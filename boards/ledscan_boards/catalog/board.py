"""The list of boards, and how one is found by name.

A new board is a file in this folder and an entry in ``BOARDS``. Any other iCE40 or ECP5 platform
can be used too, with its connector pins taken in order.
"""

from difflib import get_close_matches

from amaranth.build import Platform

from ledscan.lib.errors import InputError

from . import colorlight, icebreaker, ulx3s
from .base import Board
from .pinout import derive_pinout
from .platforms import library_platforms, plain

__all__ = ["BOARDS", "any_board", "find_board"]

BOARDS = (
    *icebreaker.BOARDS,
    *ulx3s.BOARDS,
    *colorlight.BOARDS,
)


def any_board(name: str, platform: type[Platform]) -> Board:
    """The board of a platform class."""
    known = (board for board in BOARDS if type(board.new_platform()) is platform)
    return next(known, None) or Board(name, platform, derive_pinout(platform()))


def find_board(name: str) -> Board:
    """One of ``BOARDS``, or a platform of amaranth-boards by module or class, in any case."""
    wanted = plain(name)
    for board in BOARDS:
        if plain(board.name) == wanted:
            return board
    for known, platform in library_platforms().items():
        own = plain(platform.__name__)
        module = plain(platform.__module__.rpartition(".")[2])
        if wanted.removeprefix("amaranthboards") in (plain(known), own, own[:-8], module + own):
            return any_board(known, platform)

    others = (any_board(known, platform) for known, platform in library_platforms().items())
    names = list(dict.fromkeys(board.name for board in (*BOARDS, *others)))
    close = [known for known in names if wanted and wanted in plain(known)]
    close = close or get_close_matches(name.lower(), names, n=1)
    hint = f" Did you mean {' or '.join(map(repr, close))}?" if close else ""
    raise InputError(f"Unknown board {name!r}.{hint} The boards are: {', '.join(names)}")
