"""The order in which chips without picture memory take their values."""

from amaranth.hdl import Cat, Module, Signal, Value

from .chips.base import CHANNELS, position_layout
from .lib.logic import registered, step

__all__ = ["walk"]


def walk(m: Module, advance: Value, chips: int, lines: int, channels: int) -> tuple[Value, Value]:
    """Line by line, the farthest chip first and its last channel first.

    Returns the position, and whether it is a frame's last. ``advance`` is high in every other
    cycle at most.
    """
    channel = Signal(range(channels), init=channels - 1)
    chip, line = Signal(range(chips), init=chips - 1), Signal(range(lines))
    chip_end = registered(m, channel == 0, name="chip_end")
    nearest = registered(m, chip == 0, name="nearest")
    last_line = registered(m, line == lines - 1, name="last_line")
    with m.If(advance):
        step(m, channel, channels, down=True)
        with m.If(chip_end):
            step(m, chip, chips, down=True)
        with m.If(chip_end & nearest):
            step(m, line, lines)
    output = (channel * (CHANNELS // channels))[:4]
    position = position_layout(chips=chips, lines=lines, lanes=1)(Cat(output, line, chip))
    return position, chip_end & nearest & last_line
