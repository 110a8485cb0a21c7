"""The ``[chip]`` table of the ICN2053 family, and what is known of each of its chips.

Only the FM6363 has a document. docs/icn2053.md explains each key and gives the sources.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from ...description.schema import Integer, PerColor, key
from ..hub75.settings import ModuleSettings

__all__ = ["Fm6353Settings", "Fm6363Settings", "Settings", "Variant"]


@dataclass(frozen=True, kw_only=True)
class Variant:
    """
    Attributes
    ----------
    words
        Registers 1 to 5 as they lit real panels, without the number of lines.
    seen_dclk_mhz, seen_gclk_mhz
        The fastest clocks that were seen to work. No limit is known.
    pulse_bits, pulses
        The bits of register 1 that set a line's pulses. For each of their values: those pulses, and
        the counts of gray in them.
    few_lines_bit
        The bit of register 2 without which the chip needs more than 32 lines, if it has one.
    knows_gain
        A document says what current each code in register 2 gives.
    """

    support: str
    max_lines: int
    words: tuple[int, ...]
    seen_dclk_mhz: float = 13
    seen_gclk_mhz: float
    pulse_bits: int
    pulses: Mapping[int, tuple[int, int]]
    steady_dclk: bool = False
    few_lines_bit: int = 0
    knows_gain: bool = False


_BY_MULTIPLIER = {0x30: (138, 128), 0x20: (266, 256), 0x10: (522, 512), 0x00: (1034, 1024)}


@dataclass(frozen=True)
class Settings(ModuleSettings):
    """The ICN2053's. The other two chips differ in their ``variant`` and their depth of gray."""

    variant: ClassVar[Variant] = Variant(
        support="a receiving card's capture and public drivers; there is no datasheet",
        max_lines=32,
        words=(0x0070, 0x7C80, 0x40F7, 0x4040, 0x0008),
        seen_gclk_mhz=6.5,
        pulse_bits=0x30,
        pulses=_BY_MULTIPLIER,
    )

    gray_bits: int = key(Integer(10, 16), 16)
    gray_shift: int = key(Integer(0, 6), 0)
    gain: tuple[int, ...] | None = key(PerColor(Integer(64, 255)), None)

    @property
    def gs_bits(self) -> int:
        return self.gray_bits


@dataclass(frozen=True)
class Fm6353Settings(Settings):
    variant: ClassVar[Variant] = Variant(
        support="public drivers; there is no datasheet",
        max_lines=32,
        words=(0x0070, 0x6707, 0x40F7, 0x0040, 0x0008),
        seen_gclk_mhz=10,
        pulse_bits=0x30,
        pulses=_BY_MULTIPLIER,
    )

    gray_bits: int = key(Integer(10, 16), 14)


@dataclass(frozen=True)
class Fm6363Settings(Settings):
    variant: ClassVar[Variant] = Variant(
        support="a translation of the maker's programming guide, and public drivers",
        max_lines=64,
        words=(0x00B0, 0xE6FC, 0x60B6, 0x5A70, 0x7E08),
        seen_gclk_mhz=10,
        pulse_bits=0x4000,
        pulses={0x0000: (74, 128), 0x4000: (78, 128)},
        steady_dclk=True,
        few_lines_bit=0x8000,
        knows_gain=True,
    )

    gray_bits: int = key(Integer(10, 16), 13)
