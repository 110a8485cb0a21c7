"""Pictures with more than 8 bits for a sample, of which Pillow's RGB images keep only 8."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from ledscan.lib.errors import InputError

from .fitting import Fitting, Size

__all__ = ["MAX_PIXELS", "Deep", "from_gray", "read_deep", "read_tiff", "too_big"]

MAX_PIXELS = 80_000_000
_BITS_PER_SAMPLE, _ORIENTATION, _PLANAR, _ICC_PROFILE = 258, 274, 284, 34675
# Floats up to this are highlights of a picture whose white is 1.
_MAX_HIGHLIGHT = 16

Samples = NDArray[np.integer[Any] | np.floating[Any]]


def too_big(path: Path) -> InputError:
    return InputError(f"{path}: has over {MAX_PIXELS:,} pixels; scale it down first")


@dataclass(frozen=True)
class Deep:
    """Samples ``[y, x, channel]`` of gray or RGB, with or without alpha, and the value of white."""

    samples: Samples
    white: float = 0xFFFF
    profile: bytes | None = None

    @property
    def size(self) -> Size:
        return self.samples.shape[1], self.samples.shape[0]

    def _plane(self, channel: int) -> NDArray[np.float32]:
        plane = np.nan_to_num(self.samples[..., channel].astype(np.float32), copy=False)
        return np.asarray(plane.clip(0, self.white) / np.float32(self.white))

    def resized(self, fitting: Fitting) -> NDArray[np.uint16]:
        """As RGB on black."""
        channels = self.samples.shape[2]
        alpha = self._plane(-1) if channels in (2, 4) else np.float32(1)
        planes = [
            np.asarray(fitting.resize(Image.fromarray(self._plane(channel) * alpha)))
            for channel in range(1 if channels < 3 else 3)
        ]
        pixels = np.rint(0xFFFF * np.dstack(planes).clip(0, 1)).astype(np.uint16)
        return np.repeat(pixels, 3 // len(planes), axis=2)


def _white(samples: Samples, note: Callable[[str], object]) -> float:
    """Wide integers and floats do not say what white is, so their values must."""
    if samples.dtype.kind != "f":
        return 0xFFFF if samples.max() <= 0xFFFF else np.iinfo(samples.dtype.name).max
    finite = samples[np.isfinite(samples)]
    low, high = float(finite.min(initial=0)), float(finite.max(initial=0))
    white = next((full for full in (1, 0xFF, 0xFFFF) if high <= full), high)
    if high <= _MAX_HIGHLIGHT and (finite % 1).any():
        white = 1
    if low < 0 or high > 1:
        note(f"its values run from {low:g} to {high:g}; 0 is shown as black and {white:g} as white")
    return white


def from_gray(image: Image.Image, note: Callable[[str], object]) -> Deep | None:
    """An image of wide integers or floats. Any other gives ``None``."""
    if not image.mode.startswith(("I", "F")):
        return None
    samples = np.asarray(image)[..., None]
    return Deep(_keyed(samples, image), _white(samples, note), image.info.get("icc_profile"))


def _keyed(samples: Samples, image: Image.Image) -> Samples:
    """With the one color that a PNG may call transparent turned black."""
    key = image.info.get("transparency")
    return samples if key is None else samples * (samples != key).any(axis=2, keepdims=True)


def read_deep(path: Path, image: Image.Image, note: Callable[[str], object]) -> Deep | None:
    """The upright samples of a file that has just been opened, or ``None`` if they have 8 bits."""
    if image.format == "TIFF":
        tags = image.getexif()
        bits = np.max(tags.get(_BITS_PER_SAMPLE, 1))
        if bits > 8 and image.mode != "F" and (bits != 16 or tags.get(_PLANAR) == 2):
            return read_tiff(path, note)
    if image.mode.startswith(("I", "F")):
        return from_gray(ImageOps.exif_transpose(image), note)
    if image.mode not in ("RGB", "RGBA") or not image.tile:  # type: ignore[attr-defined]
        return None
    codec, _, offset, arguments = image.tile[0]  # type: ignore[attr-defined]
    if codec == "ppm" and arguments[1] > 0xFF:
        samples = np.fromfile(path, ">u2", 3 * image.width * image.height, offset=offset)
        return Deep(samples.reshape(image.height, image.width, 3), arguments[1])
    packing = str(arguments[0] if isinstance(arguments, tuple) else arguments)
    if image.format not in ("PNG", "TIFF") or ";16" not in packing or "a" in packing:
        return None
    profile = image.info.get("icc_profile")
    if packing == "LA;16B":
        return Deep(_unpacked(path, "RGBA").view(">u2"), profile=profile)
    # Pillow keeps each sample's high byte. Told that the order is the other, it keeps the low one.
    little = packing.endswith("L") or (packing.endswith("N") and np.little_endian)
    samples = _unpacked(path, packing).astype(np.uint16) << 8
    samples |= _unpacked(path, packing[:-1] + ("B" if little else "L"))
    return Deep(_keyed(samples, image), profile=profile)


def _unpacked(path: Path, packing: str) -> NDArray[np.uint8]:
    """The upright picture, decoded as if its pixels had this raw mode of Pillow's."""
    with Image.open(path, formats=("PNG", "TIFF")) as image:
        image.tile = [
            tile._replace(
                args=(packing, *tile.args[1:]) if isinstance(tile.args, tuple) else packing
            )
            for tile in image.tile
        ]
        return np.asarray(ImageOps.exif_transpose(image))


def read_tiff(path: Path, note: Callable[[str], object]) -> Deep:
    """The kinds of TIFF that Pillow cannot read, such as RGB in floats or in separate planes."""
    import tifffile  # It is slow to import, and seldom needed.

    try:
        with tifffile.TiffFile(path) as file:
            page = file.pages.first
            if page.imagewidth * page.imagelength > MAX_PIXELS:
                raise too_big(path)
            kinds = (tifffile.PHOTOMETRIC.MINISBLACK, tifffile.PHOTOMETRIC.RGB)
            if page.photometric not in kinds or page.samplesperpixel > 4 or page.imagedepth > 1:
                raise ValueError("it is neither gray nor RGB")
            samples = page.asarray()
            if samples.dtype.kind not in "uif" or not samples.size:
                raise ValueError("it has no real samples")
            samples = np.moveaxis(samples, 0, -1) if page.axes[0] == "S" else np.atleast_3d(samples)
            turn, profile = page.tags.valueof(_ORIENTATION, 1), page.tags.valueof(_ICC_PROFILE)
            bits = page.bitspersample
    except (InputError, MemoryError):
        raise
    except Exception as error:  # tifffile lets the errors of its codecs through.
        raise InputError(
            f"{path}: is damaged, or a kind of TIFF that cannot be read ({error}); save it as PNG"
        ) from None
    samples = samples.swapaxes(0, 1) if turn > 4 else samples
    samples = samples[:: -1 if turn in (3, 4, 7, 8) else 1, :: -1 if turn in (2, 3, 6, 7) else 1]
    white = (1 << bits) - 1 if samples.dtype.kind == "u" and bits <= 16 else _white(samples, note)
    return Deep(samples, white, profile)
