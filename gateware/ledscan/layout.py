"""Which pixel each chip output lights."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .chip import CHANNELS

if TYPE_CHECKING:
    from .description import Description

__all__ = ["UNUSED", "Layout", "lay_out"]

UNUSED = -1


@dataclass(frozen=True, eq=False)
class Layout:
    """Two tables, both indexed ``[chain, chip, line, channel, lane]``, chip 0 nearest the FPGA.

    Attributes
    ----------
    pixel
        ``y * width + x``, or ``UNUSED``.
    color
        0, 1 or 2 for red, green or blue.
    """

    pixel: NDArray[np.int64]
    color: NDArray[np.int64]

    @property
    def chains(self) -> int:
        return int(self.pixel.shape[0])

    @property
    def chips(self) -> int:
        """The chips in each chain."""
        return int(self.pixel.shape[1])

    @property
    def lines(self) -> int:
        return int(self.pixel.shape[2])

    @property
    def lanes(self) -> int:
        return int(self.pixel.shape[4])


def lay_out(description: "Description") -> Layout:
    """The default wiring: blocks of 16 columns, left to right and then top to bottom."""
    panel = description.panel
    if panel.height % panel.scan_lines:
        fitting = [n for n in range(1, 33) if panel.height % n == 0]
        raise description.refuse(
            "panel.scan_lines", f"it must divide height = {panel.height}; use one of {fitting}"
        )
    across = -(-panel.width // CHANNELS)
    blocks = across * (panel.height // panel.scan_lines)
    if blocks % panel.chains:
        fitting = [n for n in range(1, 33) if blocks % n == 0]
        raise description.refuse(
            "panel.chains", f"it must divide the panel's {blocks} chips; use one of {fitting}"
        )
    block, line, channel, lane = np.indices(
        (blocks, panel.scan_lines, CHANNELS, description.family.lanes)
    )
    x = block % across * CHANNELS + channel
    y = block // across * panel.scan_lines + line
    pixel = np.where(x < panel.width, y * panel.width + x, UNUSED)
    shape = (panel.chains, -1, *pixel.shape[1:])
    return Layout(pixel.reshape(shape), lane.reshape(shape))
