"""The one place where users' text files are read and decoded."""

import codecs
from pathlib import Path

from ..lib.errors import InputError

__all__ = ["read_text", "sniff_encoding"]

MAX_BYTES = 32 << 20


def sniff_encoding(start: bytes) -> str:
    """The encoding that a file's byte-order mark names, or else UTF-8."""
    return "utf-16" if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"


def read_text(path: Path, max_bytes: int = MAX_BYTES) -> str:
    """Return a file's text, with plain line feeds."""
    try:
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    if len(raw) > max_bytes:
        raise InputError(f"{path}: is over the limit of {max_bytes >> 20} MiB; check the path")
    encoding = sniff_encoding(raw)
    if encoding != "utf-16" and b"\0" in raw[:2]:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        # Keys and numbers are ASCII, so the wrong code page can only garble a comment or a path.
        text = raw.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file; save it as plain text or CSV, in UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")
