"""Where a picture of one size goes on a panel of another."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PIL import Image

__all__ = ["FITS", "Fitting", "Pixels", "Size"]

# A picture of 8 or 16 bits, indexed [y, x, color].
Pixels = NDArray[np.uint8 | np.uint16]
Size = tuple[int, int]

FITS = ("contain", "cover", "stretch")


@dataclass(frozen=True)
class Fitting:
    """A ``source`` of that width and height on a ``panel``, in one of the ways in ``FITS``."""

    source: Size
    panel: Size
    fit: str

    def __post_init__(self) -> None:
        if self.fit not in FITS:
            raise ValueError(f"fit must be one of {FITS}, not {self.fit!r}")

    @property
    def _scales(self) -> tuple[float, float]:
        return self.panel[0] / self.source[0], self.panel[1] / self.source[1]

    @property
    def enlarges(self) -> bool:
        return min(self._scales) >= 1

    @property
    def part(self) -> tuple[float, float]:
        """The size of the middle part of the source that shows."""
        if self.fit != "cover":
            return self.source
        (width, height), scale = self.source, max(self._scales)
        return min(self.panel[0] / scale, width), min(self.panel[1] / scale, height)

    @property
    def size(self) -> Size:
        """The size of that part on the panel."""
        if self.fit != "contain":
            return self.panel
        width, height = (max(1, round(side * min(self._scales))) for side in self.source)
        return width, height

    def resize(self, image: Image.Image) -> Image.Image:
        # Pixel art that is enlarged keeps its hard edges.
        method = Image.Resampling.NEAREST if self.enlarges else Image.Resampling.LANCZOS
        width, height = self.part
        left, top = (self.source[0] - width) / 2, (self.source[1] - height) / 2
        return image.resize(self.size, method, (left, top, left + width, top + height))

    def pad(self, pixels: Pixels) -> Pixels:
        """Put black bars around the resized picture."""
        across, down = self.panel[0] - self.size[0], self.panel[1] - self.size[1]
        bars = [(room // 2, room - room // 2) for room in (down, across, 0)]
        return np.pad(pixels, bars)
