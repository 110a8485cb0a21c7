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
    order, traits = description.wiring.colors, description.traits
    # A chip's blue outputs and a connector's blue line keep their places without an LED.
    keeps_blue = traits.lanes > 1 or (
        traits.far_end_first and description.wiring.colors_on == "chains"
    )
    if description.panel.leds == "rg" and not keeps_blue:
        return np.array([order.replace("b", "").index(color) for color in "rg"])
    return np.array([(order + "b").index(color) for color in "rgb"])


def module_outputs(description: Tables, width: int, height: int) -> tuple[Ints, int, int]:
    """The output for each ``[y, x, color]`` of a module, and its number of chips and of bands.

    Where each color has its own chain, this gives one color, whose chain the others follow.
    """
    wiring, lanes = description.wiring, description.traits.lanes
    if wiring.scan == "columns":
        width, height = height, width
    channels = _order(description, "channels", description.channels, "column", "a chip")
    lines = _order(description, "lines", description.panel.scan_lines, "row", "the panel")
    # Which of a row's lines, and which of a pixel's outputs on that line, each color takes.
    line_places, places = np.zeros(1, np.int64), color_places(description)
    if wiring.colors_on == "lines":
        line_places, places = places, line_places
    elif wiring.colors_on == "chains":
        places = np.zeros(1, np.int64)
    _check_lines(description, len(lines), height, per_row=len(line_places))

    if description.traits.far_end_first:
        channels = description.channels - 1 - channels

    # Along a band, the outputs in use are handed out one after the other.
    slots = (lanes * channels[:, None] + np.arange(lanes)).ravel()
    x = np.arange(width)[:, None]
    if wiring.colors_on == "chips":
        across, slot = x // len(slots) * len(places) + places, x % len(slots)
    else:
        across, slot = np.divmod(x * len(places) + places, len(slots))
    y = np.arange(height)[:, None, None]
    band, row = np.divmod(y * len(line_places) + line_places, len(lines))
    chips = _chip_order(description, int(band.max()) + 1, int(across.max()) + 1)

    outputs = chips[band, across] * outputs_per_chip(description)
    outputs += lines[row] * description.channels * lanes + slots[slot]
    return outputs.swapaxes(0, 1) if wiring.scan == "columns" else outputs, chips.size, len(chips)


def _check_lines(description: Tables, lines: int, height: int, *, per_row: int) -> None:
    wiring, most = description.wiring, description.traits.max_lines
    fitting = [per_row * n for n in range(1, most // per_row + 1) if height % n == 0]
    if lines not in fitting:
        side = "width" if wiring.scan == "columns" else "height"
        what = "the number of lines" if per_row == 1 else "the number of lines of each color"
        raise description.refuse(
            "wiring.lines" if isinstance(wiring.lines, tuple) else "panel.scan_lines",
            f"{what} must divide {side} = {height}; use one of {fitting}",
        )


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
