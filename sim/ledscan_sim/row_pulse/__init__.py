"""A pin-level model of the chips that take one pulse on OE for each line, and count DCLK.

One model serves them all. ``SHEETS`` has what is known of each chip, and where that comes from.
"""

from ..parts.counted.serial import Command
from ..parts.hub75.diagnosis import Diagnosis
from .causes import CAUSES
from .chains import RowPulseChips
from .options import Options
from .sheets import SHEETS

__all__ = ["CAUSES", "SHEETS", "Command", "Diagnosis", "Options", "RowPulseChips"]
