"""The wiring within one module."""

import numpy as np

from ...lib.arrays import Ints
from ..base import Tables

__all__ = ["color_places", "module_outputs", "outputs_per_chip"]


def outputs_per_chip(description: Tables) -> int:
    return description.panel.scan_lines * description.channels * description.traits.lanes


def color_places(description: Tables) -> Ints:
    """For each color of a pixel, which of the pixel's outputs drives it."""
    if description.panel.mono:
        return np.zeros(1, np.int64)
    return np.array([description.wiring.colors.index(color) for color in "rgb"])


def module_outputs(description: Tables, width: int, height: int) -> tuple[Ints, int, int]:
    """The output for each ``[y, x, color]`` of a module, and its number of chips and of bands.

    Where each color has its own chain, this gives one color, whose chain the others follow.
    """
    wiring, lanes = description.wiring, description.traits.lanes
    if wiring.scan == "columns":
        width, height = height, width
    channels = _order(description, "channels", description.channels, "column", "a chip")
    lines = _order(description, "lines", description.panel.scan_lines, "row", "the panel")
    if height % len(lines):
        side = "width" if wiring.scan == "columns" else "height"
        fitting = [n for n in range(1, description.traits.max_lines + 1) if height % n == 0]
        raise description.refuse(
            "wiring.lines" if isinstance(wiring.lines, tuple) else "panel.scan_lines",
            f"the number of lines must divide {side} = {height}; use one of {fitting}",
        )

    if description.traits.far_end_first:
        channels = description.channels - 1 - channels

    # Along a band, the outputs in use are handed out one after the other.
    places = color_places(description)
    if wiring.colors_on == "chains":
        places = np.zeros(1, np.int64)
    slots = (lanes * channels[:, None] + np.arange(lanes)).ravel()
    x = np.arange(width)[:, None]
    if wiring.colors_on == "chips":
        across, slot = x // len(slots) * len(places) + places, x % len(slots)
    else:
        across, slot = np.divmod(x * len(places) + places, len(slots))
    band, row = np.divmod(np.arange(height)[:, None, None], len(lines))
    chips = _chip_order(description, int(band.max()) + 1, int(across.max()) + 1)

    outputs = chips[band, across] * outputs_per_chip(description)
    outputs += lines[row] * description.channels * lanes + slots[slot]
    return outputs.swapaxes(0, 1) if wiring.scan == "columns" else outputs, chips.size, len(chips)


def _chip_order(description: Tables, bands: int, across: int) -> Ints:
    order = _order(description, "chips", bands * across, "block", "the module")
    if len(order) != bands * across:
        raise description.refuse(
            "wiring.chips", f"the module has {bands * across} chips; give a place for each"
        )
    order = order.reshape(bands, across)
    if description.wiring.chips == "serpentine":
        order[1::2] = order[1::2, ::-1].copy()
    return order


def _order(description: Tables, name: str, count: int, item: str, owner: str) -> Ints:
    """The key ``name`` as a list of distinct numbers below ``count``."""
    order = getattr(description.wiring, name)
    if isinstance(order, str):
        return np.arange(count)[:: -1 if order == "reversed" else 1]
    if not order:
        raise description.refuse(f"wiring.{name}", f"list the {name} in use")
    seen: dict[int, int] = {}
    for place, number in enumerate(order):
        if number >= count:
            raise description.refuse(
                f"wiring.{name}",
                f"{item} {place} is on {name[:-1]} {number}, and {owner} has {name} 0 to "
                f"{count - 1}; use one of those",
            )
        if seen.setdefault(number, place) != place:
            raise description.refuse(
                f"wiring.{name}",
                f"{item}s {seen[number]} and {place} are both on {name[:-1]} {number}; "
                "give each its own",
            )
    return np.array(order)
