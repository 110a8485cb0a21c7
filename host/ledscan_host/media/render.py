"""Pictures of what a panel showed."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageChops, ImageFilter

from ledscan.lib.errors import InputError

from ..files import PICTURE_FORMATS, write_whole

__all__ = ["render_leds", "save_picture", "save_views"]

_UNLIT = 22
_WEBP_SIDE = 16383
_OPTIONS: dict[str, dict[str, int]] = {
    "WEBP": {"lossless": True},
    "JPEG": {"quality": 95, "subsampling": 0},
}


def render_leds(picture: NDArray[np.uint8]) -> Image.Image:
    """Each pixel as a round LED with a little glow."""
    height, width, _ = picture.shape
    pitch = min(max(768 // max(width, height), 6), 32)
    offsets = np.arange(pitch) - (pitch - 1) / 2
    dot = np.clip(0.42 * pitch - np.hypot(*np.meshgrid(offsets, offsets)) + 0.5, 0, 1)
    size = (width * pitch, height * pitch)
    mask = Image.fromarray(np.tile((255 * dot).astype(np.uint8), (height, width))).convert("RGB")
    lenses = Image.fromarray(np.maximum(picture, _UNLIT)).resize(size, Image.Resampling.NEAREST)
    glow = Image.fromarray(picture // 3).resize(size, Image.Resampling.NEAREST)
    return ImageChops.lighter(
        ImageChops.multiply(lenses, mask), glow.filter(ImageFilter.GaussianBlur(pitch / 3))
    )


def save_picture(image: Image.Image, path: Path) -> None:
    """Write the format that the suffix names, without loss where it can. No suffix means PNG."""
    kind = PICTURE_FORMATS.get(path.suffix.lower(), "PNG")
    if kind == "WEBP" and max(image.size) > _WEBP_SIDE:
        raise InputError(f"{path}: {max(image.size):,} pixels are too long for WebP; use .png")
    with write_whole(path) as file:
        image.save(file, kind, **_OPTIONS.get(kind, {}))


def save_views(picture: NDArray[np.uint8], out: Path | None, render: Path | None) -> None:
    """Write ``--out`` and ``--render``."""
    if out:
        save_picture(Image.fromarray(picture), out)
    if render:
        save_picture(render_leds(picture), render)
