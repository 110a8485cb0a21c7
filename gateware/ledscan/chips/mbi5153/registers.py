"""The MBI5153's commands and its two registers, and the current that the gain gives."""

import enum

from amaranth.lib import data

from ...description.base import Tables
from ...description.layout import Layout
from ...lib.arrays import Ints
from ..gain import dim_listed
from ..hub75.settings import ByColor, by_chip, check_gray, check_lines, common_field, raw_registers
from . import limits
from .settings import Settings

__all__ = [
    "CONFIG1",
    "CONFIG2",
    "Command",
    "dim_register_1",
    "gain_of",
    "output_currents",
    "register_values",
    "register_words",
    "resistors",
]


class Command(enum.IntEnum):
    """The value is the number of DCLK rises for which LE is high."""

    LATCH = 1
    VSYNC = 2
    WRITE1 = 4
    READ1 = 5
    DETECT = 7
    WRITE2 = 8
    READ2 = 9
    RESET = 10
    PREACTIVE = 14


CONFIG1 = data.StructLayout(
    {"gain": 6, "both_edges": 1, "gray_13": 1, "max_line": 5, "reserved": 2, "ghost_removal": 1}
)
CONFIG2 = data.StructLayout({"_0": 1, "dim_line": 3, "_4": 6, "double_refresh": 1, "_11": 5})

# Register 2 at power-up, whose unnamed bits are left as they are.
_CONFIG2_RESET = 0x1010
# A gain of 0.30, at which a public driver lights real tiles.
_LOW_GAIN = 15
# The gain at power-up, which is the nearest to 1.
_USUAL_GAIN = 43
_KEYS = {
    1: ["gray_bits", "gclk_edges", "ghost_removal", "gain", "current_ma"],
    2: ["dim_line", "double_refresh"],
}


def gain_of(code: int) -> float:
    high_range, step = divmod(code, 32)
    return (3 * step + 33) / 65 if high_range else (3 * step + 32) / 256


def output_currents(chip: Settings, first: ByColor) -> list[float] | None:
    """Each color's mA with these words in register 1, if the resistors are known."""
    if not (ohms := resistors(chip)):
        return None
    gains = (gain_of(CONFIG1.from_bits(word).gain) for word in first)
    return [limits.OHMS_MA * gain / rext for gain, rext in zip(gains, ohms, strict=True)]


def resistors(chip: Settings) -> tuple[float, ...] | None:
    """Each color's Rext. For a current alone, one with which no gain can exceed the limit."""
    if chip.rext_ohms or not chip.current_ma:
        return chip.rext_ohms
    ceiling = limits.at_supply(chip.vcc_v).max_ma
    return tuple(
        limits.OHMS_MA * max(gain_of(63) / ceiling, gain_of(_USUAL_GAIN) / ma)
        for ma in chip.current_ma
    )


def _gain_codes(description: Tables, chip: Settings) -> tuple[int, ...]:
    """For each wanted current, the highest gain that does not exceed it or fall out of range."""
    ohms = resistors(chip)
    if not chip.current_ma or not ohms:
        return chip.gain or (_LOW_GAIN,) * 3
    description.refuse_unused("chip", ["gain"], "beside current_ma, from which it follows")
    most = limits.at_supply(chip.vcc_v).max_ma
    codes = []
    for ma, rext in zip(chip.current_ma, ohms, strict=True):
        if not limits.MIN_MA <= ma <= most:
            raise description.refuse(
                "chip.current_ma",
                f"the chip drives {limits.MIN_MA:g} to {most:g} mA at vcc_v = {chip.vcc_v:g}; "
                "use a current in that range",
            )
        reached = [limits.OHMS_MA * gain_of(code) / rext for code in range(64)]
        if not reached[0] / 1.005 <= ma <= reached[-1] * 1.005:
            raise description.refuse(
                "chip.current_ma",
                f"with {rext:g} ohms the gain gives {reached[0]:.2f} to {reached[-1]:.2f} mA; use "
                "a current in that range, or another resistor",
            )
        below = max(code for code in range(64) if reached[code] <= ma * 1.005)
        codes.append(min(below + 1, 63) if reached[below] < limits.MIN_MA / 1.005 else below)
    return tuple(codes)


def register_words(description: Tables, chip: Settings) -> dict[str, ByColor]:
    """Both registers, from their fields unless they are given raw."""
    raw = raw_registers(description, chip, _KEYS)
    for number in raw:
        description.refuse_unused("chip", _KEYS[number], f"beside a raw register {number}")
    shared = {
        "both_edges": chip.gclk_edges == "both",
        "gray_13": chip.gray_bits == 13,
        "max_line": description.panel.scan_lines - 1,
        "ghost_removal": chip.ghost_removal,
    }
    first = raw.get(1) or tuple(
        CONFIG1.const(shared | {"gain": code}).as_bits() for code in _gain_codes(description, chip)
    )
    second = raw.get(2) or tuple(
        _CONFIG2_RESET
        | CONFIG2.const({"dim_line": steps, "double_refresh": chip.double_refresh}).as_bits()
        for steps in chip.dim_line
    )
    check_lines(description, first, "1", CONFIG1.const({"max_line": 31}).as_bits())
    common_field(
        description, first, "1", "the depth of gray or GCLK's edges", lambda word: word >> 6 & 3
    )
    check_gray(description, chip.gs_bits, chip.shift)
    if chip.gs_bits == 14 and chip.shift != 2:
        raise description.refuse("chip.gray_shift", "14 bits are at the top of the word; remove it")
    return {"1": first, "2": second}


def dim_register_1(
    description: Tables, words: Ints, currents: list[float] | None
) -> tuple[list[Ints], float | None]:
    """Register 1 for each step of the current gain, and the gain's lowest share."""
    if not description.color.adjustable_current:
        return [], None
    codes, least = words % 64, limits.MIN_MA / min(currents) if currents else 0
    dimmed, lowest = dim_listed(codes, {code: gain_of(code) for code in range(64)}, least)
    return list(words - codes + dimmed), lowest


def register_values(description: Tables, chip: Settings, layout: Layout) -> dict[str, Ints]:
    return by_chip(register_words(description, chip), layout)
