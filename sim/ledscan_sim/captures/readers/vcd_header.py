"""The declarations at the top of a value change dump."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from .base import Grid, Wire, malformed

__all__ = ["CODE_BYTES", "Header", "pack_code", "read_header"]

CODE_BYTES = 8
_MAX_BYTES = 64 << 20
_PS = {"s": 1e12, "ms": 1e9, "us": 1e6, "ns": 1e3, "ps": 1, "fs": 1e-3}
_HZ = {"": 1, "k": 1e3, "M": 1e6, "G": 1e9}
_SIMULATOR = re.compile(
    r"icarus|verilat|ghdl|\bnvc\b|modelsim|questa|\b[xi]sim\b|vivado|\bvcs\b|chronologic|xcelium|"
    r"[nx][cm]sim|aldec|riviera|amaranth|migen|myhdl|cxxrtl|yosys|systemc|ledscan|simulat",
    re.IGNORECASE,
)
_UNKNOWN_LEVEL = re.compile(rb"\s[xXzZ]\S")


class Header(NamedTuple):
    wires: list[Wire]
    tick_ps: float
    grid: Grid
    body_offset: int


def pack_code(code: bytes) -> int:
    """An identifier code as one integer, which arrays can compare."""
    return int.from_bytes(code, "little")


def _declarations(path: Path, text: bytes) -> Iterator[tuple[str, list[str]]]:
    words = iter(text.decode(errors="replace").split())
    for keyword in words:
        if not keyword.startswith("$"):
            raise malformed(path, f"the header has {keyword[:40]!r} where a $keyword belongs")
        yield keyword, list(iter(lambda: next(words, "$end"), "$end"))


def _wire(path: Path, scope: list[str], words: list[str]) -> Wire:
    if len(words) < 4 or not words[1].isdecimal() or len(words[2].encode()) > CODE_BYTES:
        raise malformed(path, f"the header has a bad line, $var {' '.join(words)[:60]}")
    width, name = int(words[1]), " ".join(words[3:]).replace(" [", "[").lstrip("\\")
    indices = range(width)
    if match := re.fullmatch(r"(.+)\[(-?\d+):(-?\d+)\]", name):
        name, left, right = match[1], int(match[2]), int(match[3])
        indices = range(right, left + 1) if left >= right else range(right, left - 1, -1)
    return Wire(name, pack_code(words[2].encode()), tuple(scope), indices[:width])


def read_header(path: Path, file: BinaryIO) -> Header:
    text = b""
    while not (end := re.search(rb"\$enddefinitions\s+\$end", text)):
        more = file.read(max(len(text), 1 << 16))
        if not more or len(text) > _MAX_BYTES:
            raise malformed(path, "the header never reaches $enddefinitions")
        text += more

    wires: list[Wire] = []
    scope: list[str] = []
    tick_ps = period_ps = None
    # An analyzer's export is a flat list of single wires, which are always 0 or 1.
    simulated = bool(_UNKNOWN_LEVEL.search(text, end.end()))
    for keyword, words in _declarations(path, text[text.index(b"$") : end.start()]):
        if keyword == "$timescale":
            match = re.fullmatch(r"([1-9]\d{0,9}(?:\.\d+)?)([munpf]?s)", "".join(words).lower())
            if not match:
                raise malformed(path, f"the timescale {' '.join(words)[:40]!r} is not a time")
            tick_ps = float(match[1]) * _PS[match[2]]
        elif keyword == "$scope":
            scope.append(words[-1] if words else "")
            simulated |= len(scope) > 1
        elif keyword == "$upscope":
            del scope[-1:]
        elif keyword == "$var" and words[:1] not in (["real"], ["string"], ["event"]):
            wires.append(_wire(path, scope, words))
            simulated |= len(wires[-1].indices[:2]) > 1
        elif rate := re.search(r"channels at ([1-9]\d*\.?\d*) ([kMG]?)Hz", " ".join(words)):
            # sigrok states its sample rate in a comment.
            period_ps = 1e12 / (float(rate[1]) * _HZ[rate[2]])
        elif keyword in ("$version", "$comment"):
            simulated |= bool(_SIMULATOR.search(" ".join(words)))
    if tick_ps is None:
        raise malformed(path, "the header has no $timescale")
    step_ps = max(1, round(tick_ps))
    grid = Grid.of_samples(period_ps, step_ps) if period_ps else Grid(step_ps, False, not simulated)
    return Header(wires, tick_ps, grid, end.end())
