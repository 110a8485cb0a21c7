"""KingstVIS's ``.kvdat`` files, as version 3.6 saves them.

XML settings name the channels. A head gives the samples and their rate. Each enabled channel then
lists the samples at which it toggles, five bytes each, and last the capture's end.
"""

import html
import re
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ledscan.lib.errors import InputError

from ....trace import Changes
from ..base import MAX_TIME_PS, Block, Grid, Probe, Wire, malformed
from .channels import PIECE_EDGES, merge, one_level, toggles

__all__ = ["KingstCapture"]

_MAX_SETTINGS = 1 << 20
_HEAD = struct.Struct("<QQ16x")  # samples, rate in Hz
_CHANNEL = struct.Struct("<4sBB2xQ")  # tag, number, first level, count
_WEIGHTS = 256 ** np.arange(5, dtype=np.int64)


class _Channel(NamedTuple):
    first_level: int
    offset: int
    edges: int


class KingstCapture:
    def __init__(self, path: Path) -> None:
        self.path, self.size = path, path.stat().st_size
        self._channels: dict[int, _Channel] = {}
        with path.open("rb") as file:
            settings, mark, rest = file.read(_MAX_SETTINGS).partition(b"kvdat\0\0\0")
            if not mark and settings.rstrip().endswith(b"</settings>"):
                raise InputError(
                    f"{path}: has KingstVIS's settings but no samples; save the data as .kvdat"
                )
            if len(rest) < _HEAD.size:
                raise malformed(path, "its samples are missing")
            self._samples, hz = _HEAD.unpack_from(rest)
            if not 0 < hz <= 1e12 or self._samples * 1e12 / hz > MAX_TIME_PS:
                raise self._unknown(f"it claims {self._samples:,} samples at {hz:,} Hz")
            file.seek(len(settings) + len(mark) + _HEAD.size)
            while head := file.read(_CHANNEL.size):
                if len(head) < _CHANNEL.size:
                    raise malformed(path, "it ends inside a channel")
                tag, number, level, count = _CHANNEL.unpack(head)
                if tag != b"##D\0" or level > 1 or number in self._channels:
                    raise self._unknown(f"no digital channel is at byte {file.tell() - len(head)}")
                self._channels[number] = _Channel(level, file.tell(), count - 1)
                if (end := file.tell() + count * len(_WEIGHTS)) > self.size:
                    raise malformed(path, f"it ends inside channel {number}")
                file.seek(end)
        if not self._channels:
            raise malformed(path, "its samples are missing")

        self._period_ps = 1e12 / hz
        self.grid = Grid.of_samples(self._period_ps)
        names = dict(re.findall(r"<chnShowName(\d+)>([^<]*)", settings.decode(errors="replace")))
        self.wires = [
            Wire(html.unescape(names.get(str(n), "")[:256]).strip() or f"Channel {n}", n)
            for n in self._channels
        ]

    def blocks(self, probes: Sequence[Probe]) -> Iterator[Block]:
        end_ps = round(max(0, self._samples - 1) * self._period_ps)
        return merge([self._levels(probe.source) for probe in probes], 0, end_ps, self.size)

    def _levels(self, number: int) -> Iterator[Changes]:
        level, offset, edges = self._channels[number]
        yield one_level(0, level)
        before = 0
        for done in range(0, edges, PIECE_EDGES):
            width, count = len(_WEIGHTS), min(PIECE_EDGES, edges - done)
            data = np.fromfile(self.path, np.uint8, count * width, offset=offset + done * width)
            samples = data.reshape(count, width) @ _WEIGHTS
            if (np.diff(samples, prepend=before, append=self._samples) < 0).any():
                raise self._unknown(f"the edges of channel {number} are out of order")
            before = int(samples[-1])
            yield toggles(np.rint(samples * self._period_ps).astype(np.int64), level + done)

    def _unknown(self, problem: str) -> InputError:
        return InputError(
            f"{self.path}: is not laid out as KingstVIS 3.6 saves digital channels ({problem}); "
            "open it in KingstVIS and export it as CSV"
        )
