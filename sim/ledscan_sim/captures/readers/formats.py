"""Tells the formats apart by their contents."""

import re
from pathlib import Path

from ledscan.description.textfile import sniff_encoding
from ledscan.lib.errors import InputError

from .base import Capture
from .packed import Stream, open_archive
from .sigrok import SigrokCapture
from .table import TableCapture
from .table_header import read_header
from .vcd import VcdCapture
from .vendors import saleae
from .vendors.dsview import DsviewCapture
from .vendors.kingst import KingstCapture

__all__ = ["open_capture"]

_START_BYTES = 1 << 16
_KINGST = re.compile(rb"(?s).{0,200}<settings>.*(<chnShow|kvdat\0)")
_USE = (
    "use a VCD or CSV file, sigrok's .sr, DSView's .dsl, Kingst's .kvdat or Saleae's binary export"
)
_UNPACK = "unpack it first"
# How other files begin, what they are, and the remedy.
_FOREIGN = (
    (rb"\x1f\x8b", "gzipped twice", _UNPACK),
    (rb"BZh[1-9]", "packed with bzip2", _UNPACK),
    (rb"\xfd7zXZ", "packed with xz", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "packed with zstd", _UNPACK),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!", "a RAR archive", _UNPACK),
    (rb"(?s).{257}ustar", "a tar archive", _UNPACK),
    (rb"\x89PNG|\xff\xd8\xff|GIF8", "a picture", _USE),
    (rb"%PDF", "a PDF document", _USE),
    (rb"\xd0\xcf\x11\xe0", "a spreadsheet or another Office file", "save it as CSV"),
    (rb"\0{8}\x01\x49", "an FST waveform", "convert it with fst2vcd"),
    (rb"GHDLwave", "a GHW waveform", "run GHDL with --vcd"),
    (rb"(?s).{0,8}Data save2", "a capture of Saleae's Logic 1", "export it from there as CSV"),
)


def _encoding(start: bytes) -> str:
    encoding = sniff_encoding(start)
    if encoding != "utf-16" and start[:2].count(0) == 1:
        return "utf-16-le" if start[0] else "utf-16-be"
    return encoding


def _open_zip(path: Path, period_ps: float | None) -> Capture:
    with open_archive(path) as archive:
        members = archive.namelist()
    if "metadata" in members:
        return SigrokCapture(path, period_ps)
    if "header" in members:
        return DsviewCapture(path, period_ps)
    if "meta.json" in members:
        raise InputError(
            f"{path}: is a Saleae .sal file, whose format is not published; {saleae.EXPORT_ADVICE}"
        )
    if "xl/workbook.xml" in members or "content.xml" in members:
        raise InputError(f"{path}: is a spreadsheet or another office document; save it as CSV")
    held = ", ".join(repr(member[:40]) for member in members[:3]) or "nothing"
    raise InputError(
        f"{path}: is a zip archive of {held}{' and more' * (len(members) > 3)}, and no analyzer's "
        "own file; unpack it, and give the capture that is in it"
    )


def _open_text(stream: Stream, start: bytes, period_ps: float | None) -> Capture | None:
    encoding = _encoding(start)
    text = start.decode(encoding, errors="replace")
    if "\0" in text[:256]:
        return None
    if re.match(r"\s*(META samplerate.*\s*)?\$", text):
        if b"\0" in start[:256]:
            raise InputError(f"{stream.path}: is a VCD file in UTF-16; save it as UTF-8")
        return VcdCapture(stream)
    lines = re.split(r"\r\n|\r|\n", text)
    whole = lines[:-1] if len(start) == _START_BYTES else lines
    header = read_header(stream.path, whole, period_ps)
    return TableCapture(stream, encoding, header, period_ps) if header else None


def _open_file(path: Path, period_ps: float | None) -> Capture:
    stream = Stream(path)
    with stream.open() as (file, _):
        start = file.read(_START_BYTES)
    zipped = start.startswith((b"PK\x03\x04", b"PK\x05\x06"))
    if zipped or start.startswith(saleae.MAGIC) or _KINGST.match(start):
        if stream.packed:
            raise InputError(f"{path}: is a gzipped binary file; {_UNPACK}")
        if zipped:
            return _open_zip(path, period_ps)
        return saleae.SaleaeCapture(path) if start.startswith(saleae.MAGIC) else KingstCapture(path)
    for pattern, kind, remedy in _FOREIGN:
        if re.match(pattern, start):
            raise InputError(f"{path}: is {kind}; {remedy}")
    if capture := _open_text(stream, start, period_ps):
        return capture
    raise InputError(f"{path}: is {'not a known kind of capture' if start else 'empty'}; {_USE}")


def open_capture(path: Path, period_ps: float | None = None) -> Capture:
    """``period_ps`` is the sample period, for a file of samples that does not state its rate."""
    try:
        if path.is_dir():
            return saleae.SaleaeCapture(path)
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not a plain file; save the capture as one")
        return _open_file(path, period_ps)
    except OSError as error:
        name = error.filename or path
        raise InputError(f"{name}: cannot be read ({error.strerror}); check the path") from None
