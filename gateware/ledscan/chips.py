"""The chips that a description can name."""

from .tlc5958 import TLC5958

__all__ = ["CHIPS"]

CHIPS = {chip.name: chip for chip in (TLC5958,)}
