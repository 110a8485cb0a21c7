"""The top of a CSV capture: its comments, its row of names, and what each column holds.

A row is a sample, or else has a time or a sample number in some column. The first rows show which
columns are levels. The others, such as a decoder's text, are ignored.
"""

import csv
import re
from collections.abc import Sequence
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple

from ledscan.lib.errors import InputError

from .base import malformed, sample_period

__all__ = ["DATE", "Header", "read_header"]

DATE = re.compile(r'["\s]*(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(\.\d+)?(Z|[-+]\d\d:?\d\d)?')

_MAX_HEADER_LINES = 100
_MAX_OPENING_ROWS = 1000
_PREFIXES_PS = {
    **{"": 1e12, "m": 1e9, "u": 1e6, "µ": 1e6, "μ": 1e6, "n": 1e3, "p": 1.0},
    **{"milli": 1e9, "micro": 1e6, "nano": 1e3, "pico": 1.0},
}
_UNITS_PS = {
    prefix + second: ps
    for prefix, ps in _PREFIXES_PS.items()
    for second in ("s", "sec", "secs", "second", "seconds")
}
_TIME = re.compile(r"t|ts|time|timestamps?|times|stamp|date|datetime|elapsed")
_COUNT = re.compile(r"samples?(num|number|no|index)?|index|idx|number|num|no|nr|n|count|ticks?|#")
_FILLER = re.compile(r"in|id|abs|absolute|rel|relative|utc|iso|8601")
_LEVEL = re.compile(r"[01](?:[.,]0+)?|[xX]")
_NUMBER = re.compile(r"[-+]?(\d{1,30}([.,]\d*)?|[.,]\d+)([eE][-+]?\d{1,2})?")
_CHANNELS = re.compile(r";\s*Channels[^:]*:(.*)", re.IGNORECASE)
_RATE = re.compile(r"(?:[;#]|META)\s*Sample ?rate:([^,;]*)", re.IGNORECASE)
# Fractions that step by less than this are seconds: no analyzer steps by so few milliseconds.
_SECONDS_STEP = 9e-6


class Header(NamedTuple):
    """
    Attributes
    ----------
    lines
        How many lines come before the first row of levels.
    width
        How many columns there are.
    levels
        The name of each column of levels, by its place.
    time
        The place of the column of times. Without one, each row is one sample.
    unit_ps
        What that column counts; ``None`` for samples.
    rate
        The sample rate as the file states it, if it does.
    first_time
        That column's first cell.
    """

    lines: int
    delimiter: str
    width: int
    levels: dict[int, str]
    time: int | None
    unit_ps: float | None
    rate: str
    first_time: str


class _Title(NamedTuple):
    """What a title says of time. Of several such columns, that of the lowest ``rank`` is used."""

    rank: int
    unit_ps: float | None = None


_TIME_WITH_UNIT, _SAMPLES, _UNIT_ONLY, _BARE_TIME, _COUNTER, _UNCLEAR = range(6)


def _title(name: str) -> _Title | None:
    words = re.findall(r"[^\W_]+|#", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower())
    units = [_UNITS_PS[word] for word in words if word in _UNITS_PS]
    times = [word for word in words if _TIME.fullmatch(word)]
    counts = [word for word in words if _COUNT.fullmatch(word)]
    others = [
        w for w in words if w not in (*_UNITS_PS, *times, *counts) and not _FILLER.fullmatch(w)
    ]
    if others:
        # A title in another language still ends in its unit.
        if len(words) == 2 and words[0].isalpha() and units and name.endswith((")", "]")):
            return _Title(_UNIT_ONLY, units[0])
        return _Title(_UNCLEAR) if words[0].startswith("time") else None
    if units:
        return _Title(_TIME_WITH_UNIT if times else _UNIT_ONLY, units[0])
    if any(word.startswith("sample") for word in counts):
        return _Title(_BARE_TIME if times and words[-1] in times else _SAMPLES)
    if times:
        return _Title(_BARE_TIME)
    return _Title(_COUNTER) if counts else None


