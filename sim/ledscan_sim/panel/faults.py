"""Faults to put into a virtual panel."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ledscan.description.layout import Layout

from ..parts.hookup import Bools

__all__ = ["Faults"]


@dataclass(frozen=True, kw_only=True)
class Faults:
    """What is wrong with a panel.

    Attributes
    ----------
    dead
        Open LEDs, as ``(x, y, color)`` with color 0, 1 or 2, and 0 for a mono LED.
    lengths
        For a chain, the chips that it really has.
    broken
        For a chain, the first chip that its data does not reach. Its far end stays low.
    hot
        Overheated chips, as ``(chain, chip)``.
    """

    dead: Sequence[tuple[int, int, int]] = ()
    lengths: Mapping[int, int] = field(default_factory=dict)
    broken: Mapping[int, int] = field(default_factory=dict)
    hot: Sequence[tuple[int, int]] = ()

    def working(self, layout: Layout, width: int) -> Bools:
        """Which outputs have an LED that works, indexed ``[line, chain, chip, output]``."""
        dead = [3 * (y * width + x) + color for x, y, color in self.dead]
        working = layout.used & ~np.isin(3 * layout.pixel + layout.color, dead)
        return np.moveaxis(working, 2, 0).reshape(layout.lines, layout.chains, layout.chips, -1)
