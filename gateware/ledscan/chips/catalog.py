"""The chips that a description can name."""

from .base import AnyChip
from .fm6373 import FM6373
from .icn2053 import FM6353, FM6363, ICN2053
from .mbi5153 import MBI5153
from .tlc5902 import TLC5902, TLC5911
from .tlc5940 import TLC5940, TLC5941
from .tlc5958 import TLC5958

__all__ = ["CHIPS", "NAMES"]

_ALL: tuple[AnyChip, ...] = (
    TLC5958,
    TLC5940,
    TLC5941,
    TLC5902,
    TLC5911,
    MBI5153,
    ICN2053,
    FM6353,
    FM6363,
    FM6373,
)
CHIPS = {chip.name: chip for chip in _ALL}
# Each name that a description may use, and the chip that it means.
NAMES = CHIPS | {alias: chip for chip in _ALL for alias in chip.aliases}
