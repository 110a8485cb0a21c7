"""The bring-up pattern without a table of all pixels.

The pattern is mostly black, and its few letters repeat. So it is cut into cells, like the screen of
a text terminal: one table has each distinct cell, and another says which of them goes where.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ...lib.arrays import Ints
from ...lib.logic import registered, rom, step
from ..frames import pixel_layout
from ..pattern import PATTERN_BITS

__all__ = ["CellLoader", "Cells", "cut_into_cells"]

# A cell's sides are tried at these powers of two.
_SIDE_BITS = range(2, 6)


@dataclass(frozen=True, eq=False)
class Cells:
    """
    Attributes
    ----------
    shapes
        The distinct cells, as ``[number, y, x]``.
    numbers
        The number of the cell at each ``[row, column]``. The columns are a power of two.
    """

    width: int
    height: int
    shapes: Ints
    numbers: Ints

    @property
    def number_bits(self) -> int:
        return max(int(ceil_log2(len(self.shapes))), 1)

    @property
    def memories(self) -> list[tuple[int, int]]:
        return [(self.numbers.size, self.number_bits), (self.shapes.size, PATTERN_BITS)]


def cut_into_cells(picture: Ints) -> Cells:
    """The cut that takes the fewest bits."""
    height, width = picture.shape

    def cut(x_bits: int, y_bits: int) -> Cells:
        rows, columns = -(-height >> y_bits), 1 << ceil_log2(-(-width >> x_bits))
        whole = np.zeros((rows << y_bits, columns << x_bits), np.uint8)
        whole[:height, :width] = picture
        grid = whole.reshape(rows, 1 << y_bits, columns, -1).swapaxes(1, 2)
        cells = grid.reshape(rows * columns, 1 << y_bits, -1)
        seen: dict[bytes, int] = {}
        numbers = np.array([seen.setdefault(cell.tobytes(), len(seen)) for cell in cells])
        shapes = cells[np.unique(numbers, return_index=True)[1]].astype(np.int64)
        return Cells(width, height, shapes, numbers.reshape(rows, columns))

    cuts = (cut(*sides) for sides in product(_SIDE_BITS, repeat=2))
    return min(cuts, key=lambda cells: sum(depth * bits for depth, bits in cells.memories))


class CellLoader(wiring.Component):
    """After reset, sends the cells as one frame; from then on, passes ``i`` through."""

    def __init__(self, cells: Cells, color: data.Layout) -> None:
        self._cells = cells
        pixels = stream.Signature(pixel_layout(color))
        super().__init__({"i": In(pixels), "o": Out(pixels), "done": Out(1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        cells = self._cells
        y_bits, x_bits = map(ceil_log2, cells.shapes.shape[1:])
        x = Signal(x_bits + ceil_log2(cells.numbers.shape[1]))
        y = Signal(y_bits + ceil_log2(len(cells.numbers)))
        numbers, shapes = cells.numbers.ravel().tolist(), cells.shapes.ravel().tolist()
        number = rom(m, Cat(x[x_bits:], y[y_bits:]), numbers, cells.number_bits, name="numbers")
        lit = rom(m, Cat(x[:x_bits], y[:y_bits], number), shapes, PATTERN_BITS, name="shapes")

        own = self.o.signature.create(path=("own",))
        moved = own.valid & own.ready
        first, row_end = Signal(init=1), x == cells.width - 1
        # Three quarters of full scale is about half the light, which spares a weak supply.
        color = Cat(
            Mux(lit[bit], 3 << field.width - 2, 0)[: field.width]
            for bit, (_, field) in enumerate(own.p.color.shape())
        )
        m.d.comb += [own.p.color.eq(color), own.p.first.eq(first)]
        m.d.sync += own.valid.eq(~moved & ~registered(m, moved, name="fetching", init=1))
        with m.If(moved):
            m.d.sync += [first.eq(0), self.done.eq(row_end & (y == cells.height - 1))]
            step(m, x, cells.width)
            with m.If(row_end):
                m.d.sync += y.eq(y + 1)

        with m.If(self.done):
            wiring.connect(m, wiring.flipped(self.i), wiring.flipped(self.o))
        with m.Else():
            wiring.connect(m, own, wiring.flipped(self.o))
        return m
