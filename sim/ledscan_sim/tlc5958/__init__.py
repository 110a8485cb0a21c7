"""A pin-level model of TI's TLC5958, from datasheet SLVSCE7A and application report SLVA645."""

from ..parts.counted.serial import Command
from .chains import TLC5958
from .chip.registers import FC1, FC2
from .options import Options

__all__ = ["FC1", "FC2", "TLC5958", "Command", "Options"]
