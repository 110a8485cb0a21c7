"""Pin-level models of the chips, and the virtual panel that they make."""

from .faults import Faults
from .light import Light
from .panel import VirtualPanel
from .violations import Violation

__all__ = ["Faults", "Light", "Violation", "VirtualPanel"]
