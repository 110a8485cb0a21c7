"""Tells the formats apart by their contents."""

import re
from pathlib import Path

from ledscan.description.textfile import sniff_encoding
from ledscan.lib.errors import InputError

from .base import Capture
from .packed import Stream
from .sigrok import SigrokCapture
from .table import TableCapture
from .table_header import read_header
from .vcd import VcdCapture

__all__ = ["open_capture"]

_START_BYTES = 1 << 16
_MAX_HEADER_LINES = 100


def _encoding(start: bytes) -> str:
    encoding = sniff_encoding(start)
    if encoding != "utf-16" and start[:2].count(0) == 1:
        return "utf-16-le" if start[0] else "utf-16-be"
    return encoding


def open_capture(path: Path, period_ps: float | None = None) -> Capture:
    """``period_ps`` is the sample period, for a file of samples that does not state its rate."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not a plain file; save the capture as one")
        stream = Stream(path)
        with stream.open() as (file, _):
            start = file.read(_START_BYTES)
        if start.startswith(b"PK") and path.suffix.lower() != ".sal":
            return SigrokCapture(path, period_ps)
        encoding = _encoding(start)
        text = start.decode(encoding, errors="replace")
        if re.match(r"\s*(META samplerate.*\s*)?\$", text) and b"\0" not in start[:256]:
            return VcdCapture(stream)
        lines = re.split(r"\r\n|\r|\n", text)[:_MAX_HEADER_LINES]
        if "\0" not in text[:256] and (header := read_header(path, lines)):
            return TableCapture(stream, encoding, header, period_ps)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    raise InputError(
        f"{path}: is {'not a known kind of capture' if start else 'empty'}; use a VCD file, a "
        "sigrok .sr file, or the CSV export of sigrok or of Saleae's Logic"
    )
