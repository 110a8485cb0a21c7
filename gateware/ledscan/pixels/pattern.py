"""The bring-up pattern, from which a person can tell orientation, color order and chip order."""

import numpy as np
from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from ..description.layout import UNUSED, Layout
from ..lib.logic import registered
from .frames import pixel_layout

__all__ = ["CYCLES_PER_PIXEL", "PATTERN_BITS", "PatternLoader", "draw_pattern"]

PATTERN_BITS = 3
CYCLES_PER_PIXEL = 8
RED, GREEN, BLUE = 1, 2, 4
WHITE, YELLOW, CYAN, MAGENTA = 7, 3, 6, 5
_CHAIN_COLORS = (YELLOW, CYAN, MAGENTA)

# Three columns by five rows; an octal digit is a row.
_GLYPHS = dict(
    zip(
        "0123456789RGB",
        "75557 26227 71747 71717 55711 74717 74757 71122 75757 75717 65655 34553 65656".split(),  # noqa: SIM905
        strict=True,
    )
)

Picture = NDArray[np.int64]


def _write(area: Picture, text: str, colors: list[int]) -> None:
    for place, (letter, color) in enumerate(zip(text, colors, strict=True)):
        rows = np.array([int(row) for row in _GLYPHS[letter]])
        area[:5, 4 * place : 4 * place + 3] = (rows[:, None] >> [2, 1, 0] & 1) * color


def _mark_chip(picture: Picture, pixels: Picture, number: int, color: int) -> None:
    """Put a chip's place in its chain, counted from 0, at the bottom right of its ``pixels``."""
    y, x = np.divmod(pixels, picture.shape[1])
    bottom, right, text = y.max() + 1, x.max() + 1, str(number)
    top, left = bottom - 6, right - 4 * len(text)
    if np.count_nonzero((y >= top) & (x >= left)) == 6 * 4 * len(text):
        _write(picture[top:bottom, left:right], text, [color] * len(text))
        return
    # A dot in the corner, so that chip 0 has a mark too, then a gap, then a bar that counts. Nine
    # pixels leave room for the color key on a single row of 16.
    order = np.lexsort((x, y) if np.ptp(x) >= np.ptp(y) else (y, x))
    trail = pixels[order[::-1]][:9]
    bar = trail[2 if len(trail) > 3 else 1 :]
    picture.flat[[trail[0], *bar[: number % (len(bar) + 1)]]] = color


def draw_pattern(layout: Layout, width: int, height: int) -> Picture:
    """The pattern as ``[y, x]``, with a bit each for red, green and blue."""
    key = np.zeros((height, width), np.int64)
    colors = [WHITE, RED, GREEN, GREEN, BLUE, BLUE, BLUE]
    edge = key[0] if width >= min(height, len(colors)) else key[:, 0]
    edge[: len(colors)] = colors[: len(edge)]

    picture = np.zeros_like(key)
    has_led = layout.place(np.ones_like(layout.pixel), width, height).reshape(-1, 3)
    first_color, can_show = has_led.argmax(axis=1), has_led @ np.array([RED, GREEN, BLUE])
    for chain, chip in np.ndindex(layout.chains, layout.chips):
        pixels = layout.pixel[chain, chip]
        # Where a pixel's colors are on several chips, only that of the first gets a mark.
        pixels = pixels[(pixels != UNUSED) & (layout.color[chain, chip] == first_color[pixels])]
        pixels = pixels[key.flat[pixels] == 0]
        if len(pixels):
            _mark_chip(picture, pixels, chip, _CHAIN_COLORS[chain % len(_CHAIN_COLORS)])
    # A mark on a pixel that lacks its colors takes those that are there.
    picture[(picture != 0) & (picture & can_show.reshape(height, width) == 0)] = WHITE

    # The letters are drawn only where they hide no chip's mark.
    if width < 16 or height < 15 or picture[:8, :14].any():
        return picture | key
    picture[0, :14] = picture[:7, 0] = WHITE
    _write(picture[2:, 2:], "RGB", [RED, GREEN, BLUE])
    return picture


class PatternLoader(wiring.Component):
    """After reset, sends the pattern as one frame; from then on, passes ``i`` through."""

    def __init__(self, pattern: Picture, color: data.Layout) -> None:
        self._pattern = pattern.ravel().tolist()
        pixels = stream.Signature(pixel_layout(color))
        super().__init__({"i": In(pixels), "o": Out(pixels), "done": Out(1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        count = len(self._pattern)
        m.submodules.rom = rom = memory.Memory(shape=PATTERN_BITS, depth=count, init=self._pattern)
        port = rom.read_port()

        own = self.o.signature.create(path=("own",))
        moved = own.valid & own.ready
        last = registered(m, port.addr == count - 1, name="last")
        lit = registered(m, port.data, name="lit")
        # Three quarters of full scale is about half the light, which spares a weak supply.
        color = Cat(
            Mux(lit[bit], 3 << field.width - 2, 0)[: field.width]
            for bit, (_, field) in enumerate(own.p.color.shape())
        )
        m.d.comb += own.p.color.eq(color)
        first = Signal(init=1)
        m.d.comb += own.p.first.eq(first)
        m.d.sync += own.valid.eq(~moved & ~registered(m, moved, name="fetching", init=1))
        with m.If(moved):
            m.d.sync += [port.addr.eq(port.addr + 1), first.eq(0), self.done.eq(last)]

        with m.If(self.done):
            wiring.connect(m, wiring.flipped(self.i), wiring.flipped(self.o))
        with m.Else():
            wiring.connect(m, own, wiring.flipped(self.o))
        return m
