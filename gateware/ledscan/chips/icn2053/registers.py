"""The commands and the five registers of the ICN2053 family."""

import enum

from ...description.base import Tables
from ...description.layout import Layout
from ...lib.arrays import Ints
from ..gain import dim_listed
from ..hub75.settings import ByColor, by_chip, check_gray, check_lines, raw_registers
from .settings import Settings

__all__ = ["WRITES", "Command", "dim_register_2", "register_values", "register_words"]


class Command(enum.IntEnum):
    """The value is the number of DCLK rises for which LE is high."""

    VSYNC = 3
    OUTPUTS_ON = 12
    OUTPUTS_OFF = 13
    PREACTIVE = 14


# The command that writes each register.
WRITES = {"1": 4, "2": 6, "3": 8, "4": 10, "5": 2}

_LINES_SHIFT = 8
_GAIN_SHIFT, _GAIN_MASK = 1, 0xFF << 1
# The gain of each code, with the range bit above it. The low range gives a quarter of the current.
_GAINS = {high << 8 | code: code / 4 ** (1 - high) for high in (0, 1) for code in range(64, 256)}


def register_words(description: Tables, chip: Settings) -> dict[str, ByColor]:
    """The chip's known values with the panel's lines and ``gain``, unless they are given raw."""
    variant = chip.variant
    words: dict[int, ByColor] = {n: (word,) * 3 for n, word in enumerate(variant.words, 1)}
    words[1] = (variant.words[0] | description.panel.scan_lines - 1 << _LINES_SHIFT,) * 3
    if chip.gain:
        words[2] = tuple(variant.words[1] & ~_GAIN_MASK | code << _GAIN_SHIFT for code in chip.gain)
    raw = raw_registers(description, chip, words)
    if 2 in raw:
        description.refuse_unused("chip", ["gain"], "beside a raw register 2")
    words |= raw
    check_lines(description, words[1], "1", lambda word: (word >> _LINES_SHIFT) % variant.max_lines)
    check_gray(description, chip.gray_bits, chip.gray_shift)
    return {str(number): by_color for number, by_color in words.items()}


def dim_register_2(
    description: Tables, chip: Settings, words: Ints
) -> tuple[list[Ints], float | None]:
    """Register 2 for each step of the current gain, and the gain's lowest share."""
    if not description.color.adjustable_current:
        return [], None
    if not chip.variant.knows_gain:
        raise description.refuse(
            "color.adjustable_current",
            "no document says how this chip's gain is coded, so a lower code might give more "
            "current; remove it, and dim with brightness",
        )
    codes = words >> _GAIN_SHIFT & 0x1FF
    if not set(codes.ravel().tolist()) <= _GAINS.keys():
        raise description.refuse("chip.registers", "register 2 has a gain under 64; raise it")
    dimmed, lowest = dim_listed(codes, _GAINS)
    return list(words - (codes - dimmed << _GAIN_SHIFT)), lowest


def register_values(description: Tables, chip: Settings, layout: Layout) -> dict[str, Ints]:
    return by_chip(register_words(description, chip), layout)
