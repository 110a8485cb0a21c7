"""Gzipped files and zip archives, which are unpacked as they are read, up to a limit."""

import configparser
import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, cast

from ledscan.lib.errors import InputError

from .base import malformed

__all__ = ["Stream", "open_archive", "read_settings"]

MAX_UNPACKED = 2 << 30
_MAX_SETTINGS = 1 << 20
_ENCRYPTED = 1
# zipfile unpacks other methods without a bound on memory.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


def _too_large(path: Path) -> InputError:
    return InputError(
        f"{path}: unpacks to over the limit of {MAX_UNPACKED >> 30} GiB; capture less, or give "
        "it as a VCD or CSV file that is not packed"
    )


class _LimitedGzip(gzip.GzipFile):
    path: Path

    def read(self, size: int | None = -1) -> bytes:
        return self._counted(super().read(-1 if size is None else size))

    def read1(self, size: int = -1) -> bytes:
        return self._counted(super().read1(size))

    def _counted(self, data: bytes) -> bytes:
        if self.seek(0, io.SEEK_CUR) > MAX_UNPACKED:
            raise _too_large(self.path)
        return data


class Stream:
    """The bytes of a file that may be gzipped. ``size`` is the size as it is stored."""

    def __init__(self, path: Path) -> None:
        self.path, self.size = path, path.stat().st_size
        with path.open("rb") as stored:
            self.packed = stored.read(2) == b"\x1f\x8b"

    @contextmanager
    def open(self) -> Iterator[tuple[BinaryIO, BinaryIO]]:
        """The contents, and the file as it is stored, whose position shows the progress."""
        with self.path.open("rb") as stored:
            if not self.packed:
                yield stored, stored
                return
            try:
                with _LimitedGzip(fileobj=stored) as contents:
                    contents.path = self.path
                    yield cast(BinaryIO, contents), stored
            except (EOFError, gzip.BadGzipFile, zlib.error) as error:
                raise malformed(self.path, f"it cannot be unpacked ({error})") from None


@contextmanager
def open_archive(path: Path) -> Iterator[zipfile.ZipFile]:
    """A zip archive within the limit. What goes wrong in reading it becomes an ``InputError``."""
    try:
        with zipfile.ZipFile(path) as archive:
            # zipfile never gives more of a member than its declared size.
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
                raise _too_large(path)
            if any(member.flag_bits & _ENCRYPTED for member in archive.infolist()):
                raise InputError(f"{path}: is a zip archive with a password; unpack it first")
            if any(member.compress_type not in _METHODS for member in archive.infolist()):
                raise InputError(f"{path}: is a zip archive of an unusual kind; unpack it first")
            yield archive
    except InputError:
        raise
    except KeyError as error:
        raise malformed(path, f"its settings lack {error}") from None
    except (ValueError, configparser.Error) as error:
        problem = str(error).partition("\n")[0][:100]
        raise malformed(path, f"its settings cannot be read ({problem})") from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        OSError,
        RuntimeError,
    ) as error:
        raise malformed(path, f"the archive cannot be unpacked ({error})") from None


def read_settings(archive: zipfile.ZipFile, member: str, section: str) -> dict[str, str]:
    """One section of an archive's INI file."""
    settings = configparser.ConfigParser(interpolation=None, strict=False)
    with archive.open(member) as file:
        settings.read_string(file.read(_MAX_SETTINGS).decode(errors="replace"))
    return dict(settings[section])
