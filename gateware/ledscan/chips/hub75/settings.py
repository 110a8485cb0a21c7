"""What the descriptions of all HUB75 chips have: their defaults, and registers given raw."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np

from ...description.base import Tables, Traits
from ...description.layout import Layout
from ...description.schema import Integer, Named, Number, PerColor, key
from ...description.tables import CHANNELS, MAX_CHAINS, Panel, Wiring
from ...lib.arrays import Ints

__all__ = [
    "WORD_BITS",
    "ByColor",
    "ModuleSettings",
    "by_chip",
    "check_colors",
    "check_gray",
    "check_lines",
    "common_field",
    "module_traits",
    "raw_registers",
]

WORD_BITS = 16
# How a register's name is written, by its base.
_NUMBER = {10: "[0-9]{1,4}", 16: "(0[xX])?[0-9a-fA-F]{1,4}"}

# A register's word for the red, the green and the blue chips.
ByColor = tuple[int, ...]


@dataclass(frozen=True)
class ModuleSettings:
    """The ``[chip]`` keys of every HUB75 chip. docs/hub75.md explains them."""

    registers: tuple[tuple[str, ByColor], ...] = key(Named(PerColor(Integer(0, 0xFFFF))), ())
    vcc_v: float = key(Number(3, 5.5), 5.0)

    @property
    def channels(self) -> int:
        return CHANNELS


def module_traits(max_lines: int, *, frame_rate_hz: float = 60.0) -> Traits:
    return Traits(
        lanes=1,
        max_lines=max_lines,
        max_chains=MAX_CHAINS,
        far_end_first=True,
        default_chains=_plain_chains,
        defaults={
            "wiring": {"colors_on": "chains", "tile_start": "top-right"},
            "rows": {"enable": False},
            "timing": {"frame_rate_hz": frame_rate_hz},
        },
    )


def _plain_chains(panel: Panel, wiring: Wiring) -> int:
    """Each band of ``scan_lines`` rows of a plain module has a chain for each color."""
    if wiring.colors_on != "chains":
        return 1
    colors = 1 if panel.mono else 3
    angles = np.atleast_1d(wiring.tile_rotation).tolist() or [0]
    turned = (wiring.rotation + angles[0]) % 180
    width, height = (panel.height, panel.width) if turned else (panel.width, panel.height)
    if wiring.scan == "columns":
        side = wiring.module_width or width
    else:
        side = wiring.module_height or height
    rows = len(wiring.lines) if isinstance(wiring.lines, tuple) else panel.scan_lines
    bands = max(side // max(rows, 1), 1)
    if wiring.file:
        return colors * min(bands, 2)
    if colors * bands > MAX_CHAINS:
        return colors * (1 if bands % 2 else 2)
    return colors * bands


def raw_registers(
    description: Tables,
    chip: ModuleSettings,
    known: Collection[int],
    *,
    base: int = 10,
    largest: int = 0xFFFF,
) -> dict[int, ByColor]:
    """``[chip] registers`` by number. ``base`` is that in which the chip's registers are named."""
    found: dict[int, ByColor] = {}
    for name, words in chip.registers:
        number = int(name, base) if re.fullmatch(_NUMBER[base], name) else -1
        if number not in known:
            names = "00 to FF, in hexadecimal" if base == 16 else ", ".join(map(str, known))
            raise description.refuse("chip.registers", f"there is no register {name}; use {names}")
        if number in found:
            raise description.refuse("chip.registers", f"{name} is given twice; keep one")
        if max(words) > largest:
            raise description.refuse(
                "chip.registers", f"register {name} holds 0 to 0x{largest:X}; give its value alone"
            )
        found[number] = words
    return found


def common_field(description: Tables, words: ByColor, what: str, read: Callable[[int], int]) -> int:
    """A field that times the scan. All chips share their clocks, so the colors must agree on it."""
    values = {read(word) for word in words}
    if len(values) > 1:
        raise description.refuse(
            "chip.registers", f"the three colors differ in {what}; give them all the same"
        )
    return values.pop()


def check_lines(description: Tables, words: ByColor, name: str, read: Callable[[int], int]) -> None:
    """Refuse a raw register that selects another number of lines than the panel has."""
    lines = common_field(description, words, "the number of lines", read) + 1
    if lines != description.panel.scan_lines:
        raise description.refuse(
            "chip.registers",
            f"register {name} selects {lines} lines, and [panel] scan_lines is "
            f"{description.panel.scan_lines}; change one of them",
        )


def check_gray(description: Tables, bits: int, shift: int) -> None:
    if bits + shift > WORD_BITS:
        raise description.refuse(
            "chip.gray_shift",
            f"a word has {WORD_BITS} bits and gray takes {bits}; use {WORD_BITS - bits} at most, "
            "or lower gray_bits",
        )


def check_colors(description: Tables, layout: Layout) -> None:
    """Refuse settings that differ by color, if a chip drives LEDs of several colors."""
    for name, value in description.changed("chip").items():
        if not isinstance(value, tuple):
            continue
        by_color = [words for _, words in value] if name == "registers" else [value]
        if any(len(set(each)) > 1 for each in by_color) and layout.mixes_colors(2, 3, 4):
            raise description.refuse(
                f"chip.{name}",
                "a chip has one value, and here it drives several colors; give one value, and "
                "balance the colors with [color] calibration",
            )


def by_chip(registers: Mapping[str, ByColor], layout: Layout) -> dict[str, Ints]:
    """Each register's word for every ``[chain, chip]``, by the color of the chip's LEDs."""
    colors = layout.color.max(axis=(2, 3, 4))
    return {name: np.array(words)[colors] for name, words in registers.items()}
