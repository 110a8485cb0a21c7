"""Pin-level models of TI's TLC5940 and TLC5941, from their datasheets."""

from .causes import CAUSES
from .chips import TLC5940, TLC5941
from .options import Options

__all__ = ["CAUSES", "TLC5940", "TLC5941", "Options"]
