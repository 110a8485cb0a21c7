"""The light of one frame, and the picture that it makes."""

from collections import Counter
from collections.abc import Callable, Collection
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ledscan.description.layout import Layout
from ledscan.pixels.curves import LUMA_WEIGHTS, ColorPlan

from ..parts.hookup import Bools
from ..parts.model import Exposure, Response
from ..trace import Ints
from .switches import rows_in

__all__ = ["Light", "LightAdder", "Pixels", "name_wrong_pixels"]

# A picture of 8 or 16 bits, indexed [y, x, color].
Pixels = NDArray[np.uint8 | np.uint16]

# How many grayscale steps the gateware's dimming may be from the exact product.
_ROUNDING = 2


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
        values = np.zeros((len(curves), *self._on.shape), np.int64)
        for row, expected in enumerate(self._expected(curves)):
            values[:, row] = [_nearest(curve, self._on[row]) for curve in expected]
        planes = [self._place(values[color % len(curves)])[..., color] for color in range(3)]
        return np.stack(planes, axis=-1).astype(np.uint8)

    def error(self, sent: Pixels) -> int:
        """How far :meth:`picture` is at worst from what the description makes of ``sent``.

        That is ``sent`` itself, but for mono LEDs, brightness, calibration, pixels without an LED
        and values that the chip has too few steps to tell apart. ``sent`` may have 16 bits, which
        all count towards the light that it calls for; the answer is in steps of 8 bits.
        """
        color, seen = self._color, self.picture().astype(np.int64)
        wanted, share = self._wanted(sent)
        worst = 0
        curves = np.broadcast_to(color.grayscale(np.arange(256)), (3, 256))
        bits = 8 * sent.itemsize
        exact = np.broadcast_to(color.grayscale(np.arange(1 << bits), bits), (3, 1 << bits))
        for plane, curve in enumerate(curves):
            gray = np.rint(exact[plane, wanted[..., plane]] * share[..., plane])
            level = curve[_nearest(curve, gray)]
            low, high = curve.searchsorted(level), curve.searchsorted(level, "right") - 1
            worst = max(worst, (low - seen[..., plane]).max(), (seen[..., plane] - high).max())
        return int(worst)

    def wrong(self, sent: Pixels, skip_chains: Collection[int] = ()) -> Bools:
        """Which LEDs, indexed ``[y, x, color]``, gave other light than ``sent`` calls for.

        On-times are compared, so the answer holds after any part of a PWM period. One step of the
        picture is allowed for, and the rounding of brightness and calibration.
        """
        color = self._color
        wanted, share = self._wanted(sent)
        if sent.dtype == np.uint16:
            wanted = (wanted + 128) // 257
        curves = np.broadcast_to(color.grayscale(np.arange(256)), (3, 256))
        expected = self._expected(curves)
        places = np.indices(self._on.shape, np.int64)
        lines, chains = np.asarray(places[0]), np.asarray(places[1])
        rows, on = self._place(lines), self.on_time
        slack = 0 if color.brightness is None and color.gains is None else _ROUNDING
        wrong = np.zeros(sent.shape, bool)
        for plane, curve in enumerate(curves):
            values, part, row = wanted[..., plane], share[..., plane], rows[..., plane]
            least = curve[np.maximum(values - 1, 0)] * part - slack
            most = curve[np.minimum(values + 1, 255)] * part + slack
            low = expected[row, plane, np.maximum(curve.searchsorted(least, "right") - 1, 0)]
            high = expected[row, plane, np.minimum(curve.searchsorted(most), 255)]
            wrong[..., plane] = (on[..., plane] < low) | (on[..., plane] > high)
        return wrong & ~np.isin(self._place(chains), list(skip_chains))

    @property
    def could_shine(self) -> bool:
        """Whether every row was lit for long enough that full scale would have given light."""
        return bool(self._expected(self._color.grayscale(np.array([255]))).all())

    @property
    def clipped(self) -> bool:
        """Whether every row's exposures were too short to tell the brightest values apart."""
        top = int(self._color.grayscale(np.array([255])).max())
        expected = self._expected(np.array([top - 1 - (top >> 6), top]))
        return bool((expected[:, 0] == expected[:, 1]).all())

    def _expected(self, grayscale: Ints) -> Ints:
        """The on-times that these values would have had, with the row as a new first axis."""
        answer = cache(lambda response: response(grayscale))
        expected = np.zeros((len(self._responses), *grayscale.shape), np.int64)
        for row, responses in enumerate(self._responses):
            for response, count in responses.items():
                expected[row] += count * answer(response)
        return expected

    def _wanted(self, sent: Pixels) -> tuple[Ints, NDArray[np.float64]]:
        """Each LED's value, and the share of that value's light that the description leaves it."""
        color, wanted = self._color, sent.astype(np.int64)
        if color.mono:
            wanted = np.repeat(wanted @ LUMA_WEIGHTS >> 3, 3).reshape(sent.shape)
        share = self._place(np.ones_like(self._on)) / 1.0
        if color.brightness is not None:
            share *= color.brightness / 255
        if color.gains is not None:
            share *= color.gains.reshape(*sent.shape[:2], -1) / 255
        return wanted, share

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

    def whole_period(self, gray: Ints) -> Light:
        """The light that these values would give, apart from any frame that was seen."""
        light = self._new_light(0)
        for row, values in enumerate(gray):
            light.add(row, np.where(self._working[row], values, 0), _in_full)
        return light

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


def name_wrong_pixels(wrong: Bools) -> str:
    """Words for what :meth:`Light.wrong` found."""
    pixels = wrong.any(axis=2)
    y, x = np.argwhere(pixels)[0]
    return f"the light is wrong in {pixels.sum()} of {pixels.size} pixels, first at x={x}, y={y}"


def _in_full(grayscale: Ints, /) -> Ints:
    return grayscale


def _nearest(expected: Ints, measured: Ints) -> Ints:
    """For each measured on-time, the value whose expected on-time is closest."""
    levels, first, count = np.unique(expected, return_index=True, return_counts=True)
    middle = np.where(levels == 0, 0, first + count // 2)
    return np.asarray(middle[(levels[:-1] + levels[1:]).searchsorted(2 * measured)])
