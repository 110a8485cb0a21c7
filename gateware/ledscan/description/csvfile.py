"""Tables of numbers, as spreadsheets and scripts save them."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..lib.errors import InputError
from .schema import suggest
from .textfile import read_text

__all__ = ["Sheet", "first_repeat", "read_sheet"]

Columns = tuple[str, ...]

_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(%?)", re.ASCII)
_ALIASES = {"red": "r", "green": "g", "blue": "b"}


@dataclass(frozen=True, eq=False)
class Sheet:
    """Columns of numbers by name, and the file's line for each row."""

    path: Path
    lines: list[int]
    columns: dict[str, NDArray[np.float64]]

    def refuse(self, row: int, remedy: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {remedy}")

    def within(self, name: str, high: float, why: str) -> NDArray[np.float64]:
        """A column whose values must be from 0 to ``high``. ``why`` says who sets that limit."""
        values = self.columns[name]
        for row in np.flatnonzero((values < 0) | (values > high))[:1]:
            raise self.refuse(row, f"{name} = {values[row]:g}: {why}; use 0 to {high:g}")
        return values

    def index(self, name: str, count: int, why: str) -> NDArray[np.int64]:
        """A column whose values must be in ``range(count)``."""
        values = self.within(name, count - 1, why)
        for row in np.flatnonzero(values % 1)[:1]:
            raise self.refuse(row, f"{name} = {values[row]:g}: use a whole number")
        return values.astype(np.int64)

    def pixels(self, width: int, height: int) -> NDArray[np.int64]:
        """``y * width + x`` for each row, of which no two may name the same pixel."""
        x = self.index("x", width, f"the panel is {width} pixels wide")
        y = self.index("y", height, f"the panel is {height} pixels high")
        self.refuse_repeats(y * width + x, "pixel", "x", "y")
        return y * width + x

    def refuse_repeats(self, keys: NDArray[np.int64], what: str, *names: str) -> None:
        if twice := first_repeat(keys):
            place = ", ".join(f"{name} {self.columns[name][twice[1]]:g}" for name in names)
            raise self.refuse(
                twice[1], f"the {what} at {place} is also on line {self.lines[twice[0]]}; keep one"
            )


def first_repeat(keys: NDArray[np.int64]) -> tuple[int, int] | None:
    """The first row of ``keys`` that holds a key seen before, after the row where that was."""
    _, first, which = np.unique(keys.ravel(), return_index=True, return_inverse=True)
    per_row = keys.size // len(keys)
    for again in np.flatnonzero(first[which] != np.arange(keys.size))[:1]:
        return int(first[which[again]]) // per_row, int(again) // per_row
    return None


def read_sheet(path: Path, *forms: Columns) -> Sheet:
    """Read a table in one of ``forms``: by its header, or without one by its number of columns."""
    lines = read_text(path).split("\n")
    expected = " or ".join(",".join(form) for form in forms)
    numeric = [line.partition("#")[0] for line in lines if re.match(r'\s*"?[-+.\d]', line)]
    separator = next((mark for mark in ";\t," if numeric and mark in numeric[-1]), " ")

    places: dict[str, int] | None = None
    width = 0
    numbers: list[int] = []
    rows: list[list[float]] = []
    for number, line in enumerate(lines, 1):
        where = f"{path}, line {number}"
        cells = _split(line, separator, where)
        if not cells:
            continue
        if not rows and not _NUMBER.fullmatch(cells[0]):
            if header := _read_header(cells, forms, where):
                places, width = header, len(cells)
                continue
            if sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) < 2:
                continue  # A title.
        if not rows and len(cells) == 1:
            continue
        if places is None:
            form = next((form for form in forms if len(form) == len(cells)), forms[0])
            places, width = {name: place for place, name in enumerate(form)}, len(form)
        if not max(places.values()) < len(cells) <= width:
            hint = ", and decimal points" if separator == "," and len(cells) > width else ""
            raise InputError(
                f"{where}: `{line.strip()[:60]}` has {len(cells)} values; use {expected}{hint}"
            )
        numbers.append(number)
        rows.append([_read_number(cells[place], name, where) for name, place in places.items()])
    if not rows or places is None:
        raise InputError(f"{path}: has no row of numbers; write rows of {expected}")
    return Sheet(path, numbers, dict(zip(places, np.array(rows).T, strict=True)))


def _split(line: str, separator: str, where: str) -> list[str]:
    text = line.strip(" ").partition("#")[0]
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"{where}: is not CSV ({error}); save the file as CSV") from None
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _read_header(cells: list[str], forms: Sequence[Columns], where: str) -> dict[str, int] | None:
    names = [_ALIASES.get(cell.lower(), cell.lower()) for cell in cells]
    form = max(forms, key=lambda form: (set(form) <= set(names), len(set(form) & set(names))))
    if len(set(form) & set(names)) < 2:
        return None
    if missing := [name for name in form if name not in names]:
        strays = [name for name in names if name not in form]
        hint = f"there is no column {strays[0]}; {suggest(strays[0], missing)}" if strays else ""
        raise InputError(f"{where}: the header lacks {missing[0]}: {hint or 'add that column'}")
    if doubled := [name for name in form if names.count(name) > 1]:
        raise InputError(f"{where}: the header has {doubled[0]} twice; keep one")
    return {name: names.index(name) for name in form}


def _read_number(cell: str, name: str, where: str) -> float:
    if not (found := _NUMBER.fullmatch(cell)):
        raise InputError(f'{where}: {name} = "{cell[:40]}": use a number')
    return float(found[1].replace(",", ".")) / (100 if found[2] else 1)
