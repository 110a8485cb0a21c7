"""CSV files from analyzers and spreadsheets: a level for each channel, row by row."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import lru_cache
from typing import BinaryIO, NamedTuple, TextIO

import numpy as np
from numpy.typing import NDArray

from ledscan.lib.errors import InputError

from ...trace import Changes, Ints
from .base import (
    BLOCK_BYTES,
    MAX_TIME_PS,
    UNKNOWN,
    Block,
    Grid,
    Probe,
    Rounding,
    Wire,
    malformed,
    sample_period,
)
from .grid import infer_grid
from .packed import Stream
from .table_header import DATE, Header

__all__ = ["TableCapture"]

_MAX_LINE = 1 << 16
_EMPTY_ROW = re.compile(r'^[,;\t "\x1a]+$', re.MULTILINE)
_SPARE_CELLS = re.compile(r"[,;\t ]+$", re.MULTILINE)


@lru_cache(maxsize=16)
def _epoch_seconds(date: str, zone: str | None) -> int:
    moment = datetime.fromisoformat(date + (zone or ""))
    return round(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())


class _Rows(NamedTuple):
    """A piece of the file, which starts at ``line`` and ends ``bytes_done`` bytes in."""

    times: Ints
    cells: NDArray[np.float64]
    text: str
    line: int
    bytes_done: int

    def line_of(self, row: int) -> int:
        lines = _EMPTY_ROW.sub("", self.text).split("\n")
        return self.line + [number for number, line in enumerate(lines) if line][row]


class TableCapture:
    """``period_ps`` is the sample period, for a file that needs one and does not state it."""

    def __init__(
        self, stream: Stream, encoding: str, header: Header, period_ps: float | None
    ) -> None:
        self.path = path = stream.path
        self.size, self._stream = stream.size, stream
        self._encoding, self._header = encoding, header
        # The columns that are read: the time, if there is one, and then the levels.
        self._timed = header.time is not None
        self._columns = [*([] if header.time is None else [header.time]), *header.levels]
        named = enumerate(header.levels.values(), self._timed)
        self.wires = [Wire(name, column) for column, name in named if name]
        self._unit_ps = header.unit_ps or sample_period(path, header.rate, period_ps)
        # Dates are counted from the first one's second, so that they keep their nanoseconds.
        self._origin_s: int | None = None
        if date := DATE.match(header.first_time):
            try:
                self._origin_s, self._unit_ps = _epoch_seconds(date[1], date[3]), 1e12
            except ValueError:
                raise malformed(path, f"its first time, {date[0]}, is no date") from None

        if not stream.packed:
            self._check_end()
        opening = next(self._pieces(_MAX_LINE * 8), None)
        if header.unit_ps is None:
            self.grid = Grid.of_samples(self._unit_ps)
        elif header.rate:
            self.grid = Grid.of_samples(sample_period(path, header.rate, period_ps), 1000)
        else:
            self.grid = infer_grid(opening.times if opening else np.empty(0, np.int64))

    def blocks(self, probes: Sequence[Probe]) -> Iterator[Block]:
        columns = [probe.source for probe in probes]
        for piece in self._pieces(BLOCK_BYTES):
            cells = piece.cells[:, columns].astype(np.int8)
            moved = np.concat([np.ones((1, len(columns)), bool), cells[1:] != cells[:-1]])
            levels = [
                Changes(piece.times[changed], column[changed].astype(np.int64))
                for column, changed in zip(cells.T, moved.T, strict=True)
            ]
            rounding = None
            if len(same := np.flatnonzero((np.diff(piece.times) == 0) & moved[1:].any(axis=1))):
                lost = any((np.diff(times[1:]) == 0).any() for times, _ in levels)
                rounding = Rounding(piece.line_of(same[0] + 1), int(piece.times[same[0]]), lost)
            yield Block(int(piece.times[-1]), levels, piece.bytes_done, rounding)

    @contextmanager
    def _open(self) -> Iterator[tuple[TextIO, BinaryIO]]:
        """The text, at its first row of levels, and the file as it is stored."""
        with (
            self._stream.open() as (contents, stored),
            io.TextIOWrapper(contents, self._encoding, errors="replace") as file,
        ):
            for _ in range(self._header.lines):
                file.readline(_MAX_LINE)
            yield file, stored

    def _check_end(self) -> None:
        """A cut-off end is found now, not after reading all that comes before it."""
        with self.path.open("rb") as raw:
            raw.seek(max(0, self.size - _MAX_LINE))
            tail = raw.read().replace(b"\0", b"").replace(b"\r", b"\n").decode(errors="replace")
        last = _EMPTY_ROW.sub("", tail).strip().rpartition("\n")[2]
        # A bad line that is whole has another cause, which reading it will name.
        if not tail.endswith("\n") and not self._is_row(last):
            raise malformed(self.path, f"its last line is not {self._row_form}")

    @property
    def _row_form(self) -> str:
        levels = f"{len(self._header.levels)} digital levels"
        return f"a time and {levels}" if self._timed else levels

    def _seconds(self, cell: str) -> float:
        date = DATE.fullmatch(cell.strip())
        if not date or self._origin_s is None:
            raise ValueError
        return _epoch_seconds(date[1], date[3]) - self._origin_s + float(date[2] or 0)

    def _numbers(self, text: str) -> NDArray[np.float64]:
        header = self._header
        text = text.replace("X", str(UNKNOWN)).replace("x", str(UNKNOWN))
        if header.delimiter != ",":
            text = text.replace(",", ".")
        ignoring = len(self._columns) < header.width
        rows = np.loadtxt(
            io.StringIO(text),
            delimiter=header.delimiter,
            quotechar='"',
            ndmin=2,
            comments=None,
            converters=None if self._origin_s is None else {self._columns[0]: self._seconds},
            usecols=self._columns if ignoring else None,
        )
        if ignoring:
            # A quotation mark that a text leaves open would swallow the rows after it.
            if '"' in text and len(rows) != sum(map(bool, text.split("\n"))):
                raise ValueError
        elif rows.shape[1] != header.width:
            raise ValueError
        elif header.time:
            rows = rows[:, self._columns]
        levels = rows[:, self._timed :]
        known = (levels == 0) | (levels == 1) | (levels == UNKNOWN)
        if not known.all() or not (abs(rows[:, 0]) < MAX_TIME_PS / self._unit_ps).all():
            raise ValueError
        return rows

    def _tidy_numbers(self, text: str) -> NDArray[np.float64]:
        """As :meth:`_numbers`, but with a spreadsheet's empty rows and columns."""
        try:
            return self._numbers(text)
        except ValueError:
            return self._numbers(_SPARE_CELLS.sub("", _EMPTY_ROW.sub("", text)))

    def _is_row(self, line: str) -> bool:
        try:
            return bool(line.strip()) and len(self._tidy_numbers(line)) == 1
        except ValueError:
            return False

    def _bad_row(self, text: str, line: int) -> InputError:
        lines = _EMPTY_ROW.sub("", text).split("\n")
        bad = next((n for n, row in enumerate(lines) if row and not self._is_row(row)), 0)
        problem = f"line {line + bad}: {lines[bad][:60]!r} is not {self._row_form}"
        remedy = "export it again with digital channels only"
        if self._timed:
            remedy += ", and with times as plain numbers or as ISO 8601 dates"
        return InputError(f"{self.path}: {problem}; {remedy}")

    def _pieces(self, size: int) -> Iterator[_Rows]:
        with self._open() as (file, stored):
            line, samples, before_ps = self._header.lines + 1, 0, -MAX_TIME_PS
            while text := file.read(size) + file.readline(_MAX_LINE):
                start, line = line, line + text.count("\n")
                if not text.strip(',;\t "\x1a\n'):
                    continue
                try:
                    cells = self._tidy_numbers(text)
                except ValueError:
                    raise self._bad_row(text, start) from None
                counts = cells[:, 0] if self._timed else samples + np.arange(len(cells))
                if counts[-1] * self._unit_ps > MAX_TIME_PS:
                    raise malformed(self.path, "its samplerate makes it last for weeks")
                times = np.rint(counts * self._unit_ps).astype(np.int64)
                piece = _Rows(times, cells, text, start, stored.tell())
                if (back := np.diff(times, prepend=before_ps) < 0).any():
                    place = piece.line_of(int(back.argmax()))
                    raise malformed(self.path, f"line {place}: time goes backward")
                samples, before_ps = samples + len(cells), int(times[-1])
                yield piece
