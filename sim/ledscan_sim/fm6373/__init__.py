"""An experimental pin-level model of the FM6373.

No datasheet was at hand. The model takes what captures of a receiving card show, and reports what
departs from them.
"""

from ..parts.counted.serial import Command
from ..parts.hub75.diagnosis import Diagnosis
from ..row_pulse import CAUSES, Options
from ..row_pulse.chains import Settings
from .chains import FM6373

__all__ = ["CAUSES", "FM6373", "Command", "Diagnosis", "Options", "Settings"]
