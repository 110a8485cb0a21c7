"""Pictures for bringing a panel up, drawn at the panel's own size.

Each function gives frames with their times in seconds, or with ``None`` for a still picture.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageColor, ImageDraw, ImageFont

from ledscan.lib.errors import InputError

from .fitting import Pixels, Size

__all__ = ["WHITE", "Color", "Frame", "grid", "parse_color", "ramps", "scroll", "solid", "walk"]

Color = tuple[int, int, int]
Frame = tuple[Pixels, float | None]

WHITE: Color = (255, 255, 255)
_PRIMARIES: dict[str, Color] = {"red": (255, 0, 0), "green": (0, 255, 0), "blue": (0, 0, 255)}
_GRID_STEP = 8
_WALK_S = 0.1
# The time in which text moves by one dot of its font.
_SCROLL_S = 0.05
_MAX_LETTERS = 1000


def parse_color(flag: str, text: str) -> Color:
    """A color of CSS, or ``R,G,B``. Unlike in CSS, green is as bright as red and blue."""
    plain = text.strip().lower()
    try:
        parts = ImageColor.getrgb(f"rgb({plain})" if plain[:1].isdigit() else plain)
    except ValueError:
        parts = None
    if parts is None or len(parts) != 3 or max(parts) > 255:
        raise InputError(
            f"{flag} {text!r}: is no color; use a name such as red, three numbers from 0 to 255 "
            "such as 255,128,0, or '#ff8000'"
        )
    return _PRIMARIES.get(plain, (parts[0], parts[1], parts[2]))


def _paint(lit: NDArray[np.bool_], color: Color) -> Pixels:
    return np.where(lit[..., None], color, 0).astype(np.uint8)


def solid(size: Size, color: Color) -> Iterator[Frame]:
    yield _paint(np.ones(size[::-1], bool), color), None


def ramps(size: Size, *, mono: bool) -> Iterator[Frame]:
    """From black to full along the longer side: gray, then red, green and blue if there is room."""
    across, along = sorted(size)
    colors = [WHITE] if mono or across < 4 else [WHITE, *_PRIMARIES.values()]
    bands = np.array(colors)[np.arange(across) * len(colors) // across]
    # With 16 bits, a long panel gets a new level in each column if its design takes them.
    levels = np.linspace(0, 257, along)
    picture = np.rint(bands[:, None] * levels[:, None]).astype(np.uint16)
    yield (picture if size[0] >= size[1] else picture.swapaxes(0, 1)), None


def grid(size: Size, color: Color) -> Iterator[Frame]:
    """A border, every eighth row and column, and a short diagonal in the top left cell."""
    y, x = np.indices(size[::-1])
    lit = (x % _GRID_STEP == 0) | (y % _GRID_STEP == 0) | (x == size[0] - 1) | (y == size[1] - 1)
    yield _paint(lit | (x == y) & (x < _GRID_STEP // 2), color), None


def walk(size: Size, color: Color) -> Iterator[Frame]:
    """One pixel at a time, row by row from the top left."""
    for place in np.ndindex(size[::-1]):
        picture = np.zeros((*size[::-1], 3), np.uint8)
        picture[place] = color
        yield picture, _WALK_S


def scroll(size: Size, text: str, color: Color) -> Iterator[Frame]:
    """The text comes in at the right and leaves at the left. Bad text is refused at once."""
    width, height = size
    ink = _ink(text)
    scale = max(height // (len(ink) + 2), 1)
    # A panel that is lower than the letters loses their tails.
    ink = ink.repeat(scale, axis=0).repeat(scale, axis=1)[:height]
    above = (height - len(ink)) // 2
    strip = np.pad(ink, ((above, height - len(ink) - above), (width, width)))
    return (
        (_paint(strip[:, left : left + width], color), _SCROLL_S / scale)
        for left in range(1, strip.shape[1] - width + 1)
    )


def _ink(text: str) -> NDArray[np.bool_]:
    """The text in Pillow's bitmap font, which stays sharp on LEDs, without blank margins."""
    line = " ".join(text.split())
    if not 0 < len(line) <= _MAX_LETTERS:
        raise InputError(f"--text: has {len(line):,} letters; give 1 to {_MAX_LETTERS:,}")
    if strange := [letter for letter in line if ord(letter) > 255 or not letter.isprintable()]:
        raise InputError(
            f"--text: the font has no {strange[0]!r}; use Western European letters, or send a GIF"
        )
    font = ImageFont.load_default_imagefont()
    _, _, right, bottom = font.getbbox(line)
    image = Image.new("1", (right, bottom))
    ImageDraw.Draw(image).text((0, 0), line, 1, font)
    return np.asarray(image.crop(image.getbbox()), bool)
