"""The light of one frame, and the picture that it makes."""

from collections import Counter
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ledscan.description.layout import Layout
from ledscan.pixels.curves import LUMA_WEIGHTS, ColorPlan

from ..parts.hookup import Bools
from ..parts.model import Exposure, Response
from ..trace import Ints
from .switches import rows_in

__all__ = ["Light", "LightAdder"]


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
        curves = self._color.grayscale(np.arange(256))
        answer = cache(lambda response: response(curves))
        values = np.zeros((len(curves), *self._on.shape), np.int64)
        for row, responses in enumerate(self._responses):
            if responses:
                expected = sum(count * answer(response) for response, count in responses.items())
                values[:, row] = [_nearest(curve, self._on[row]) for curve in np.asarray(expected)]
        planes = [self._place(values[color % len(curves)])[..., color] for color in range(3)]
        return np.stack(planes, axis=-1).astype(np.uint8)

    def error(self, sent: NDArray[np.uint8]) -> int:
        """How far :meth:`picture` is at worst from what the description makes of ``sent``.

        That is ``sent`` itself, but for mono LEDs, brightness, calibration, pixels without an LED
        and values that the chip has too few steps to tell apart.
        """
        color, seen = self._color, self.picture().astype(np.int64)
        wanted = sent.astype(np.int64)
        if color.mono:
            wanted = np.repeat(wanted @ LUMA_WEIGHTS >> 3, 3).reshape(sent.shape)
        share = self._place(np.ones_like(self._on)) / 1.0
        if color.brightness is not None:
            share *= color.brightness / 255
        if color.gains is not None:
            share *= color.gains.reshape(*sent.shape[:2], -1) / 255
        worst = 0
        curves = np.broadcast_to(color.grayscale(np.arange(256)), (3, 256))
        for plane, curve in enumerate(curves):
            level = curve[_nearest(curve, np.rint(curve[wanted[..., plane]] * share[..., plane]))]
            low, high = curve.searchsorted(level), curve.searchsorted(level, "right") - 1
            worst = max(worst, (low - seen[..., plane]).max(), (seen[..., plane] - high).max())
        return int(worst)

    def _place(self, by_row: Ints) -> Ints:
        values = np.moveaxis(by_row, 0, 2).reshape(self._layout.pixel.shape)
        return self._layout.place(values, *self._size)


class LightAdder:
    """Adds each exposure to the rows that had power, and starts a new ``Light`` for each frame.

    ``working`` says which outputs have an LED that works, indexed ``[line, chain, chip, output]``.

    Attributes
    ----------
    present, earlier
        The light of the frame on show, and of the last one before it that had every row lit.
    """

    def __init__(
        self,
        new_light: Callable[[int], Light],
        working: Bools,
        on_frame: Callable[[Light], object] | None,
    ) -> None:
        self._new_light, self._working, self._on_frame = new_light, working, on_frame
        self.frame: int | None = None
        self.present = self.earlier = new_light(0)

    def turn_to(self, frame: int, start_ps: int) -> None:
        """What is added next belongs to ``frame``. If that is a new one, the present one ends."""
        if frame == self.frame:
            return
        if self.frame is not None and self._on_frame:
            self._on_frame(self.present)
        if self.present.sweeps:
            self.earlier = self.present
        self.frame, self.present = frame, self._new_light(start_ps)

    def add(self, exposure: Exposure, times: list[int], masks: list[int]) -> None:
        """The rows changed at ``times``; ``masks`` are those with power before and after each."""
        left = exposure.on
        for time_ps, mask in zip([*times, None], masks, strict=True):
            part = left
            if time_ps is not None:
                edges = exposure.edges_ps.searchsorted(time_ps)
                part = np.clip(edges - (exposure.on - left), 0, left)
                left = left - part
            response = exposure.response if mask == masks[0] else None
            for row in rows_in(mask):
                self.present.add(row, np.where(self._working[row], part, 0), response)


def _nearest(expected: Ints, measured: Ints) -> Ints:
    """For each measured on-time, the value whose expected on-time is closest."""
    levels, first, count = np.unique(expected, return_index=True, return_counts=True)
    middle = np.where(levels == 0, 0, first + count // 2)
    return np.asarray(middle[(levels[:-1] + levels[1:]).searchsorted(2 * measured)])
