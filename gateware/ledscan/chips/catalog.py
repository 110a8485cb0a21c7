"""The chips that a description can name."""

from .base import AnyChip
from .tlc5902 import TLC5902, TLC5911
from .tlc5940 import TLC5940, TLC5941
from .tlc5958 import TLC5958

__all__ = ["CHIPS"]

_ALL: tuple[AnyChip, ...] = (TLC5958, TLC5940, TLC5941, TLC5902, TLC5911)
CHIPS = {chip.name: chip for chip in _ALL}
