"""AXI4-Stream video."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..lib.logic import step
from ..pixels.frames import pixel_layout

__all__ = ["AxiInput", "axi_signature", "beat_layout"]


def axi_signature(bits: int) -> wiring.Signature:
    """Seen from the source. Red is in the top bits of ``tdata``, and blue in the bottom ones."""
    return wiring.Signature(
        {
            "tdata": Out(3 * bits),
            "tuser": Out(1),
            "tlast": Out(1),
            "tvalid": Out(1),
            "tready": In(1),
        }
    )


def beat_layout(bits: int) -> data.StructLayout:
    return data.StructLayout({"tdata": 3 * bits, "tuser": 1, "tlast": 1})


class AxiInput(wiring.Component):
    """Drops a frame from the first ``tlast`` that is not at the end of a line."""

    def __init__(self, color: data.StructLayout, width: int) -> None:
        self._width = width
        super().__init__(
            {
                "beats": In(stream.Signature(beat_layout(color.size // 3))),
                "pixels": Out(stream.Signature(pixel_layout(color))),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        beats, pixels = self.beats, self.pixels
        x, broken = Signal(range(self._width)), Signal()
        with m.If(pixels.ready):
            m.d.sync += pixels.valid.eq(0)
        m.d.comb += beats.ready.eq(~pixels.valid)
        with m.If(beats.valid & beats.ready):
            first = beats.p.tuser
            at_end = ~first & (x == self._width - 1)
            bad = broken & ~first | beats.p.tlast & ~at_end & (self._width > 1)
            step(m, x, self._width)
            with m.If(first):
                m.d.sync += x.eq(1 % self._width)
            m.d.sync += [
                Cat(pixels.p.color[name] for name in "bgr").eq(beats.p.tdata),
                pixels.p.first.eq(first),
                pixels.valid.eq(~bad),
                broken.eq(bad),
            ]
        return m
