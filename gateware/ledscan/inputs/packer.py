"""From the bytes of a frame to pixels."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..lib.logic import step
from ..pixels.frames import pixel_layout

__all__ = ["Packer", "frame_bytes_signature"]


def frame_bytes_signature() -> wiring.Signature:
    """A frame's bytes, each ``valid`` for one cycle, after a cycle of ``start``.

    ``end`` is high for a cycle with or after the last, whether or not the frame is whole.
    """
    return wiring.Signature({"start": Out(1), "valid": Out(1), "byte": Out(8), "end": Out(1)})


class Packer(wiring.Component):
    """Packs red, green and blue into pixels. A color of two bytes has its high byte first.

    A wire cannot be stalled, so a frame is dropped unless the way is ``free`` for its first pixel
    and there is ``room`` for each. What was passed on of it is too short to be shown.
    ``intact`` says that every pixel of the frame so far was passed on.
    """

    def __init__(self, color: data.Layout) -> None:
        super().__init__(
            {
                "frame": In(frame_bytes_signature()),
                "free": In(1, init=1),
                "room": In(1, init=1),
                "intact": Out(1),
                "pixels": Out(stream.Signature(pixel_layout(color))),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        frame, pixels = self.frame, self.pixels
        color = Cat(pixels.p.color[name] for name in "bgr")
        size = len(color) // 8

        count = Signal(range(size))
        first = Signal()
        with m.If(pixels.ready):
            m.d.sync += pixels.valid.eq(0)
        with m.If(frame.valid):
            m.d.sync += color.eq(Cat(frame.byte, color))
            step(m, count, size)
            with m.If(count == size - 1):
                take = (first & self.free | ~first & self.intact) & self.room
                m.d.sync += [
                    pixels.valid.eq(take),
                    pixels.p.first.eq(first),
                    self.intact.eq(take),
                    first.eq(0),
                ]
        with m.If(frame.start):
            m.d.sync += [count.eq(0), first.eq(1)]
        return m
