"""Pixels written by their place."""

from amaranth.build import Platform
from amaranth.hdl import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..lib.logic import registered
from ..pixels.frames import pixel_layout

__all__ = ["Placer", "write_layout"]


def write_layout(color: data.Layout, width: int, height: int) -> data.StructLayout:
    sides = {"x": range(max(width, 2)), "y": range(max(height, 2))}
    return data.StructLayout({"color": color, **sides})


class Placer(wiring.Component):
    """Turns ``x`` and ``y`` into a pixel's number. A write off the panel is taken and ignored."""

    def __init__(self, color: data.Layout, width: int, height: int) -> None:
        self._size = width, height
        super().__init__(
            {
                "i": In(stream.Signature(write_layout(color, width, height))),
                "o": Out(stream.Signature(pixel_layout(color, width * height))),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        i, o, (width, height) = self.i, self.o, self._size
        # The source holds the write until it is taken, so the sums need no flow control.
        inside = registered(m, (i.p.x < width) & (i.p.y < height), name="inside")
        m.d.sync += o.p.index.eq(registered(m, i.p.y * width, name="row") + i.p.x)
        waiting, skipped = i.valid & ~i.ready, Signal()
        settled = waiting & registered(m, waiting, name="waited")
        m.d.sync += [o.valid.eq(settled & inside), skipped.eq(settled & ~inside)]
        m.d.comb += [o.p.color.eq(i.p.color), i.ready.eq(o.ready | skipped)]
        return m
