"""A graph of light against input value."""

import math
from collections.abc import Mapping

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ledscan.lib.arrays import Floats
from ledscan.plan import Plan
from ledscan_sim.board.response import Response

__all__ = ["draw_response"]

# It is drawn this many times larger and then reduced, which smooths the lines.
_SCALE = 2
_SIZE = 960, 440
_TOP, _BOTTOM = 92, 388
_DARKEST = 12
_COLORS = "#000000", "#56b4e9", "#009e73", "#e69f00", "#d55e00"
_GRID, _TEXT = "#dddddd", "#222222"

Point = tuple[float, float]


class _Sheet:
    def __init__(self) -> None:
        self.image = Image.new("RGB", (_SCALE * _SIZE[0], _SCALE * _SIZE[1]), "white")
        self._draw = ImageDraw.Draw(self.image)

    def text(self, at: Point, text: str, anchor: str, size: int = 13) -> None:
        font = ImageFont.load_default(_SCALE * size)
        self._draw.text((_SCALE * at[0], _SCALE * at[1]), text, _TEXT, font, anchor)

    def line(self, points: list[Point], color: str, width: float = 1) -> None:
        scaled = [(_SCALE * x, _SCALE * y) for x, y in points]
        self._draw.line(scaled, color, round(_SCALE * width), "curve")


def draw_response(response: Response, plan: Plan) -> Image.Image:
    """The darkest values on the left, and all of them on logarithmic axes on the right."""
    curves = {"still": response.still}
    curves |= {f"{hz:g} frames/s": light for hz, light in response.moving.items()}
    sheet, panel = _Sheet(), plan.description.panel
    title = (
        f"{panel.chip.upper()}, {panel.scan_lines} scan lines, "
        f"{'with' if plan.dither else 'without'} dithering: an LED's light in counts a second"
    )
    sheet.text((20, 14), title, "lt", 16)
    for number, name in enumerate(curves):
        left = 20 + 140 * number
        sheet.line([(left, 48), (left + 28, 48)], *_pen(number, len(curves)))
        sheet.text((left + 34, 48), name, "lm")

    values, lights = response.values.astype(float), np.array(list(curves.values()))
    dark = values <= _DARKEST
    step = _round_step(lights[:, dark].max(initial=1) / 5)
    top = step * math.ceil(lights[:, dark].max(initial=1) / step)
    _pane(
        sheet,
        (80, 460),
        "The darkest values",
        {value: value / _DARKEST for value in range(0, _DARKEST + 1, 2)},
        {light: light / top for light in np.arange(0, 1.001 * top, step).tolist()},
        [(values[dark] / _DARKEST, light[dark] / top) for light in lights],
    )

    lit = lights[lights > 0]
    low, high = math.floor(math.log10(lit.min(initial=1e9))), math.log10(lit.max(initial=1))
    low, decades = min(low, math.ceil(high) - 1), max(math.ceil(high) - low, 1)
    shown = (lights > 0) & (values > 0)
    _pane(
        sheet,
        (560, 940),
        "All values that give light, on logarithmic scales",
        {value: math.log(value, 255) for value in (1, 2, 4, 8, 16, 32, 64, 128, 255)},
        {10.0 ** (low + decade): decade / decades for decade in range(decades + 1)},
        [
            (np.log(values[on]) / math.log(255), (np.log10(light[on]) - low) / decades)
            for light, on in zip(lights, shown, strict=True)
        ],
    )
    return sheet.image.reduce(_SCALE)


def _pane(
    sheet: _Sheet,
    sides: Point,
    title: str,
    across: Mapping[int, float],
    up: Mapping[float, float],
    curves: list[tuple[Floats, Floats]],
) -> None:
    """The marks of the axes and the curves are placed from 0 to 1."""
    left, right = sides

    def at(x: float, y: float) -> Point:
        return left + x * (right - left), _BOTTOM - y * (_BOTTOM - _TOP)

    sheet.text((left, _TOP - 8), title, "lb")
    sheet.text(((left + right) / 2, _BOTTOM + 26), "Input value", "mt")
    for value, x in across.items():
        sheet.line([at(x, 0), at(x, 1)], _GRID)
        sheet.text((at(x, 0)[0], _BOTTOM + 8), str(value), "mt")
    for light, y in up.items():
        sheet.line([at(0, y), at(1, y)], _GRID)
        sheet.text((left - 6, at(0, y)[1]), f"{light:,.10g}", "rm")
    for number, (xs, ys) in enumerate(curves):
        sheet.line(list(map(at, xs.tolist(), ys.tolist())), *_pen(number, len(curves)))


def _pen(number: int, curves: int) -> tuple[str, float]:
    """Each curve is thinner than the one before, so that all show where they coincide."""
    return _COLORS[number % len(_COLORS)], 1.5 * (curves - number)


def _round_step(least: float) -> float:
    """The next of 1, 2, 5, 10 and so on."""
    decade = 10.0 ** math.floor(math.log10(least))
    return next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= least)
