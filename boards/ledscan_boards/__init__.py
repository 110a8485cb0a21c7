"""Boards for ledscan: pins, PLLs, pads, vendor RAM, the toolchain and programming."""

from .pads import Pads
from .spram import Spram

__all__ = ["Pads", "Spram"]
