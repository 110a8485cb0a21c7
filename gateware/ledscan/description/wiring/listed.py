"""Wiring that a file lists pixel by pixel."""

import numpy as np
from numpy.typing import NDArray

from ..base import Tables
from ..csvfile import first_repeat, read_sheet
from ..layout import UNUSED
from .module import color_places

__all__ = ["listed_outputs"]

MAX_CHIPS = 1024
_FILE_KEYS = ("file", "chips_per_chain", "colors", "colors_on")


def listed_outputs(description: Tables) -> tuple[NDArray[np.int64], int]:
    """The output for each ``[y, x, color]`` of the picture, and the chips in a chain."""
    panel, wiring, lanes = description.panel, description.wiring, description.traits.lanes
    others = [name for name in description.changed("wiring") if name not in _FILE_KEYS]
    description.refuse_unused("wiring", others, "beside a wiring file")
    forms: list[tuple[str, ...]] = [("x", "y", "chain", "chip", "line", "channel")]
    note = f"[panel] chains is {panel.chains}"
    if panel.chains == (3 if wiring.colors_on == "chains" else 1):
        forms, note = [*forms, ("x", "y", "chip", "line", "channel")], ""
    sheet = read_sheet(description.find_file("wiring.file"), *forms, most=panel.pixels, note=note)
    places = color_places(description)
    per_line = description.channels * lanes
    stride = lanes if len(places) == lanes else 1

    pixel = sheet.pixels(panel.width, panel.height)
    chain = sheet.chain(panel.chains)
    chip = sheet.index("chip", MAX_CHIPS, f"a chain may have {MAX_CHIPS:,} chips")[:, None]
    line = sheet.index("line", panel.scan_lines, f"[panel] scan_lines is {panel.scan_lines}")
    channel = sheet.index("channel", per_line // stride, "the chip has no such channel")[:, None]
    chains = chain[:, None]
    if wiring.colors_on == "chains" and not panel.mono:
        if "chain" in sheet.columns:
            sheet.index("chain", panel.chains - 2, "a pixel takes this chain and the next two")
        chains, slot = chains + places, channel
    elif wiring.colors_on == "chips":
        chip, slot = chip + places, channel
    else:
        chip, slot = np.divmod(chip * per_line + channel * stride + places, per_line)

    def where(row: int) -> str:
        return f"pixel ({pixel[row] % panel.width}, {pixel[row] // panel.width})"

    chips = wiring.chips_per_chain or int(chip.max()) + 1
    for row in np.flatnonzero(chip.max(axis=1) >= chips)[:1]:
        raise sheet.refuse(
            row,
            f"{where(row)} is on chip {chip[row].max()}, off the end of chain {chain[row]}, whose "
            f"last chip is {chips - 1}; move it, or raise [wiring] chips_per_chain",
        )
    number = ((chains * chips + chip) * panel.scan_lines + line[:, None]) * per_line + slot
    if twice := first_repeat(number):
        earlier, row = twice
        raise sheet.refuse(
            row,
            f"{where(row)} on chain {chain[row]}, chip {chip[row].min()}, line {line[row]}, "
            f"channel {channel[row, 0]} shares an output with {where(earlier)} of line "
            f"{sheet.lines[earlier]}; give each its own",
        )
    outputs = np.full((panel.pixels, len(places)), UNUSED, np.int64)
    outputs[pixel] = number
    return outputs.reshape(panel.height, panel.width, -1), chips
