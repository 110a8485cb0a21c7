"""What each FPGA holds, by the device name that Amaranth's platforms use."""

from dataclasses import dataclass
from typing import Literal

from ledscan.target import RamBlocks

from .pll import ECP5_PLL, ICE40_PLL, PllLimits

__all__ = ["DEVICES", "SPRAM_DEPTH", "SPRAM_WIDTH", "Device", "Family"]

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

DEVICES = {
    "iCE40UP5K": Device(
        _ICE40, RamBlocks(30, _ICE40_SHAPES), RamBlocks(4, ((SPRAM_DEPTH, SPRAM_WIDTH),))
    ),
    "LFE5U-12F": Device(_ECP5, RamBlocks(32, _ECP5_SHAPES)),
    "LFE5U-25F": Device(_ECP5, RamBlocks(56, _ECP5_SHAPES)),
    "LFE5U-45F": Device(_ECP5, RamBlocks(108, _ECP5_SHAPES)),
    "LFE5U-85F": Device(_ECP5, RamBlocks(208, _ECP5_SHAPES)),
}
