"""Pin-level models of the chips, and the virtual panel that they make."""

from .panel.faults import Faults
from .panel.light import Light
from .panel.virtual import VirtualPanel
from .parts.violations import Violation

__all__ = ["Faults", "Light", "Violation", "VirtualPanel"]
