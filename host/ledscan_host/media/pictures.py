"""Users' picture files, fitted to a panel."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps, ImageSequence, UnidentifiedImageError

from ledscan.lib.errors import InputError

__all__ = ["FITS", "Pixels", "fit_picture", "load_frames", "load_picture"]

# A picture of 8 or 16 bits, indexed [y, x, color].
Pixels = NDArray[np.uint8 | np.uint16]

FITS = ("contain", "cover", "stretch")
MAX_PIXELS = 80_000_000
MAX_ANIMATION_BYTES = 1 << 30
# Pillow hands some other formats to outside programs.
_FORMATS = ("PNG", "JPEG", "GIF", "BMP", "WEBP", "TIFF", "PPM")


@contextmanager
def _opened(path: Path) -> Iterator[Image.Image]:
    too_big = InputError(f"{path}: has over {MAX_PIXELS:,} pixels; scale it down first")
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path, formats=_FORMATS) as image:
            if image.width * image.height > MAX_PIXELS:
                raise too_big
            yield image
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise too_big from None
    except UnidentifiedImageError:
        raise InputError(f"{path}: is not a picture; use a PNG, JPEG or GIF file") from None
    except (OSError, SyntaxError, ValueError, EOFError) as error:
        if reason := getattr(error, "strerror", None):
            raise InputError(f"{path}: cannot be read ({reason}); check the path") from None
        raise InputError(f"{path}: is damaged ({error}); save it again") from None


def _as_rgb(image: Image.Image) -> Image.Image:
    if image.mode.startswith("I"):
        # Pillow's own conversion clips 16-bit gray instead of scaling it.
        image = Image.fromarray((np.asarray(image).clip(0, 0xFFFF) >> 8).astype(np.uint8))
    if image.has_transparency_data:
        image = Image.alpha_composite(Image.new("RGBA", image.size, "black"), image.convert("RGBA"))
    return image.convert("RGB")


def _fit(image: Image.Image, size: tuple[int, int], fit: str) -> NDArray[np.uint8]:
    across, down = size[0] / image.width, size[1] / image.height
    scale = min(across, down) if fit == "contain" else max(across, down)
    # Pixel art that is enlarged keeps its hard edges.
    method = Image.Resampling.NEAREST if min(across, down) >= 1 else Image.Resampling.LANCZOS
    if fit == "cover":
        return np.asarray(ImageOps.fit(image, size, method))
    if fit == "stretch":
        return np.asarray(image.resize(size, method))
    width, height = (max(1, round(side * scale)) for side in image.size)
    canvas = Image.new("RGB", size)
    canvas.paste(
        image.resize((width, height), method), ((size[0] - width) // 2, (size[1] - height) // 2)
    )
    return np.asarray(canvas)


def fit_picture(picture: Image.Image | Pixels, size: tuple[int, int], fit: str) -> Pixels:
    """An image or an array as ``[y, x, color]``. An array of the right size is left as it is."""
    if fit not in FITS:
        raise ValueError(f"fit must be one of {FITS}, not {fit!r}")
    if isinstance(picture, Image.Image):
        return _fit(_as_rgb(picture), size, fit)
    if picture.dtype not in (np.uint8, np.uint16) or picture.shape[2:] != (3,) or not picture.size:
        raise ValueError(
            "a picture must be uint8 or uint16, indexed [y, x, color] with 3 colors, "
            f"not {picture.dtype} of shape {picture.shape}"
        )
    if picture.shape[1::-1] == size:
        return picture
    upper = (picture >> 8 * (picture.itemsize - 1)).astype(np.uint8)
    return _fit(Image.fromarray(upper), size, fit)


def load_frames(path: Path, size: tuple[int, int], fit: str) -> list[tuple[Pixels, float | None]]:
    """Each frame of a file with its time in seconds, which is ``None`` for a still picture."""
    with _opened(path) as image:
        count = getattr(image, "n_frames", 1) if image.format in ("GIF", "PNG", "WEBP") else 1
        if count == 1:
            return [(load_picture(path, size, fit), None)]
        if count * max(size[0] * size[1] * 3, image.width * image.height) > MAX_ANIMATION_BYTES:
            raise InputError(f"{path}: its {count:,} frames are too much to hold; pipe it as video")
        frames: list[tuple[Pixels, float | None]] = []
        for frame in ImageSequence.Iterator(image):
            picture, milliseconds = fit_picture(frame, size, fit), frame.info.get("duration", 0)
            # As browsers do, for the many files that give no time.
            frames.append((picture, milliseconds / 1000 if milliseconds > 10 else 0.1))
        return frames


def load_picture(path: Path, size: tuple[int, int], fit: str = "contain") -> NDArray[np.uint8]:
    """A file's first frame, upright and on black, indexed ``[y, x, color]``."""
    with _opened(path) as image:
        return _fit(_as_rgb(ImageOps.exif_transpose(image)), size, fit)
