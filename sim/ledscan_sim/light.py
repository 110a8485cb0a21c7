"""The light of one frame, and the picture that it makes."""

from collections import Counter
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ledscan.color import ColorPlan
from ledscan.layout import UNUSED, Layout

from .model import Response
from .trace import Ints

__all__ = ["Light"]


class Light:
    """The time for which each LED was on while one frame was shown.

    Attributes
    ----------
    start_ps
        When the frame's first exposure began.
    """

    def __init__(
        self, layout: Layout, size: tuple[int, int], color: ColorPlan, start_ps: int
    ) -> None:
        self.start_ps = start_ps
        self._layout, self._size, self._color = layout, size, color
        outputs = layout.pixel[0, 0, 0].size
        self._on = np.zeros((layout.lines, layout.chains, layout.chips, outputs), np.int64)
        self._responses: list[Counter[Response]] = [Counter() for _ in range(layout.lines)]

    def add(self, row: int, on: Ints, response: Response | None) -> None:
        """Add on-times to a row. ``response`` says what other values would have given."""
        self._on[row] += on
        if response is not None:
            self._responses[row][response] += 1

    @property
    def sweeps(self) -> int:
        """How often every row has been lit."""
        return min(responses.total() for responses in self._responses)

    @property
    def on_time(self) -> Ints:
        """Grayscale clocks, indexed ``[y, x, color]``. A whole PWM period gives the GS values."""
        return self._place(self._on)

    def picture(self) -> NDArray[np.uint8]:
        """The 8-bit picture that gives this light, indexed ``[y, x, color]``.

        After part of a PWM period several dark values give the same light; the middle one is
        taken, except that no light at all is black.
        """
        answer = cache(lambda response: response(self._color.curve))
        values = np.zeros_like(self._on)
        for row, responses in enumerate(self._responses):
            if responses:
                expected = sum(count * answer(response) for response, count in responses.items())
                values[row] = _nearest(np.asarray(expected), self._on[row])
        return self._place(values).astype(np.uint8)

    def _place(self, by_row: Ints) -> Ints:
        layout, (width, height) = self._layout, self._size
        values = np.moveaxis(by_row, 0, 2).reshape(layout.pixel.shape)
        used = layout.pixel != UNUSED
        picture = np.zeros((height * width, 3), np.int64)
        picture[layout.pixel[used], layout.color[used]] = values[used]
        return picture.reshape(height, width, 3)


def _nearest(expected: Ints, measured: Ints) -> Ints:
    """For each measured on-time, the value whose expected on-time is closest."""
    levels, first, count = np.unique(expected, return_index=True, return_counts=True)
    middle = np.where(levels == 0, 0, first + count // 2)
    return np.asarray(middle[(levels[:-1] + levels[1:]).searchsorted(2 * measured)])
