"""Boards for ledscan: pins, PLLs, pads, vendor RAM, the toolchain and programming."""

from .fpga.pads import Pads
from .fpga.spram import Spram

__all__ = ["Pads", "Spram"]
