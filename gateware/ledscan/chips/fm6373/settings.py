"""The FM6373's ``[chip]`` table and its registers. docs/fm6373.md gives their sources."""

from dataclasses import dataclass

from ...description.base import Tables
from ...description.layout import Layout
from ...description.schema import Integer, key
from ...lib.arrays import Ints
from ..hub75.settings import (
    ByColor,
    ModuleSettings,
    by_chip,
    check_gray,
    check_lines,
    raw_registers,
)

__all__ = ["COUNTS", "SWEEPS_REGISTER", "Settings", "register_bytes", "register_values"]

# The counts of gray in a line.
COUNTS = 128
_LINES_REGISTER, SWEEPS_REGISTER = 0x02, 0x03
_ADDRESSES = (*range(0x00, 0x24), *range(0x70, 0x75), *range(0xF0, 0xF6))
# What lit a real module, for red, green and blue. The other addresses hold 0.
_KNOWN: dict[int, int | ByColor] = {
    0x04: 0x02,
    0x05: 0x08,
    0x06: 0x02,
    0x07: 0x20,
    0x08: 0x20,
    0x0C: (0x01, 0x08, 0x08),
    0x0D: 0x01,
    0x0E: 0x04,
    0x0F: 0x01,
    0x10: 0xC2,
    0x11: 0x21,
    0x12: 0x01,
    0x17: 0xF0,
    0x18: (0x1F, 0x1F, 0x2F),
    0x19: (0x00, 0x50, 0x00),
    0x1A: 0x1F,
    0x1B: 0x10,
    0x1C: 0xC1,
    0x1D: 0x0A,
    0x1E: (0x42, 0x46, 0x48),
    0x1F: (0x04, 0x20, 0x20),
    0x20: (0x08, 0x08, 0x10),
    0x21: 0x01,
    0x22: 0x1C,
}


@dataclass(frozen=True)
class Settings(ModuleSettings):
    gray_bits: int = key(Integer(10, 15), 13)
    gray_shift: int = key(Integer(0, 6), 0)
    line_clocks: int = key(Integer(84, 4096), 84)

    @property
    def gs_bits(self) -> int:
        return self.gray_bits


def register_bytes(description: Tables, chip: Settings) -> dict[int, ByColor]:
    """The value at each address, in the order in which they are written."""
    known = _KNOWN | {
        _LINES_REGISTER: description.panel.scan_lines - 1,
        SWEEPS_REGISTER: (1 << chip.gray_bits) // COUNTS - 1,
    }
    values = {}
    for address in _ADDRESSES:
        value = known.get(address, 0)
        values[address] = (value,) * 3 if isinstance(value, int) else value
    values |= raw_registers(description, chip, range(256), base=16, largest=0xFF)
    check_lines(description, values[_LINES_REGISTER], "02", lambda value: value)
    check_gray(description, chip.gray_bits, chip.gray_shift)
    return values


def register_values(description: Tables, chip: Settings, layout: Layout) -> dict[str, Ints]:
    """Each register's byte for every ``[chain, chip]``, by its address in hexadecimal."""
    values = register_bytes(description, chip)
    return by_chip({f"{address:02X}": each for address, each in values.items()}, layout)
