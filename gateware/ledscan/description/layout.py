"""Which pixel each chip output lights."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

__all__ = ["UNUSED", "Layout"]

UNUSED = -1


@dataclass(frozen=True, eq=False)
class Layout:
    """Two tables, both indexed ``[chain, chip, line, channel, lane]``, chip 0 nearest the FPGA.

    Attributes
    ----------
    pixel
        ``y * width + x``, or ``UNUSED``.
    color
        0, 1 or 2 for red, green or blue; 0 for every mono LED.
    tiles
        The pixel for each ``[tile, y, x]`` of the equal modules that the panel is made of, if
        those are known.
    """

    pixel: NDArray[np.int64]
    color: NDArray[np.int64]
    mono: bool
    tiles: NDArray[np.int64] | None = None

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

    @property
    def used(self) -> NDArray[np.bool_]:
        return np.asarray(self.pixel != UNUSED)

    def color_along(self, *axes: int) -> NDArray[np.int64]:
        """The highest color of the LEDs along these axes, or ``UNUSED`` where there are none."""
        return np.asarray(self.color.max(axes, where=self.used, initial=UNUSED))

    def mixes_colors(self, *axes: int) -> bool:
        """Whether LEDs that differ only along these axes are ever of different colors."""
        highest = np.expand_dims(self.color_along(*axes), axes)
        return bool((self.used & (self.color != highest)).any())

    def place(self, values: NDArray[np.int64], width: int, height: int) -> NDArray[np.int64]:
        """Turn a value for each output into a picture, ``[y, x, color]``. Mono LEDs are white."""
        picture = np.zeros((height * width, 1 if self.mono else 3), np.int64)
        picture[self.pixel[self.used], self.color[self.used]] = values[self.used]
        return np.broadcast_to(picture, (height * width, 3)).reshape(height, width, 3).copy()
