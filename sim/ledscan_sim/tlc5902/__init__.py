"""Pin-level models of TI's TLC5902 and TLC5911, from datasheets SLLS382 and SLLS402."""

from .causes import CAUSES
from .chips import TLC5902, TLC5911
from .options import Options

__all__ = ["CAUSES", "TLC5902", "TLC5911", "Options"]
