"""The chips that a description can name."""

from .base import AnyChip
from .mbi5153 import MBI5153
from .profiles import CUSTOM, PROFILED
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
    *PROFILED,
)
CHIPS = {chip.name: chip for chip in _ALL}
# Each name that a description may use, and the chip that it means. A custom chip is only here,
# since its name alone says nothing of it.
NAMES = CHIPS | {alias: chip for chip in _ALL for alias in chip.aliases} | {CUSTOM.name: CUSTOM}
