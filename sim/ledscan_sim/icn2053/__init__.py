"""Pin-level models of the ICN2053, FM6353 and FM6363, which share their commands.

The FM6363 follows a translation of its maker's programming guide. The other two follow public
drivers and captures of a receiving card, since no datasheet was at hand.
"""

from ..parts.counted.serial import Command
from ..parts.hub75.diagnosis import Diagnosis
from .causes import CAUSES
from .chains import FM6353, FM6363, ICN2053
from .options import Options
from .registers import Config1, Config2, Config3, Config4, Config5

__all__ = [
    "CAUSES",
    "FM6353",
    "FM6363",
    "ICN2053",
    "Command",
    "Config1",
    "Config2",
    "Config3",
    "Config4",
    "Config5",
    "Diagnosis",
    "Options",
]
