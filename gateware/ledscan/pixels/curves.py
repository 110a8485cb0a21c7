"""The color plan: from a pixel's value to a grayscale value, as tables."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from amaranth.lib import data

from ..description.base import Tables
from ..description.csvfile import read_sheet
from ..lib.arrays import Floats, Ints

__all__ = ["DITHER_LATENCY", "LUMA_WEIGHTS", "PRODUCT_LATENCY", "ColorPlan", "plan_color"]


# In eighths: near to Rec. 601, and exact for gray.
LUMA_WEIGHTS = (2, 5, 1)
PRODUCT_LATENCY = 4
DITHER_LATENCY = 2
# Dithering adds this many bits to the chip's, up to a limit.
_DITHERED_BITS, _MOST_BITS = 4, 16


def _light(gamma: float | str, value: Floats) -> Floats:
    """The share of full light for values from 0 to 1."""
    if gamma == "cie1931":
        lightness = 100 * value
        return np.where(lightness <= 8, lightness * 27 / 24389, ((lightness + 16) / 116) ** 3)
    if gamma == "srgb":
        return np.where(value <= 0.04045, value / 12.92, ((value + 0.055) / 1.055) ** 2.4)
    return np.asarray(value ** float(gamma))


@dataclass(frozen=True, eq=False)
class ColorPlan:
    """
    Attributes
    ----------
    bits
        The bits of a color on the way in.
    gs_bits, depth
        The bits of the chip's grayscale value, and those of the curve, which has more to dither.
    offset_counts
        The chip's counts that are added to each value above 0.
    gammas
        One for each color, or one for all.
    brightness
        The dimmer's level after reset, 0 to 255, if there is a dimmer.
    gains
        The calibration, 0 to 255, indexed ``[pixel, color]`` with one color if all are alike.
    """

    bits: int
    gs_bits: int
    mono: bool
    gammas: tuple[float | str, ...]
    brightness: int | None
    gains: Ints | None
    dithered: bool = False
    offset_counts: int = 0

    @property
    def depth(self) -> int:
        return min(self.gs_bits + _DITHERED_BITS, _MOST_BITS) if self.dithered else self.gs_bits

    @property
    def count(self) -> int:
        """One of the chip's counts, in the curve's steps."""
        return 1 << self.depth - self.gs_bits

    @property
    def layout(self) -> data.StructLayout:
        """A pixel's color on the way in."""
        return data.StructLayout(dict.fromkeys("rgb", self.bits))

    @property
    def stored(self) -> data.ArrayLayout:
        """A pixel's color in the frame store."""
        return data.ArrayLayout(self.bits, 1 if self.mono else 3)

    def light(self, values: Floats) -> Floats:
        """The share of full light for values from 0 to 1, indexed ``[gamma, value]``."""
        return np.array([_light(gamma, values) for gamma in self.gammas])

    def curve(self, values: Ints, bits: int = 8) -> Ints:
        """The exact curve at values of ``bits`` bits, indexed ``[gamma, value]``.

        It ends on a whole count, and leaves room for the offset.
        """
        top = ((1 << self.gs_bits) - 1 - self.offset_counts) * self.count
        return np.asarray(np.rint(self.light(values / ((1 << bits) - 1)) * top)).astype(np.int64)

    def with_offset(self, gray: Ints) -> Ints:
        return np.where(gray > 0, gray + self.offset_counts * self.count, 0)

    def grayscale(self, values: Ints, bits: int = 8) -> Ints:
        """What the chips show for these values at full brightness, in ``depth`` bits."""
        return self.with_offset(self.curve(values, bits))

    @cached_property
    def curves(self) -> Ints:
        """Indexed ``[gamma, upper 8 bits]``: the grayscale value where the lower bits are 0."""
        return self.curve(np.arange(256) << self.bits - 8, self.bits)

    @cached_property
    def slopes(self) -> Ints:
        """For 16 bits: the lower 8 add ``slope * lower >> 8``, which is exact for 0 and 255."""
        rise = self.curve(np.arange(256) << 8 | 255, 16) - self.curves
        return -(-256 * rise // 255)

    @property
    def slope_bits(self) -> int:
        return int(self.slopes.max()).bit_length() if self.bits > 8 else 0

    @property
    def latency(self) -> int:
        """The cycles from a value to its gray, before any dithering."""
        products = (self.gains is not None) + (self.brightness is not None)
        interpolation = PRODUCT_LATENCY + 1 if self.bits > 8 else 0
        after = products * PRODUCT_LATENCY + bool(self.offset_counts)
        return 1 + (interpolation or bool(after)) + after

    @property
    def full_latency(self) -> int:
        """The most cycles from a value to the chip's word."""
        return self.latency + (DITHER_LATENCY if self.dithered else 0)

    @property
    def memories(self) -> list[tuple[int, int]]:
        tables = [(self.curves.size, self.depth + self.slope_bits)]
        if self.gains is not None:
            tables.append((len(self.gains), 8 * self.gains.shape[1]))
        return tables


def plan_color(description: Tables) -> ColorPlan:
    color, mono = description.color, description.panel.mono
    gammas = color.gamma if len(set(color.gamma)) > 1 else color.gamma[:1]
    if mono and len(gammas) > 1:
        raise description.refuse("color.gamma", "mono LEDs have one curve; give one value")
    if color.offset_counts > (most := (1 << description.gs_bits) // 4):
        raise description.refuse(
            "color.offset_counts", f"the chip has {description.gs_bits} bits; use {most} at most"
        )
    return ColorPlan(
        bits=color.bits,
        gs_bits=description.gs_bits,
        mono=mono,
        gammas=gammas,
        brightness=None if color.brightness is None else round(255 * color.brightness),
        gains=_read_gains(description) if color.calibration else None,
        dithered=color.dither,
        offset_counts=color.offset_counts,
    )


def _read_gains(description: Tables) -> Ints:
    panel = description.panel
    forms = [("x", "y", "r", "g", "b"), ("x", "y", "gain")]
    sheet = read_sheet(
        description.find_file("color.calibration"),
        *(forms[1:] if panel.mono else forms),
        most=panel.pixels,
        fractions=("r", "g", "b", "gain"),
        note='the LEDs are mono ([panel] leds = "mono")' if panel.mono else "",
    )
    pixels = sheet.pixels(panel.width, panel.height)
    names = list(sheet.columns)[2:]
    gains = np.full((panel.pixels, len(names)), 255, np.int64)
    for color, name in enumerate(names):
        gains[pixels, color] = np.rint(255 * sheet.within(name, 1, "it is a share of full light"))
    return gains[:, :1] if (gains == gains[:, :1]).all() else gains
