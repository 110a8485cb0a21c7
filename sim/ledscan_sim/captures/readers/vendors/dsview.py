"""DSView's ``.dsl`` files, from version 2 of the format.

A zip archive has the settings in ``header``, and channel N in the members ``L-N/0``, ``L-N/1`` and
so on. A byte holds eight samples, the earliest in its lowest bit.
"""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from zipfile import ZipFile, ZipInfo

import numpy as np

from ledscan.lib.errors import InputError

from ....trace import Changes
from ..base import MAX_TIME_PS, Block, Grid, Probe, Wire, malformed, sample_period
from ..packed import open_archive, read_settings
from .channels import PIECE_EDGES, merge

__all__ = ["DsviewCapture"]

_MODES = {"1": "oscilloscope", "2": "analog"}


class DsviewCapture:
    def __init__(self, path: Path, period_ps: float | None = None) -> None:
        self.path, self.size = path, path.stat().st_size
        found: dict[int, dict[int, ZipInfo]] = {}
        with open_archive(path) as archive:
            header = read_settings(archive, "header", "header")
            if (mode := header.get("device mode", "0")) != "0":
                raise InputError(
                    f"{path}: was saved in DSView's {_MODES.get(mode, 'other')} mode, and has no "
                    "logic levels; capture again in the logic analyzer mode"
                )
            if "data" in archive.namelist():
                raise InputError(
                    f"{path}: is in DSView's first format, which cannot be read; open it in "
                    "DSView and export it as CSV or VCD"
                )
            for member in archive.infolist():
                if match := re.fullmatch(r"L-(\d{1,3})/(\d{1,9})", member.filename):
                    found.setdefault(int(match[1]), {})[int(match[2])] = member
            samples, blocks = int(header["total samples"]), int(header.get("total blocks", 1))

        sizes = {sum(part.file_size for part in parts.values()) for parts in found.values()}
        whole = all(blocks <= len(parts) == max(parts) + 1 for parts in found.values())
        if len(sizes) != 1 or not whole or samples < 1:
            raise malformed(path, "a part of its samples is missing")
        # A capture that was stopped early has fewer samples than were asked for.
        self._samples = min(samples, 8 * sizes.pop())
        self._parts = {n: [parts[k] for k in sorted(parts)] for n, parts in sorted(found.items())}
        self._period_ps = sample_period(path, header.get("samplerate", ""), period_ps)
        if self._samples * self._period_ps > MAX_TIME_PS:
            raise malformed(path, "its samplerate makes it last for weeks")
        self.grid = Grid.of_samples(self._period_ps)
        self.wires = [Wire(header.get(f"probe{n}") or str(n), n) for n in self._parts]

    def blocks(self, probes: Sequence[Probe]) -> Iterator[Block]:
        end_ps = round(max(0, self._samples - 1) * self._period_ps)
        with open_archive(self.path) as archive:
            channels = [self._levels(archive, probe.source) for probe in probes]
            yield from merge(channels, 0, end_ps, self.size)

    def _levels(self, archive: ZipFile, number: int) -> Iterator[Changes]:
        start = 0
        for part in self._parts[number]:
            with archive.open(part) as file:
                while start < self._samples and (piece := file.read(PIECE_EDGES)):
                    data = np.frombuffer(piece, np.uint8)
                    # A bit is set where a sample differs from the one before, and for the first.
                    moved = (data ^ data << 1).astype(np.uint8)
                    moved[1:] ^= data[:-1] >> 7
                    moved[0] |= 1
                    busy = np.flatnonzero(moved)
                    bits = np.flatnonzero(np.unpackbits(moved[busy], bitorder="little"))
                    at = busy[bits >> 3] * 8 + (bits & 7)
                    at = at[start + at < self._samples]
                    times = np.rint((start + at) * self._period_ps).astype(np.int64)
                    yield Changes(times, data[at >> 3] >> (at & 7) & 1)
                    start += 8 * len(data)
        if start < self._samples:
            raise malformed(self.path, "a part of its samples is missing")
