"""The picture that patches change, for a design whose frames are in block RAM.

A push copies the canvas into the frame store. Later patches follow behind the copy, and never pass
it, so the store gets the picture exactly as it was at the push.
"""

from amaranth.build import Platform
from amaranth.hdl import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...lib.queue import collision_free_ram
from ...pixels.frames import pixel_layout
from ...pixels.patches import patch_signature

__all__ = ["Canvas", "canvas_memories"]


def canvas_memories(color: data.Layout, pixels: int) -> list[tuple[int, int]]:
    """A RAM for each byte of a pixel, as (depth, width)."""
    return [(pixels, 8) for _ in range(color.size // 8)]


class Canvas(wiring.Component):
    """Starts out black. Patches are stalled only by a copy that is under way.

    Members
    -------
    free
        The frame store will take a frame now. A push waits for that.
    dropped
        High for a cycle when a push that was still waiting is given up, because the next frame has
        begun. Its patches stay on the canvas.
    """

    def __init__(self, color: data.Layout, pixels: int) -> None:
        self._count = pixels
        super().__init__(
            {
                "patches": In(patch_signature(color, pixels)),
                "pixels": Out(stream.Signature(pixel_layout(color))),
                "free": In(1),
                "dropped": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        patches, pixels = self.patches, self.pixels
        pushed, reading, copied = Signal(), Signal(), Signal(range(self._count + 1))
        copying = reading | pixels.valid
        starts = pushed & self.free
        fetches = reading & (~pixels.valid | pixels.ready)

        with m.If(copying):
            m.d.comb += patches.ready.eq(~patches.p.push & (patches.p.index < copied))
        with m.Else():
            m.d.comb += patches.ready.eq(~starts)
        taken = patches.valid & patches.ready
        m.d.sync += self.dropped.eq(taken & pushed)
        with m.If(taken):
            m.d.sync += pushed.eq(patches.p.push)
        with m.If(starts):
            m.d.sync += [pushed.eq(0), reading.eq(1), copied.eq(0)]
        with m.If(pixels.ready):
            m.d.sync += pixels.valid.eq(0)
        with m.If(fetches):
            m.d.sync += [
                pixels.valid.eq(1),
                pixels.p.first.eq(copied == 0),
                copied.eq(copied + 1),
                reading.eq(copied != self._count - 1),
            ]

        size = len(patches.p.color.r) // 8
        in_wire_order = [(name, byte) for name in "rgb" for byte in reversed(range(size))]
        for number, (name, byte) in enumerate(in_wire_order):
            m.submodules[f"{name}{byte}"] = lane = Module()
            write, read = collision_free_ram(lane, 8, self._count)
            fetched = Signal(8, reset_less=True)
            m.d.comb += [
                write.en.eq(taken & ~patches.p.push & patches.p.mask[number]),
                write.addr.eq(patches.p.index),
                write.data.eq(patches.p.color[name].word_select(byte, 8)),
                read.addr.eq(copied),
                pixels.p.color[name].word_select(byte, 8).eq(fetched),
            ]
            with m.If(fetches):
                m.d.sync += fetched.eq(read.data)
        return m
