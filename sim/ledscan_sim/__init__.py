"""Pin-level models of the chips, and the virtual panel that they make."""

from .board.compiled import CompiledSimulator
from .panel.faults import Faults
from .panel.light import Light
from .panel.virtual import VirtualPanel
from .parts.violations import Violation

__all__ = ["CompiledSimulator", "Faults", "Light", "Violation", "VirtualPanel"]
