"""Users' picture files, fitted to a panel: upright, on black, and in the colors of sRGB."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps, ImageSequence, UnidentifiedImageError, features

from ledscan.lib.errors import InputError

from ..progress import say
from .deep import MAX_PIXELS, Deep, from_gray, read_deep, read_tiff, too_big
from .fitting import FITS, Fitting, Pixels, Size
from .profiles import Transform, convert_16_bits, find_transform
from .video import Video, is_video

__all__ = ["FITS", "Pixels", "fit_picture", "load_frames", "load_picture"]

MAX_ANIMATION_BYTES = 1 << 30
# Pillow hands some other formats to outside programs.
_FORMATS = ["PNG", "JPEG", "GIF", "BMP", "WEBP", "TIFF", "PPM"]
if "avif" in features.get_supported_modules():
    _FORMATS.append("AVIF")
_ANIMATED = ("GIF", "PNG", "WEBP", "AVIF")
_TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

Note = Callable[[str], object]
# Each picture with its time in seconds, which is `None` for a still one.
Frames = Iterable[tuple[Pixels, float | None]]


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Turns what goes wrong with a file into a refusal."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise too_big(path) from None
    except (OSError, SyntaxError, ValueError, EOFError, RuntimeError) as error:
        if reason := getattr(error, "strerror", None):
            raise InputError(f"{path}: cannot be read ({reason}); check the path") from None
        raise InputError(f"{path}: is damaged ({error}); save it again") from None


def _transform(profile: bytes | None, modes: tuple[str, ...], note: Note) -> Transform | None:
    """The conversion to sRGB, if one is needed and the profile is for one of ``modes``."""
    try:
        transform = find_transform(profile) if profile else None
        if transform is None or transform.input_mode in modes:
            return transform
    except ValueError:
        pass
    note("its color profile is damaged or is not for these colors, so they are taken as sRGB")
    return None


def _as_rgb(image: Image.Image, note: Note) -> Image.Image:
    modes: tuple[str, ...] = ("CMYK",) if image.mode == "CMYK" else ("RGB",)
    if image.mode in ("1", "L", "LA", "P"):
        modes = ("RGB", "L")
    transform = _transform(image.info.get("icc_profile"), modes, note)
    alpha = None
    if image.has_transparency_data:
        image = image.convert("RGBA")
        alpha = image.getchannel("A")
    rgb = (
        transform.apply(image.convert(transform.input_mode)) if transform else image.convert("RGB")
    )
    if alpha:
        rgb.putalpha(alpha)
        rgb = Image.alpha_composite(Image.new("RGBA", rgb.size, "black"), rgb).convert("RGB")
    return rgb


def _fit(picture: Image.Image | Deep, size: Size, fit: str, note: Note) -> Pixels:
    fitting = Fitting(picture.size, size, fit)
    if isinstance(picture, Image.Image):
        return fitting.pad(np.asarray(fitting.resize(_as_rgb(picture, note))))
    pixels = picture.resized(fitting)
    modes = ("RGB", "L") if picture.samples.shape[2] < 3 else ("RGB",)
    if transform := _transform(picture.profile, modes, note):
        pixels = convert_16_bits(transform, pixels)
    return fitting.pad(pixels)


def fit_picture(picture: Image.Image | Pixels, size: Size, fit: str) -> Pixels:
    """An image or an array as ``[y, x, color]``. An array of the right size is left as it is."""
    if fit not in FITS:
        raise ValueError(f"fit must be one of {FITS}, not {fit!r}")
    if isinstance(picture, Image.Image):
        return _fit(from_gray(picture, warnings.warn) or picture, size, fit, warnings.warn)
    if picture.dtype not in (np.uint8, np.uint16) or picture.shape[2:] != (3,) or not picture.size:
        raise ValueError(
            "a picture must be uint8 or uint16, indexed [y, x, color] with 3 colors, "
            f"not {picture.dtype} of shape {picture.shape}"
        )
    if picture.shape[1::-1] == size:
        return picture
    source = Image.fromarray(picture) if picture.dtype == np.uint8 else Deep(picture)
    return _fit(source, size, fit, warnings.warn)


def load_frames(path: Path, size: Size, fit: str, bits: int = 8, *, animate: bool = True) -> Frames:
    """A file's frames, which can be gone through many times. They have no more than ``bits`` bits.

    What had to be assumed about the file is said on standard error.
    """
    noted: set[str] = set()

    def note(text: str) -> None:
        if text not in noted:
            noted.add(text)
            say(f"Note: {path}: {text}.")

    with _reading(path):
        try:
            image = Image.open(path, formats=_FORMATS)
        except UnidentifiedImageError:
            with path.open("rb") as file:
                start = file.read(1024)
            if is_video(path, start):
                return Video(path, size, fit, bits)
            if not start.startswith(_TIFF_STARTS):
                raise _not_a_picture(path, start) from None
            pixels = _fit(read_tiff(path, note), size, fit, note)
        else:
            with image:
                if image.width * image.height > MAX_PIXELS:
                    raise too_big(path)
                count = getattr(image, "n_frames", 1) if image.format in _ANIMATED else 1
                if animate and count > 1:
                    return _animation(path, image, count, Fitting(image.size, size, fit), note)
                still = read_deep(path, image, note) if path.is_file() else None
                pixels = _fit(still or ImageOps.exif_transpose(image), size, fit, note)
    if bits == 8 and pixels.dtype == np.uint16:
        pixels = (pixels.astype(np.uint16) >> 8).astype(np.uint8)
    return [(pixels, None)]


def _not_a_picture(path: Path, start: bytes) -> InputError:
    if b"<svg" in start or start.startswith(b"%PDF"):
        return InputError(f"{path}: is a drawing and has no pixels; export it as PNG")
    return InputError(f"{path}: is not a picture or a video; use a PNG, JPEG, GIF or MP4 file")


def _animation(path: Path, image: Image.Image, count: int, fitting: Fitting, note: Note) -> Frames:
    size, fit = fitting.panel, fitting.fit
    if count * max(size[0] * size[1] * 3, image.width * image.height) > MAX_ANIMATION_BYTES:
        raise InputError(f"{path}: its {count:,} frames are too much to hold; make it a video")
    frames = []
    for frame in ImageSequence.Iterator(image):
        picture = _fit(from_gray(frame, note) or frame, size, fit, note)
        milliseconds = frame.info.get("duration", 0)
        # As browsers do, for the many files that give no time.
        frames.append((picture, milliseconds / 1000 if milliseconds > 10 else 0.1))
    return frames


def load_picture(path: Path, size: Size, fit: str = "contain") -> NDArray[np.uint8]:
    """A file's first frame in 8 bits, indexed ``[y, x, color]``."""
    frames = load_frames(path, size, fit, animate=False)
    if isinstance(frames, Video):
        with closing(iter(frames)) as playing:
            return next(playing)[0].astype(np.uint8)
    return next(iter(frames))[0].astype(np.uint8)
