"""A pin-level model of TI's TLC5958, from datasheet SLVSCE7A and application report SLVA645."""

from .chains import TLC5958
from .commands import Command
from .options import Options
from .registers import FC1, FC2

__all__ = ["FC1", "FC2", "TLC5958", "Command", "Options"]
