"""The one place where users' text files are read and decoded."""

import codecs
from pathlib import Path

from .errors import InputError

__all__ = ["read_text", "sniff_encoding"]

MAX_BYTES = 32 << 20


def sniff_encoding(start: bytes) -> str:
    """The encoding that a file's byte-order mark names, or else UTF-8."""
    return "utf-16" if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"


def read_text(path: Path) -> str:
    """Return a file's text, with plain line feeds."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path}: is over the limit of {MAX_BYTES >> 20} MiB; check the path")
    try:
        text = raw.decode(sniff_encoding(raw))
    except UnicodeDecodeError:
        raise InputError(f"{path}: is not UTF-8 or UTF-16 text; save it as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")
