"""A drawing of which chip, line and channel drives each pixel."""

import colorsys

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ledscan.description.layout import Layout

__all__ = ["draw_wiring"]

_LEGEND = "Large: chain.chip, chip 0 nearest the FPGA.  In a pixel: line over channel."
_SMALL_LEGEND = "chain.chip, chip 0 nearest the FPGA.  White: line 0.  Black: channel 0."
_LEGEND_HEIGHT = 26


def draw_wiring(layout: Layout, width: int, height: int) -> Image.Image:
    """A color for each chip, a line to the next in its chain.

    A pixel shows the first LED that it has, of red, green and blue.
    """
    chains, chips, lines, channels, lanes = np.ix_(*map(np.arange, layout.pixel.shape))
    # Where a channel's outputs are not one pixel, they are numbered singly, as in a wiring file.
    if layout.mono or (layout.used & (layout.pixel != layout.pixel.max(4, keepdims=True))).any():
        channels = channels * layout.lanes + lanes
    first = layout.place(np.ones_like(layout.pixel), width, height).argmax(axis=2, keepdims=True)
    owner, line, channel = (
        np.take_along_axis(
            layout.place(np.broadcast_to(table, layout.pixel.shape), width, height), first, 2
        )[..., 0]
        for table in (chains * layout.chips + chips + 1, lines, channels)
    )
    pitch = min(max(3200 // max(width, height), 3), 28)
    numbered = pitch >= 22

    count = layout.chains * layout.chips
    tints = [(0.15,) * 3] + [colorsys.hsv_to_rgb(0.382 * n % 1, 0.4, 0.95) for n in range(count)]
    cells = np.array(tints)[owner] * (1 - 0.1 * (line % 2))[..., None]
    if not numbered:
        cells[(owner > 0) & (line == 0)], cells[(owner > 0) & (channel == 0)] = 1, 0
    grid = Image.fromarray((255 * cells).astype(np.uint8))
    image = Image.new("RGB", (max(width * pitch, 520), height * pitch + _LEGEND_HEIGHT), "white")
    image.paste(grid.resize((width * pitch, height * pitch), Image.Resampling.NEAREST))
    draw = ImageDraw.Draw(image, "RGBA")
    legend = _LEGEND if numbered else _SMALL_LEGEND
    draw.text((4, height * pitch + 5), legend, "black", ImageFont.load_default(14))

    if numbered:
        small = ImageFont.load_default(pitch * 2 // 5)
        for y, x in np.argwhere(owner).tolist():
            left, top = x * pitch, y * pitch
            draw.rectangle((left, top, left + pitch, top + pitch), outline=(0, 0, 0, 40))
            for table, share, ink in ((line, 0.3, "black"), (channel, 0.72, "navy")):
                draw.text(
                    (left + pitch / 2, top + share * pitch), str(table[y, x]), ink, small, "mm"
                )

    centers = {
        number: (np.argwhere(owner == number + 1).mean(axis=0)[::-1] + 0.5) * pitch
        for number in (np.unique(owner[owner > 0]) - 1).tolist()
    }
    for number, following in zip(centers, list(centers)[1:], strict=False):
        if number // layout.chips == following // layout.chips:
            draw.line([*centers[number], *centers[following]], (0, 0, 0, 70), max(pitch // 6, 1))
    large = ImageFont.load_default(max(pitch, 14))
    for number, center in centers.items():
        label = "{}.{}".format(*divmod(number, layout.chips))
        draw.text(tuple(center), label, "black", large, "mm", stroke_width=3, stroke_fill="white")
    return image
