"""What each FPGA holds, by the device name that Amaranth's platforms use."""

import re
from dataclasses import dataclass
from typing import Literal

from ledscan.lib.target import RamBlocks

from .pll import ECP5_PLL, ICE40_PLL, PllLimits

__all__ = ["SPRAM_DEPTH", "SPRAM_WIDTH", "Device", "Family", "find_device"]

SPRAM_DEPTH = 16384
SPRAM_WIDTH = 16


@dataclass(frozen=True)
class Family:
    """What the devices of a family share."""

    name: Literal["ice40", "ecp5"]
    pll: PllLimits
    bitstream: str
    synth_options: str = ""


@dataclass(frozen=True)
class Device:
    """One FPGA, whatever its package."""

    family: Family
    block_ram: RamBlocks
    large_ram: RamBlocks | None = None


_ICE40 = Family("ice40", ICE40_PLL, "top.bin")
# In Yosys 0.71, ABC9 fails an assertion of its own on some designs with many block RAMs.
_ECP5 = Family("ecp5", ECP5_PLL, "top.bit", "-noabc9")

_ICE40_SHAPES = ((256, 16), (512, 8), (1024, 4), (2048, 2))
_ECP5_SHAPES = ((512, 36), (1024, 18), (2048, 9), (4096, 4), (8192, 2), (16384, 1))

_ICE40_BLOCKS = {"1K": 16, "3K": 20, "4K": 20, "5K": 30, "8K": 32}
_ECP5_BLOCKS = {"12": 32, "25": 56, "45": 108, "85": 208}


def find_device(name: str) -> Device | None:
    if found := re.fullmatch(r"iCE(?:40(?:LP|HX|UP)|5LP)([13458]K)", name):
        spram = RamBlocks(4, ((SPRAM_DEPTH, SPRAM_WIDTH),)) if "UP" in name else None
        return Device(_ICE40, RamBlocks(_ICE40_BLOCKS[found[1]], _ICE40_SHAPES), spram)
    if found := re.fullmatch(r"LFE5U(?:M|M5G)?-(12|25|45|85)F", name):
        return Device(_ECP5, RamBlocks(_ECP5_BLOCKS[found[1]], _ECP5_SHAPES))
    return None
