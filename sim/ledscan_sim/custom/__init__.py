"""A model of a chip that is known only by the user's profile. It checks framing, and not light."""

from ..parts.hub75.diagnosis import Diagnosis
from ..row_pulse import Options
from .chains import CustomChips, Framing
from .hookup import CAUSES

__all__ = ["CAUSES", "CustomChips", "Diagnosis", "Framing", "Options"]
