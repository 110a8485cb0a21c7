"""The double-buffered frame store.

A frame is written into the back buffer while the driver reads the front one. They change places
only between two readings, so that no frame is ever shown in part::

    pixels  ==frame 1==x          ==frame 2==x
    free    -----------\\_______/-------------\\___
    busy    ___/-frame 0-----\\_____/-frame 1-------
    update  ___________________/----\\______________
"""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..lib.logic import registered
from ..lib.ram import BlockRam, RamFactory

__all__ = ["FrameStore", "pixel_layout", "read_signature"]

READ_LATENCY = 2


def pixel_layout(color: data.Layout, places: int | None = None) -> data.StructLayout:
    """A pixel on its way in. Pixels come row by row, and ``first`` marks the top left one.

    With ``places``, they come in any order, each with its ``index``.
    """
    return data.StructLayout(
        {"color": color} | ({"index": range(places)} if places else {"first": 1})
    )


def read_signature(pixels: int, color: data.Layout) -> wiring.Signature:
    """``color`` follows ``en`` by ``READ_LATENCY`` cycles. At most every other cycle may read."""
    return wiring.Signature({"en": Out(1), "pixel": Out(range(pixels)), "color": In(color)})


class FrameStore(wiring.Component):
    """Two frames in one single-port RAM: the front one is read while the back one is written.

    The buffers swap only when the back one is complete and nobody is reading. A short frame is
    overwritten by the next; pixels past the end of a frame are dropped.

    Members
    -------
    pixels
        Stalls a frame's first pixel until the back buffer is free.
    swap
        With ``by_place``, this says when a frame is complete.
    release
        A complete frame may be swapped in.
    free
        A frame that starts now will not be stalled.
    stored
        High for a cycle when a frame is complete.
    update
        The front buffer holds a frame that has not been read yet.
    busy
        The front buffer is being read.
    """

    def __init__(
        self, *, pixels: int, color: data.Layout, ram: RamFactory = BlockRam, by_place: bool = False
    ) -> None:
        self._pixels, self._by_place = pixels, by_place
        self._ram = ram
        super().__init__(
            {
                "pixels": In(stream.Signature(pixel_layout(color, pixels if by_place else None))),
                "swap": In(stream.Signature(0)),
                "release": In(1, init=1),
                "free": Out(1, init=1),
                "read": In(read_signature(pixels, color)),
                "stored": Out(1),
                "update": Out(1),
                "busy": In(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        source = self.pixels
        m.submodules.ram = ram = self._ram(
            depth=2 * self._pixels, width=source.p.color.shape().size
        )

        front = Signal()
        index = source.p.index if self._by_place else Signal(range(self._pixels))

        # A pixel is acknowledged in the cycle that writes it, so its color needs no register.
        m.d.comb += [ram.w_data.eq(source.p.color), self.read.color.eq(ram.r_data)]
        m.d.sync += [
            ram.addr.eq(Mux(self.read.en, Cat(front, self.read.pixel), Cat(~front, index))),
            ram.w_en.eq(0),
            source.ready.eq(0),
        ]
        if self._by_place:
            self._write_by_place(m, ram)
        else:
            self._write_in_order(m, ram, index)

        with m.If(self.busy):
            m.d.sync += self.update.eq(0)
        with m.Elif(~self.free & ~self.update & self.release):
            m.d.sync += [front.eq(~front), self.update.eq(1), self.free.eq(1)]
        return m

    def _write_by_place(self, m: Module, ram: wiring.Component) -> None:
        source, swap = self.pixels, self.swap
        m.d.sync += [swap.ready.eq(0), self.stored.eq(swap.ready)]
        with m.If(self.free & ~source.ready & ~self.read.en):
            with m.If(source.valid):
                m.d.sync += [source.ready.eq(1), ram.w_en.eq(1)]
            with m.Elif(swap.valid):
                m.d.sync += [swap.ready.eq(1), self.free.eq(0)]

    def _write_in_order(self, m: Module, ram: wiring.Component, index: Signal) -> None:
        source = self.pixels
        last = registered(m, index == self._pixels - 1, name="last")
        in_frame = Signal()
        rewound = Signal()  # for the first pixel, which is still waiting
        with m.If(source.valid & ~source.ready):
            with m.If(source.p.first & ~rewound):
                m.d.sync += rewound.eq(self.free)
            with m.Elif(~self.read.en):
                m.d.sync += [source.ready.eq(1), ram.w_en.eq(in_frame | rewound), rewound.eq(0)]
        with m.If(source.valid & source.p.first & ~rewound & ~source.ready):
            m.d.sync += index.eq(0)
        with m.Elif(ram.w_en):
            m.d.sync += index.eq(index + 1)
        m.d.sync += self.stored.eq(ram.w_en & last)
        with m.If(ram.w_en):
            m.d.sync += [in_frame.eq(~last), self.free.eq(~last)]
