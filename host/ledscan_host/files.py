"""Output files, written whole or not at all."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ledscan.lib.errors import InputError

__all__ = ["PICTURE_FORMATS", "check_not_input", "check_outputs", "write_whole"]

# Pillow's name for the format of each suffix.
PICTURE_FORMATS = {
    ".png": "PNG",
    ".bmp": "BMP",
    ".gif": "GIF",
    ".jpg": "JPEG",
    ".jpeg": "JPEG",
    ".ppm": "PPM",
    ".tif": "TIFF",
    ".tiff": "TIFF",
    ".webp": "WEBP",
}
_SUFFIXES: Mapping[str, Sequence[str]] = {"--vcd": (".vcd",)}


def _identity(path: Path) -> object:
    """What all names of a file have in common, through links of both kinds."""
    try:
        facts = path.stat()
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    return facts.st_dev, facts.st_ino


def check_not_input(flag: str, path: Path, inputs: Iterable[Path | None]) -> None:
    """Refuse an output that is one of ``inputs`` under any name."""
    place = _identity(Path(os.path.realpath(path)))
    for given in inputs:
        if given and _identity(given) == place:
            alias = "" if given == path else f" ({given})"
            raise InputError(f"{flag} {path}: is also an input{alias}; choose another name")


def check_outputs(
    outputs: Mapping[str, Path | None],
    inputs: Sequence[Path | None],
    suffixes: Mapping[str, Sequence[str]] = _SUFFIXES,
) -> None:
    """Refuse, before any long work, outputs that cannot be written or that would destroy a file.

    ``suffixes`` has those that a flag's file may have. Any other flag's file is a picture.
    """
    taken: dict[object, str] = {}
    for flag, path in outputs.items():
        if path is None:
            continue
        check_not_input(flag, path, inputs)
        place = Path(os.path.realpath(path))
        if os.path.isdir(place):  # noqa: PTH112
            raise InputError(f"{flag} {path}: is a folder; give the name of a file")
        if (other := taken.setdefault(_identity(place), flag)) != flag:
            raise InputError(f"{flag} {path}: is also {other}; choose another name")
        allowed = suffixes.get(flag, tuple(PICTURE_FORMATS))
        if path.suffix and path.suffix.lower() not in allowed:
            raise InputError(
                f"{flag} {path}: cannot be written as {path.suffix}; end the name with "
                f"{' or '.join(allowed)}"
            )
        folder = next(parent for parent in place.parents if os.path.exists(parent))  # noqa: PTH110
        is_device = os.path.exists(path) and not os.path.isfile(path)  # noqa: PTH110, PTH113
        if not is_device and not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise InputError(f"{flag} {path}: {folder} is no folder to write in; choose another")


@contextmanager
def write_whole(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of ``path`` only if the block ends without an exception."""
    try:
        if path.exists() and not path.is_file():
            # A device or a pipe has nothing to lose, and must not be replaced.
            with path.open("wb") as file:
                yield file
            return
        place = Path(os.path.realpath(path))
        place.parent.mkdir(parents=True, exist_ok=True)
        draft = place.with_name(f".ledscan-{os.getpid()}-{id(place):x}.part")
        try:
            with draft.open("wb") as file:
                yield file
            draft.replace(place)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}); choose another place"
        ) from None
