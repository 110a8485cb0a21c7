"""Pin-level models of the chips, and the virtual panel that they make."""

from .light import Light
from .panel import VirtualPanel
from .violations import Violation

__all__ = ["Light", "Violation", "VirtualPanel"]
