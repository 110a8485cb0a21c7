"""The top of a CSV capture: its comments, its row of names, and how it gives the time.

Saleae's files have a column of times in seconds or as ISO 8601 dates. sigrok's have comments with
the channels and the rate, and then a row for each sample, which may begin with a time.
"""

import csv
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ledscan.lib.errors import InputError

__all__ = ["Header", "read_header"]

_UNITS_PS = {"s": 1e12, "ms": 1e9, "us": 1e6, "µs": 1e6, "μs": 1e6, "ns": 1e3, "ps": 1.0}
_SIGROK_UNITS = {
    "seconds": "s",
    "milliseconds": "ms",
    "microseconds": "us",
    "nanoseconds": "ns",
    "picoseconds": "ps",
}
_LEVELS = re.compile(r'(?:[,;\t]["\s]*[01xX](?:[.,]0+)?["\s]*)+[,;\t]*$')
_FIRST_CELL = re.compile(r'["\s]*[-+.\d]')
_CHANNELS = re.compile(r";\s*Channels[^:]*:(.*)", re.IGNORECASE)
_RATE = re.compile(r"(?:;|META)\s*Samplerate:([^,;]*)", re.IGNORECASE)


class Header(NamedTuple):
    """
    Attributes
    ----------
    lines
        How many lines come before the first row of levels.
    names
        Of every column, the time's included.
    timed
        Whether the first column is a time. Otherwise each row is one sample.
    unit_ps
        What that column counts; ``None`` for samples.
    rate
        The sample rate as the file states it, if it does.
    """

    lines: int
    delimiter: str
    names: list[str]
    timed: bool
    unit_ps: float | None
    rate: str


def _cells(line: str, delimiter: str) -> list[str]:
    row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_time(name: str) -> bool:
    return bool(re.match(r"time(stamp)?\b", name)) or name in (*_SIGROK_UNITS, "samples")


def _unit(path: Path, name: str) -> float | None:
    if name == "samples":
        return None
    bracketed = re.fullmatch(r"time(?:stamp)?\s*[\[(]\s*(\w+)\s*[\])]", name)
    unit = bracketed[1] if bracketed else _SIGROK_UNITS.get(name, "")
    if unit not in _UNITS_PS:
        raise InputError(
            f"{path}: the column {name!r} does not say what it counts; name it Time [s], "
            "Time [ms], Time [us], Time [ns] or samples"
        )
    return _UNITS_PS[unit]


def read_header(path: Path, lines: Sequence[str]) -> Header | None:
    """``None`` if these first lines of a file are not those of a table of levels."""
    channels: list[str] = []
    rate, title = "", None
    for number, line in enumerate(lines):
        if found := _CHANNELS.match(line.lstrip('"')):
            channels = _cells(found[1].strip('"; \t'), ",")
        elif found := _RATE.match(line.lstrip('"')):
            rate = found[1].strip('" \t')
        elif title is None or not _is_time(title[1][0].lower()):
            if _FIRST_CELL.match(line) and _LEVELS.search(line[-200:]) and (title or channels):
                title = title or (number, channels, max(",;\t", key=line.count))
                break
            delimiter = max(",;\t", key=line.count)
            if not line.startswith(";") and len(cells := _cells(line, delimiter)) > 1:
                title = number + 1, cells, delimiter
        else:
            break
    else:
        if title is None or not _is_time(title[1][0].lower()):
            return None

    count, names, delimiter = title
    timed = _is_time(names[0].lower())
    if set(names[timed:]) == {"logic"}:
        if len(channels) != len(names) - timed:
            channels = [f"D{column}" for column in range(len(names) - timed)]
        names = [*names[:timed], *channels]
    while count < len(lines) and lines[count].startswith(("META", ";")):
        count += 1
    unit_ps = _unit(path, names[0].lower()) if timed else None
    return Header(count, delimiter, names, timed, unit_ps, rate)
