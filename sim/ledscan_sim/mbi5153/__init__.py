"""A pin-level model of Macroblock's MBI5153.

It follows the preliminary datasheet V1.00 and, where that is silent, the application notes V1.00
of its relatives, the MBI5051/52/53 and the MBI5152.
"""

from ..parts.counted.serial import Command
from .causes import CAUSES
from .chains import MBI5153
from .diagnosis import Diagnosis
from .options import Options
from .registers import Config1, Config2

__all__ = ["CAUSES", "MBI5153", "Command", "Config1", "Config2", "Diagnosis", "Options"]
