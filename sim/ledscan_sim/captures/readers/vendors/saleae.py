"""The binary export of Saleae's Logic 2: a folder with a file for each channel.

A file of version 0 is one chunk: a first level, a start, an end and the times of the edges, in
seconds. One of version 1 has any number of chunks, each with its sample rate. Between two chunks
the analyzer recorded nothing, so the level is unknown.
"""

import re
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ledscan.lib.errors import InputError

from ....trace import Changes
from ..base import MAX_TIME_PS, UNKNOWN, Block, Grid, Probe, Wire, malformed
from ..grid import infer_grid
from .channels import PIECE_EDGES, merge, one_level, toggles

__all__ = ["EXPORT_ADVICE", "MAGIC", "SaleaeCapture"]

MAGIC = b"<SALEAE>"
EXPORT_ADVICE = (
    "open it in Logic 2, choose File > Export Data (Export Raw Data), and export the digital "
    "channels as CSV or binary"
)
_NUMBERED = re.compile(r"digital_(\d{1,3})\.bin", re.IGNORECASE)
_DIGITAL, _ANALOG = 0, 1
_MAX_CHUNKS = 10_000
_MAX_SECONDS = MAX_TIME_PS / 1e12


class _Chunk(NamedTuple):
    first_level: int
    period_ps: float | None
    start_ps: int
    end_ps: int
    offset: int
    edges: int


def _channel_files(path: Path) -> dict[str, Path]:
    """Each channel's name and file. A file that the user has renamed gives its channel the name."""
    if not path.is_dir() and not _NUMBERED.fullmatch(path.name):
        return {path.stem: path}
    numbered, renamed = {}, {}
    for file in sorted((path if path.is_dir() else path.parent).iterdir()):
        if file.suffix.lower() != ".bin" or not file.is_file():
            continue
        if match := _NUMBERED.fullmatch(file.name):
            numbered[int(match[1])] = file
        elif path.is_dir():
            with file.open("rb") as contents:
                start = contents.read(16)
            if start.startswith(MAGIC) and start[12:] == bytes(4):
                renamed[file.stem] = file
    return {f"Channel {number}": numbered[number] for number in sorted(numbered)} | renamed


def _read_chunks(path: Path) -> list[_Chunk]:
    size = path.stat().st_size
    with path.open("rb") as file:

        def take(layout: str) -> tuple[Any, ...]:
            if len(data := file.read(struct.calcsize(layout))) < struct.calcsize(layout):
                raise malformed(path, "it ends too early")
            return struct.unpack(layout, data)

        magic, version, kind = take("<8sii")
        if magic != MAGIC:
            raise InputError(f"{path}: is no binary export of Logic 2; move it out of the folder")
        if kind == _ANALOG:
            raise InputError(f"{path}: is an analog channel of Logic 2; export the digital ones")
        if kind != _DIGITAL:
            raise InputError(f"{path}: is a part of a Saleae .sal file; take that, {EXPORT_ADVICE}")
        if version not in (0, 1):
            raise InputError(
                f"{path}: is version {version} of Saleae's binary export, and only 0 and 1 can be "
                "read; export it as CSV"
            )
        chunks: list[_Chunk] = []
        for _ in range(take("<Q")[0] if version else 1):
            if len(chunks) == _MAX_CHUNKS:
                raise InputError(f"{path}: has over {_MAX_CHUNKS:,} chunks; export it as CSV")
            (level,) = take("<I")
            hz = take("<d")[0] if version else None
            start, end, edges = take("<ddQ")
            if level > 1 or not -_MAX_SECONDS < start <= end < _MAX_SECONDS:
                raise malformed(path, "a chunk has an impossible level or time")
            if hz is not None and not 1 <= hz <= 1e12:
                raise malformed(path, f"a chunk has the sample rate {hz:g} Hz")
            if (after := file.tell() + 8 * edges) > size:
                raise malformed(path, "it ends too early")
            period_ps = 1e12 / hz if hz else None
            span_ps = round(start * 1e12), round(end * 1e12)
            chunks.append(_Chunk(level, period_ps, *span_ps, file.tell(), edges))
            file.seek(after)
    return chunks


class SaleaeCapture:
    """``path`` is the folder, or any ``digital_N.bin`` in it."""

    def __init__(self, path: Path) -> None:
        self.path, files = path, _channel_files(path)
        if not files:
            raise InputError(
                f"{path}: is a folder without the digital_N.bin files of Saleae's binary export; "
                "give the name of the capture's file"
            )
        self.wires = [Wire(name, source) for source, name in enumerate(files)]
        self._files = list(files.values())
        self.size = sum(file.stat().st_size for file in self._files)
        self._chunks = [_read_chunks(file) for file in self._files]
        if not (chunks := [chunk for channel in self._chunks for chunk in channel]):
            raise InputError(f"{path}: has no samples; export a range of time that has some")
        self._start_ps = min(chunk.start_ps for chunk in chunks)
        self._end_ps = max(chunk.end_ps for chunk in chunks)
        if periods := [chunk.period_ps for chunk in chunks if chunk.period_ps]:
            self.grid = Grid.of_samples(max(periods))
        else:
            opening = [np.empty(0, np.int64)]
            for source in range(len(files)):
                levels = self._levels(source)
                next(levels, None)  # The start of the export need not be on a sample.
                if edges := next(levels, None):
                    opening.append(edges.times)
            self.grid = infer_grid(np.unique(np.concat(opening)))

    def blocks(self, probes: Sequence[Probe]) -> Iterator[Block]:
        channels = [self._levels(probe.source) for probe in probes]
        return merge(channels, self._start_ps, self._end_ps, self.size)

    def _levels(self, source: int) -> Iterator[Changes]:
        path, before_ps, ended_ps = self._files[source], -MAX_TIME_PS, None
        for level, period_ps, start_ps, end_ps, offset, edges in self._chunks[source]:
            if start_ps < before_ps:
                raise malformed(path, "its chunks are out of order")
            if ended_ps is not None and start_ps - ended_ps > 1.5 * (period_ps or 0):
                yield one_level(ended_ps + 1, UNKNOWN)
            yield one_level(before_ps := start_ps, level)
            for done in range(0, edges, PIECE_EDGES):
                count = min(PIECE_EDGES, edges - done)
                seconds = np.fromfile(path, "<f8", count, offset=offset + 8 * done)
                if not (abs(seconds) < _MAX_SECONDS).all():
                    raise malformed(path, "an edge has an impossible time")
                times = np.rint(seconds * 1e12).astype(np.int64)
                if (np.diff(times, prepend=before_ps) < 0).any():
                    raise malformed(path, "its edges are out of order")
                before_ps = int(times[-1])
                yield toggles(times, level + done)
            ended_ps = max(end_ps, before_ps)
