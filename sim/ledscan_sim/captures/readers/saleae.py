"""The CSV export of Saleae's Logic: a time in seconds and a level for each channel, row by row."""

import csv
import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from ledscan.description.textfile import sniff_encoding

from ...trace import Changes, Ints
from .base import BLOCK_BYTES, MAX_TIME_PS, UNKNOWN, Block, Grid, Probe, Wire, malformed

__all__ = ["SaleaeCapture"]

_FASTEST_PS = 2_000  # 500 MS/s
_MAX_LINE = 1 << 16


def _infer_grid(times: Ints) -> Grid:
    """The file has no sample rate, so take the longest period that fits its short intervals."""
    # Times are rounded to the nanosecond, or finer.
    rounding = 1000 if not (times % 1000).any() else 10
    steps = np.unique(np.diff(times))
    steps = steps[steps > 0][:50]
    if not len(steps):
        return Grid(_FASTEST_PS, True)
    if (common := int(np.gcd.reduce(steps))) >= _FASTEST_PS:
        return Grid(common, True)
    for parts in range(1, min(int(steps[0]) // (4 * rounding), 500) + 1):
        period = steps[0] / parts
        # Each longer interval that fits gives the period more exactly.
        for step in steps.tolist():
            count = round(step / period)
            if abs(step - count * period) > min(rounding * (1 + count / parts), period / 4):
                break
            period = step / count
        else:
            return Grid.of_samples(period, rounding)
    return Grid(_FASTEST_PS, True)


class SaleaeCapture:
    def __init__(self, path: Path) -> None:
        self.path, self.size = path, path.stat().st_size
        with self._open() as file:
            header = file.readline(_MAX_LINE)
        self._delimiter = max(",;\t", key=header.count)
        names = next(csv.reader([header], delimiter=self._delimiter, skipinitialspace=True))
        self.wires = [Wire(name.strip(), n) for n, name in enumerate(names) if n and name.strip()]
        self._columns = len(names)
        with path.open("rb") as raw:
            raw.seek(max(0, self.size - _MAX_LINE))
            last = raw.read().replace(b"\0", b"").strip().rpartition(b"\n")[2]
        if not self._is_row(last.decode(errors="replace")):
            raise malformed(
                path, f"its last line is not a time in seconds and {len(names) - 1} levels"
            )
        self.grid = _infer_grid(next(self._rows())[0])

    def blocks(self, probes: Sequence[Probe]) -> Iterator[Block]:
        for times, rows, done in self._rows():
            levels = [Changes(times, rows[:, source].astype(np.int64)) for source, _ in probes]
            yield Block(int(times[-1]), levels, done)

    def _open(self) -> TextIO:
        with self.path.open("rb") as file:
            encoding = sniff_encoding(file.read(4))
        return self.path.open(encoding=encoding, errors="replace")

    def _numbers(self, text: str) -> NDArray[np.float64]:
        text = text.replace("X", str(UNKNOWN))
        if self._delimiter != ",":
            text = text.replace(",", ".")
        rows = np.loadtxt(
            io.StringIO(text), delimiter=self._delimiter, quotechar='"', ndmin=2, comments=None
        )
        levels = rows[:, 1:]
        known = (levels == 0) | (levels == 1) | (levels == UNKNOWN)
        if (
            rows.shape[1] != self._columns
            or not known.all()
            or not (abs(rows[:, 0]) < MAX_TIME_PS / 1e12).all()
        ):
            raise ValueError
        return rows

    def _is_row(self, line: str) -> bool:
        try:
            return bool(line.strip()) and len(self._numbers(line)) == 1
        except ValueError:
            return False

    def _rows(self) -> Iterator[tuple[Ints, NDArray[np.float64], int]]:
        with self._open() as file:
            file.readline(_MAX_LINE)
            line, before_ps = 2, -MAX_TIME_PS
            while text := file.read(BLOCK_BYTES) + file.readline(_MAX_LINE):
                if not text.strip():
                    continue
                try:
                    rows = self._numbers(text)
                except ValueError:
                    lines = text.split("\n")
                    bad = next(
                        (n for n, row in enumerate(lines) if row and not self._is_row(row)), 0
                    )
                    problem = f"{lines[bad][:60]!r} is not a time in seconds and digital levels"
                    raise malformed(self.path, f"line {line + bad}: {problem}") from None
                times = np.rint(rows[:, 0] * 1e12).astype(np.int64)
                if (back := np.diff(times, prepend=before_ps) < 0).any():
                    raise malformed(self.path, f"line {line + back.argmax()}: time goes backward")
                line, before_ps = line + text.count("\n"), int(times[-1])
                yield times, rows, file.buffer.tell()
