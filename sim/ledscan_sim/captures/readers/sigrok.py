"""sigrok's session files: a zip archive of raw samples."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ledscan.lib.errors import InputError

from ...trace import Changes
from .base import BLOCK_BYTES, MAX_TIME_PS, Block, Grid, Probe, Wire, malformed, sample_period
from .packed import open_archive, read_settings

__all__ = ["SigrokCapture"]


class SigrokCapture:
    def __init__(self, path: Path, period_ps: float | None = None) -> None:
        self.path = path
        with open_archive(self.path) as archive:
            members = archive.infolist()
            device = read_settings(archive, "metadata", "device 1")
            if "capturefile" not in device and "total analog" in device:
                raise InputError(f"{path}: has only analog channels; capture the logic channels")
            self._unit = int(device["unitsize"])
            stem = re.escape(device["capturefile"])

        if not 1 <= self._unit <= 64:
            raise malformed(path, "its metadata lacks a usable unitsize")
        self._period_ps = sample_period(path, device.get("samplerate", ""), period_ps)
        self.grid = Grid.of_samples(self._period_ps)
        self.wires = [
            Wire(name, int(match[1]) - 1)
            for key, name in device.items()
            if (match := re.fullmatch(r"probe(\d{1,9})", key))
            and 0 < int(match[1]) <= 8 * self._unit
        ]
        parts = {
            int(match[1] or 1): member
            for member in members
            if (match := re.fullmatch(rf"{stem}(?:-(\d{{1,9}}))?", member.filename))
        }
        if not parts or sorted(parts) != list(range(1, len(parts) + 1)):
            raise malformed(path, "a part of its samples is missing")
        self._parts = [parts[number] for number in sorted(parts)]
        self.size = sum(part.file_size for part in self._parts)
        if self.size * self._period_ps > MAX_TIME_PS:
            raise malformed(path, "its samplerate makes it last for weeks")

    def blocks(self, probes: Sequence[Probe]) -> Iterator[Block]:
        done, rest = 0, b""
        with open_archive(self.path) as archive:
            for part in self._parts:
                with archive.open(part) as file:
                    while more := file.read(BLOCK_BYTES // 4):
                        data = rest + more
                        count = len(data) // self._unit
                        rest = data[count * self._unit :]
                        if count:
                            yield self._block(data, done, count, probes)
                        done += count

    def _block(self, data: bytes, start: int, count: int, probes: Sequence[Probe]) -> Block:
        samples = np.frombuffer(data, np.uint8, count * self._unit).reshape(count, self._unit)
        at = np.concat([[0], np.flatnonzero((samples[1:] != samples[:-1]).any(axis=1)) + 1])
        times = np.rint((start + at) * self._period_ps).astype(np.int64)
        levels = [
            Changes(times, (samples[at, source // 8] >> source % 8 & 1).astype(np.int64))
            for source, _ in probes
        ]
        end = start + count
        return Block(round((end - 1) * self._period_ps), levels, end * self._unit)
