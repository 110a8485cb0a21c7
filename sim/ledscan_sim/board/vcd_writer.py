"""Writes pin changes as a value change dump."""

from collections.abc import Mapping
from typing import BinaryIO

import numpy as np

from ..trace import Chunk

__all__ = ["VcdWriter"]


class VcdWriter:
    """Call it with each chunk, then :meth:`finish`. ``pins`` maps names to widths."""

    def __init__(self, file: BinaryIO, pins: Mapping[str, int]) -> None:
        self._file, self._widths = file, dict(pins)
        self._codes = {name: chr(ord("a") + index) for index, name in enumerate(pins)}
        self._end_ps = 0
        lines = ["$version ledscan $end", "$timescale 1 ps $end", "$scope module panel $end"]
        lines += [
            f"$var wire {pins[name]} {code} {name} $end" for name, code in self._codes.items()
        ]
        lines += ["$upscope $end", "$enddefinitions $end", ""]
        file.write("\n".join(lines).encode())

    def __call__(self, chunk: Chunk) -> None:
        self._end_ps = chunk.end_ps
        times = np.concat([chunk[name].times for name in self._codes])
        if not len(times):
            return
        texts = []
        for name, code in self._codes.items():
            levels, which = np.unique(chunk[name].values, return_inverse=True)
            form = "{:b}{}\n" if self._widths[name] == 1 else "b{:b} {}\n"
            texts.append(np.array([form.format(v, code) for v in levels.tolist()], object)[which])
        order = times.argsort(kind="stable")
        times, changes = times[order], np.concat(texts)[order]
        stamped = np.diff(times, prepend=-1) != 0
        lines = [
            f"#{time}\n{change}" if stamp else change
            for time, change, stamp in zip(times.tolist(), changes, stamped.tolist(), strict=True)
        ]
        self._file.write("".join(lines).encode())

    def finish(self) -> None:
        self._file.write(f"#{self._end_ps + 1}\n".encode())
