"""Output files, written whole or not at all."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ledscan.lib.errors import InputError

__all__ = ["check_outputs", "write_whole"]


def check_outputs(outputs: Mapping[str, Path | None], inputs: Iterable[Path | None]) -> None:
    """Refuse, before any long work, outputs that cannot be written or that would destroy a file."""
    taken = {path.resolve(): "an input" for path in inputs if path}
    for flag, path in outputs.items():
        if path is None:
            continue
        place = path.resolve()
        folder = next(parent for parent in place.parents if os.path.exists(parent))  # noqa: PTH110
        if place in taken:
            raise InputError(f"{flag} {path}: is also {taken[place]}; choose another name")
        if os.path.isdir(place):  # noqa: PTH112
            raise InputError(f"{flag} {path}: is a folder; give the name of a file")
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise InputError(f"{flag} {path}: {folder} is no folder to write in; choose another")
        taken[place] = flag


@contextmanager
def write_whole(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of ``path`` only if the block ends without an exception."""
    try:
        if path.exists() and not path.is_file():
            # A device or a pipe has nothing to lose, and must not be replaced.
            with path.open("wb") as file:
                yield file
            return
        place = path.resolve()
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
