"""Tells the formats apart by their contents."""

import re
from pathlib import Path

from ledscan.description.textfile import sniff_encoding
from ledscan.lib.errors import InputError

from .base import Capture
from .saleae import SaleaeCapture
from .sigrok import SigrokCapture
from .vcd import VcdCapture

__all__ = ["open_capture"]


def open_capture(path: Path) -> Capture:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not a plain file; save the capture as one")
        with path.open("rb") as file:
            start = file.read(256)
        text = start.decode(sniff_encoding(start), errors="replace").lstrip()
        if start.startswith(b"PK") and path.suffix.lower() != ".sal":
            return SigrokCapture(path)
        if text.startswith(("$", "META samplerate")) and b"\0" not in start:
            return VcdCapture(path)
        if re.match(r'"?time *\[s\]', text, re.IGNORECASE):
            return SaleaeCapture(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    raise InputError(
        f"{path}: is {'not a known kind of capture' if start else 'empty'}; use a VCD file, a "
        "sigrok .sr file, or Saleae's CSV export with its times in seconds"
    )
