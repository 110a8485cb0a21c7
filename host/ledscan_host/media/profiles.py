"""From the colors of a picture's ICC profile to those of sRGB, which frames are taken to have."""

import io
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageCms

__all__ = ["Transform", "convert_16_bits", "find_transform"]

Transform = ImageCms.ImageCmsTransform

_MODES = {"RGB": "RGB", "GRAY": "L", "CMYK": "CMYK"}


@lru_cache(maxsize=8)
def find_transform(profile: bytes) -> Transform | None:
    """``None`` for a profile that is sRGB already. One that cannot be used is a ``ValueError``."""
    try:
        source = ImageCms.ImageCmsProfile(io.BytesIO(profile))
        mode = _MODES[source.profile.xcolor_space.strip()]
        transform = ImageCms.buildTransform(source, ImageCms.createProfile("sRGB"), mode, "RGB")
    except (OSError, KeyError, ImageCms.PyCMSError) as error:
        raise ValueError(str(error)) from None
    if mode != "RGB":
        return transform
    probe = np.array([list(product(range(0, 256, 15), repeat=3))], np.uint8)
    return transform if np.abs(_convert(transform, probe) - probe).max() > 1 else None


def _convert(transform: Transform, pixels: NDArray[np.uint8]) -> NDArray[np.float64]:
    image = Image.fromarray(pixels).convert(transform.input_mode)
    return np.asarray(transform.apply(image), np.float64)


def convert_16_bits(transform: Transform, pixels: NDArray[np.uint16]) -> NDArray[np.uint16]:
    """Pillow converts 8 bits only, so this interpolates between the 8-bit colors around each."""
    below = np.minimum(pixels // 257, 254)
    share = pixels / 257 - below
    result = np.zeros(pixels.shape)
    for corner in product((0, 1), repeat=3):
        weight = np.where(corner, share, 1 - share).prod(axis=-1, keepdims=True)
        result += weight * _convert(transform, (below + corner).astype(np.uint8))
    return np.rint(257 * result).astype(np.uint16)
