"""The light of one frame, and the picture that it makes."""

from collections import Counter
from collections.abc import Callable, Collection
from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ledscan.description.layout import Layout
from ledscan.lib.arrays import Floats
from ledscan.pixels.curves import LUMA_WEIGHTS, ColorPlan
from ledscan.pixels.dither.plan import DitherPlan

from ..parts.hookup import Bools
from ..parts.model import Exposure, Response
from ..trace import Ints
from .switches import rows_in

__all__ = ["Light", "LightAdder", "PeriodSum", "Pixels", "name_wrong_pixels"]

# A picture of 8 or 16 bits, indexed [y, x, color].
Pixels = NDArray[np.uint8 | np.uint16]

# How many grayscale steps the gateware's dimming may be from the exact product.
_ROUNDING = 2
# The most pulses of the low bits that a dithered period has, if it is cut short.
_MOST_PULSES = 4
# No dither cycle has more periods than this.
_MOST_PERIODS = 1024


class Light:
    """The time for which each LED was on while one frame was shown.

    Attributes
    ----------
    start_ps
        When the frame's first exposure began.
    doubt
        With dithering, the counts by which an on-time may miss its value's exact share of light.
    """

    def __init__(
        self, layout: Layout, size: tuple[int, int], color: ColorPlan, start_ps: int
    ) -> None:
        self.start_ps = start_ps
        self.doubt: int | None = None
        self._layout, self._size, self._color = layout, size, color
        outputs = layout.pixel[0, 0, 0].size
        self._on = np.zeros((layout.lines, layout.chains, layout.chips, outputs), np.int64)
        self._responses: list[Counter[Response]] = [Counter() for _ in range(layout.lines)]

    def add(self, row: int, on: Ints, response: Response | None) -> None:
        """Add on-times to a row. ``response`` says what other values would have given."""
        self._on[row] += on
        if response is not None:
            self._responses[row][response] += 1

    def __add__(self, later: Self) -> Self:
        """The light of both, which counts as the later frame's."""
        both = copy(later)
        both._on = self._on + later._on
        both._responses = [a + b for a, b in zip(self._responses, later._responses, strict=True)]
        return both

    def resembles(self, other: Self) -> bool:
        """Whether the two differ by no more than dithering can make them: two counts a sweep."""
        own, others = (
            light._on / np.reshape([row.total() for row in light._responses], (-1, 1, 1, 1))
            for light in (self, other)
        )
        return bool(np.abs(own - others).max() <= 2)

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
        exact = np.broadcast_to(color.curve(np.arange(1 << bits), bits), (3, 1 << bits))
        for plane, curve in enumerate(curves):
            gray = np.rint(exact[plane, wanted[..., plane]] * share[..., plane])
            level = curve[_nearest(curve, color.with_offset(gray.astype(np.int64)))]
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
        curves = np.broadcast_to(color.curve(np.arange(256)), (3, 256))
        expected, doubt = self._expected(color.with_offset(curves)), self.doubt
        if doubt is None:
            doubt = _doubt(self.sweeps) if color.dithered else 0
        places = np.indices(self._on.shape, np.int64)
        lines, chains = np.asarray(places[0]), np.asarray(places[1])
        rows, on = self._place(lines), self.on_time
        products = (color.brightness is not None) + (color.gains is not None)
        # Each factor has 8 bits, and is 0.4% off at worst.
        slack, spread = _ROUNDING if products else 0, products / 255
        wrong = np.zeros(sent.shape, bool)
        for plane, curve in enumerate(curves):
            values, part, row = wanted[..., plane], share[..., plane], rows[..., plane]
            least = curve[np.maximum(values - 1, 0)] * part * (1 - spread) - slack
            most = curve[np.minimum(values + 1, 255)] * part * (1 + spread) + slack
            low = expected[row, plane, np.maximum(curve.searchsorted(least, "right") - 1, 0)]
            high = expected[row, plane, np.minimum(curve.searchsorted(most), 255)]
            wrong[..., plane] = (on[..., plane] < low - doubt) | (on[..., plane] > high + doubt)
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

    def _expected(self, grayscale: Ints) -> Floats:
        """The on-times that these values would have had, with the row as a new first axis."""
        kinds = list(dict.fromkeys(response for row in self._responses for response in row))
        counts = np.array([[row[kind] for kind in kinds] for row in self._responses], float)
        answers = np.array([self._on_time(kind, grayscale) for kind in kinds], float)
        # Unlike `@`, this adds up each column in the same order, so equal values stay equal.
        return np.asarray(np.einsum("rk,k...->r...", counts, answers.reshape(-1, *grayscale.shape)))

    def _on_time(self, response: Response, grayscale: Ints) -> Ints | Floats:
        """A dithered value calls for light in proportion, between two whole counts a sweep."""
        if not self._color.dithered:
            return response(grayscale)
        unit = self._color.count << response.low_bits
        counts, rest = np.divmod(grayscale, unit)
        below, above = (response(counts + more << response.low_bits) for more in (0, 1))
        return np.asarray(below + (above - below) * rest / unit)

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


class PeriodSum:
    """Adds up the PWM periods of a dithered picture, which the pins show as frames.

    Every dither cycle has a power of two of them, so the sum is published at each such number.
    A period that differs too much from the one before begins a new sum.
    """

    def __init__(self) -> None:
        self._from_ps = self._first_ps = self._periods = 0
        self._dither: DitherPlan | None = None
        self._last: Light | None = None
        self._sum: Light | None = None
        self._published: Light | None = None

    def begin(self, time_ps: int, dither: DitherPlan) -> None:
        """A picture came on show at this time, which tells even the smallest change apart."""
        self._from_ps, self._dither = time_ps, dither
        if self._first_ps < time_ps:
            self._forget()

    def add(self, period: Light) -> None:
        """Take a period that is over."""
        if not period.sweeps or period.start_ps < self._from_ps:
            return
        if not (self._last and self._last.sweeps == period.sweeps and period.resembles(self._last)):
            self._forget()
            self._first_ps = period.start_ps
        self._last, self._periods = period, self._periods % _MOST_PERIODS + 1
        self._sum = self._sum + period if self._sum and self._periods > 1 else copy(period)
        if (
            self._periods.bit_count() == 1
            and self._sum.sweeps >= (self._published or period).sweeps
        ):
            self._published = self._sum
            # A controller that does not dither may round each period by a count.
            doubt = _doubt(period.sweeps) + self._periods
            self._sum.doubt = self._dither.doubt(self._periods) if self._dither else doubt

    def around(self, period: Light) -> Light:
        """The sum, unless ``period`` shows another picture."""
        if self._published and self._last and period.sweeps and period.resembles(self._last):
            return self._published
        return period

    def _forget(self) -> None:
        self._last = self._sum = self._published = None
        self._first_ps = self._periods = 0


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
            light.add(row, np.where(self._working[row], values, 0), _InFull())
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


@dataclass(frozen=True)
class _InFull:
    """The response of a whole PWM period."""

    low_bits: int = 0

    def __call__(self, grayscale: Ints, /) -> Ints:
        return grayscale


def _doubt(sweeps: int) -> int:
    """How far dithering can take the on-time of one period, or of a part of one."""
    return sweeps + min(sweeps, _MOST_PULSES)


def _nearest(expected: Ints | Floats, measured: Ints) -> Ints:
    """For each measured on-time, the value whose expected on-time is closest."""
    levels, first, count = np.unique(expected, return_index=True, return_counts=True)
    middle = np.where(levels == 0, 0, first + count // 2)
    return np.asarray(middle[(levels[:-1] + levels[1:]).searchsorted(2 * measured)])
