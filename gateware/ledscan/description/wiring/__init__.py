"""From the description's ``[wiring]`` to a layout."""

import math

import numpy as np

from ..base import Tables
from ..layout import UNUSED, Layout
from ..tables import CHANNELS
from .listed import listed_outputs
from .tiles import tiled_outputs

__all__ = ["lay_out"]

# Over five times what the largest panel needs. It bounds the memory that a layout takes.
MAX_OUTPUTS = 1 << 22


def lay_out(description: Tables) -> Layout:
    """Which pixel each chip output lights.

    Both kinds of wiring give, for each ``[y, x, color]``, the number of its output in a layout's
    flattened table, or ``UNUSED``.
    """
    panel, traits = description.panel, description.traits
    if panel.mono:
        description.refuse_unused("wiring", ["colors", "colors_on"], "on mono LEDs")
    if traits.lanes > 1:
        description.refuse_unused("wiring", ["colors_on"], "on a chip with outputs for each color")
    outputs, chips = (listed_outputs if description.wiring.file else tiled_outputs)(description)

    shape = (panel.chains, chips, panel.scan_lines, CHANNELS, traits.lanes)
    if math.prod(shape) > MAX_OUTPUTS:
        raise description.refuse(
            "panel.scan_lines",
            f"the wiring has {panel.chains * chips:,} chips, whose outputs on these lines could "
            f"drive {math.prod(shape):,} LEDs, and the limit is {MAX_OUTPUTS:,}; change [wiring] "
            "so that each chip drives more of the picture",
        )
    pixel, color = np.full(shape, UNUSED, np.int64), np.zeros(shape, np.int64)
    y, x, shade = np.nonzero(outputs != UNUSED)
    # Where outputs are tied in pairs, the even one stands for both.
    stride = CHANNELS // description.channels
    pixel.flat[stride * outputs[y, x, shade]] = y * panel.width + x
    color.flat[stride * outputs[y, x, shade]] = shade
    return Layout(pixel, color, panel.mono)
