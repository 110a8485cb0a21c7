"""How pixels reach a chip's driver.

The driver says which output it wants next, and the read-out answers with that output's grayscale
value for every chain. Neither needs to know anything else of the other.
"""

from typing import Literal, NamedTuple

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .description.tables import CHANNELS
from .lib.logic import registered, step

__all__ = ["ChannelOrder", "Fetch", "feed_signature", "position_layout", "walk"]

ChannelOrder = Literal["up", "down"]


class Fetch(NamedTuple):
    """The read-out's pace, in cycles: between two samples, and from ``busy`` to the first.

    ``stall`` is how long an upload waits for the frame store, in all.
    """

    period: int
    latency: int
    stall: int = 0


def position_layout(*, chips: int, lines: int, lanes: int) -> data.StructLayout:
    """One output of one chip on one scan line, the same in every chain."""
    return data.StructLayout(
        {
            "lane": range(lanes),
            "channel": range(CHANNELS),
            "line": range(lines),
            "chip": range(chips),
        }
    )


def feed_signature(*, chains: int, gs_bits: int, position: data.StructLayout) -> wiring.Signature:
    """How grayscale values reach a driver, seen from their source.

    Members
    -------
    update
        A new frame is ready. Hold it until ``busy``.
    busy
        The driver is reading a frame, which must not change. It also does so unasked, to write a
        still picture again.
    position
        The output whose value is wanted next. It moves on with each transfer.
    samples
        That output's grayscale value for each chain.
    shown
        High for a cycle when a frame announced with ``update`` starts to show.
    """
    return wiring.Signature(
        {
            "update": Out(1),
            "busy": In(1),
            "position": In(position),
            "samples": Out(stream.Signature(data.ArrayLayout(gs_bits, chains))),
            "shown": In(1),
        }
    )


def walk(m: Module, advance: Value, chips: int, lines: int, channels: int) -> tuple[Value, Value]:
    """The order of chips that read ahead: line by line, from the farthest chip's last channel.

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