def _cells(line: str, delimiter: str) -> list[str]:
    row = next(
        csv.reader([line.replace("\0", "?")], delimiter=delimiter, skipinitialspace=True), []
    )
    cells = [cell.strip(" \t\x1a") for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _delimiter(line: str) -> str:
    return max("\t;,", key=line.count)


def _is_comment(line: str) -> bool:
    """A spreadsheet's ``#N/A`` or ``#REF!`` begins a row, not a comment."""
    return bool(re.match(r'"?(META|#(?![A-Z/0]+[!?]?[,;\t])|;(?![-\d.,]*;))', line))


def _is_time(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or DATE.fullmatch(cell))


def _are_levels(cells: Sequence[str]) -> bool:
    """One odd value among levels is a fault to report, and no reason to ignore the column."""
    odd = [cell for cell in cells if not _LEVEL.fullmatch(cell)]
    known = sum(cell[:1] in ("0", "1") for cell in cells if _LEVEL.fullmatch(cell))
    return not odd or (len(set(odd)) == 1 and known > 2 * len(odd))


def _steps(cells: Sequence[str]) -> list[float]:
    """The differences between a column's numbers, or nothing if it has anything else."""
    if not all(map(_NUMBER.fullmatch, cells)):
        return []
    return [b - a for a, b in pairwise(float(cell.replace(",", ".")) for cell in cells)]


def _find_names(lines: Sequence[str], channels: list[str]) -> tuple[int, list[str], str] | None:
    """The number of the first line after the names, the names, and the delimiter."""
    found = None
    for number, line in enumerate(lines[:_MAX_HEADER_LINES]):
        delimiter = _delimiter(line)
        if line.startswith((";", '";', "META")) and _is_comment(line):
            continue
        cells = _cells(line.removeprefix("# "), delimiter)
        if len(cells) < 2:
            continue
        if timed := [place for place, cell in enumerate(cells) if _title(cell)]:
            rows = (_cells(row, delimiter) for row in lines[number + 1 :] if not _is_comment(row))
            row = next(filter(None, rows), None)
            if row and len(row) > timed[0] and row[timed[0]].strip("[]()").lower() in _UNITS_PS:
                # The units have a row of their own.
                cells[timed[0]] += f" {row[timed[0]]}"
                return number + 2, cells, delimiter
            if row is None or any(_is_time(row[place]) for place in timed if place < len(row)):
                return number + 1, cells, delimiter
        levels = sum(bool(_LEVEL.fullmatch(cell)) for cell in cells)
        if (levels > 1 or all(map(_is_time, cells))) and (found or channels):
            return found or (number, channels, delimiter)
        found = number + 1, cells, delimiter
    return None


def _unclear(path: Path, name: str, more: str = "") -> InputError:
    return InputError(
        f"{path}: the column {name[:40]!r} does not say what it counts; name it Time [s], "
        f"Time [ms], Time [us], Time [ns] or samples{more}"
    )


def _bare_unit(
    path: Path, name: str, cells: Sequence[str], period_ps: float | None
) -> float | None:
    """The unit of a column called ``Time`` or the like, if its values leave no doubt."""
    if DATE.fullmatch(cells[0]):
        return 1e12
    steps = _steps(cells)
    if any(0 < step < _SECONDS_STEP for step in steps):
        return 1e12
    if not steps or not all(step > 0 and step.is_integer() for step in steps):
        raise _unclear(path, name)
    if period_ps is None:
        raise _unclear(path, name, ". If it counts samples, give their rate with --sample-mhz")
    for unit_ps in (1e6, 1e3, 1.0):
        ticks = period_ps / unit_ps
        errors = (abs(step - max(1, round(step / ticks)) * ticks) for step in steps)
        if ticks >= 2 and all(error < 1 for error in errors):
            raise _unclear(path, name)
    return None


def _time_column(
    path: Path, names: Sequence[str], columns: Sequence[Sequence[str]]
) -> tuple[int, _Title] | None:
    titles = {}
    for place, (name, cells) in enumerate(zip(names, columns, strict=True)):
        title, steps = _title(name), _steps(cells)
        # A probe may be called T or INDEX.
        probe = len(cells) > 2 and all(map(_LEVEL.fullmatch, cells))
        if title and (title.rank == _TIME_WITH_UNIT or not probe):
            titles[place] = title
        elif DATE.fullmatch(cells[0]):
            titles[place] = _Title(_BARE_TIME)
        elif steps and min(steps) > 0 and not _are_levels(cells):
            # To ignore what may be the time would make each row one sample.
            titles[place] = _Title(_COUNTER if not name and set(steps) == {1} else _UNCLEAR)
    if not titles:
        return None
    best = min(titles, key=lambda place: titles[place].rank)
    if any(names[place] == names[best] and columns[place] != columns[best] for place in titles):
        raise InputError(
            f"{path}: has a column of times for each channel; export the digital channels alone, "
            "with one column of times for all"
        )
    return best, titles[best]


def read_header(path: Path, lines: Sequence[str], period_ps: float | None) -> Header | None:
    """``None`` if these first lines of a file are not those of a table."""
    channels: list[str] = []
    rate = ""
    for line in lines[:_MAX_HEADER_LINES]:
        if found := _CHANNELS.match(line.lstrip('"')):
            channels = _cells(found[1].strip('"; \t'), ",")
        elif found := _RATE.match(line.lstrip('"')):
            rate = found[1].strip('" \t')
    if not (top := _find_names(lines, channels)):
        return None
    count, names, delimiter = top
    while count < len(lines) and _is_comment(lines[count]):
        count += 1
    filled = filter(None, (_cells(line, delimiter) for line in lines[count:]))
    if not (rows := list(islice(filled, _MAX_OPENING_ROWS))):
        raise malformed(path, "it has names but no levels")
    if all(len(row) > len(names) for row in rows[1:] or rows):
        raise InputError(
            f"{path}: its rows have more cells than its {len(names)} titles; give each column a "
            "title, and write times with a decimal point"
        )
    # A short last row is a cut-off end, which says nothing of the columns.
    rows = rows[:-1] if len(rows) > 1 and len(rows[-1]) < len(rows[0]) else rows
    columns = [[row[n] if n < len(row) else "" for row in rows] for n in range(len(names))]

    time, unit_ps = None, None
    if timing := _time_column(path, names, columns):
        time, (rank, unit_ps) = timing
        if rank == _UNCLEAR:
            raise _unclear(path, names[time])
        if rank == _BARE_TIME and rate:
            period_ps = sample_period(path, rate, period_ps)
            # sigrok counts whole periods in a unit of its choice, and has a row for each sample.
            steps = set(_steps(columns[time]))
            if steps != {1} and any(steps == {period_ps // ps} for ps in (1e9, 1e6, 1e3, 1)):
                time = None
        if rank == _BARE_TIME and time is not None:
            unit_ps = _bare_unit(path, names[time], columns[time], period_ps)

    levels = {n: name for n, name in enumerate(names) if n != time and _are_levels(columns[n])}
    if set(levels.values()) == {"logic"}:
        if len(channels) != len(levels):
            channels = [f"D{column}" for column in range(len(levels))]
        levels = dict(zip(levels, channels, strict=True))
    if not any(levels.values()):
        raise InputError(
            f"{path}: has no column of digital levels, 0 and 1, so it may hold voltages, a "
            "decoder's results or whole buses; export the raw digital channels, a column for each"
        )
    first_time = "" if time is None else columns[time][0]
    return Header(count, delimiter, len(names), levels, time, unit_ps, rate, first_time)
