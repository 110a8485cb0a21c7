"""A panel's light in a terminal."""

import shutil
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

__all__ = ["LiveView"]


class LiveView:
    """Draws each picture over the one before, two pixels to a character."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._lines = stream, 0

    def draw(self, picture: NDArray[np.uint8]) -> None:
        columns, rows = shutil.get_terminal_size()
        height, width, _ = picture.shape
        skip = max(-(-width // max(columns, 1)), -(-height // max(2 * rows - 4, 1)))
        pixels = picture[::skip, ::skip]
        pixels = np.pad(pixels, ((0, len(pixels) % 2), (0, 0), (0, 0)))
        cell = "\x1b[38;2;{};{};{}m\x1b[48;2;{};{};{}m\N{UPPER HALF BLOCK}"
        pairs = np.concat([pixels[0::2], pixels[1::2]], axis=2).tolist()
        text = "".join("".join(cell.format(*pair) for pair in row) + "\x1b[0m\n" for row in pairs)
        back_to_top = f"\x1b[{self._lines}F" if self._lines else ""
        self._stream.write(back_to_top + text)
        self._stream.flush()
        self._lines = len(pairs)
