"""The text of a CSV file: its separator, its cells, and the row that names its columns."""

import csv
import difflib
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

from ..lib.errors import InputError
from .schema import suggest

__all__ = ["Columns", "Heading", "as_number", "find_separator", "is_error", "split_cells"]

Columns = tuple[str, ...]

_SEPARATORS = ";\t, "
_NUMBER = re.compile(r"([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(%?)", re.ASCII)
_ERROR = re.compile(
    r"#(?:(?:REF|DIV/0|VALUE|NUM|NULL|SPILL|CALC|ERROR)!|NAME\?|N/A|NV|GETTING_DATA)|Err:\d+"
)
# Errors in other languages, and the hashes of a narrow column. On their own they may be comments.
_LIKE_AN_ERROR = re.compile(r"#[^\s\d#]\S*[!?]|#[^\W\d]+/\w+|#[A-Z_.]{2,}|#{3,}")
_ALIASES = {"red": "r", "green": "g", "blue": "b", "colour": "color"}
_ALIASES |= {"col": "x", "column": "x", "row": "y"}
# What may stand around a name without changing its meaning, as in "columns: x (px)".
_TRIMMINGS = re.compile(r"^[^:]*:(?=.)|[(\[](?:px|pixels?|from 0|0 ?(?:to|-|\.\.) ?\d+)[)\]]")


@lru_cache(maxsize=1 << 14)
def as_number(cell: str) -> float | None:
    """A cell's value, which may have a decimal comma or a percent sign."""
    if not (found := _NUMBER.fullmatch(cell)):
        return None
    return float(found[1].replace(",", ".")) / (100 if found[2] else 1)


def is_error(cells: Sequence[str], place: int) -> bool:
    """Whether a cell is what a spreadsheet writes for a formula that failed."""
    if _ERROR.fullmatch(cells[place]):
        return True
    if not _LIKE_AN_ERROR.fullmatch(cells[place]):
        return False
    following = cells[place + 1 :]
    if not following:
        return place > 0 and cells[place].isupper()
    return as_number(following[0]) is not None or (
        following[0].isupper() and bool(_LIKE_AN_ERROR.fullmatch(following[0]))
    )


def split_cells(line: str, separator: str) -> list[str]:
    """A line's cells, without their quotes and spaces, and without empty ones at the end."""
    if '"' in line or separator == " ":
        cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_separator(lines: Iterable[str]) -> str:
    """The mark that turns most of the first rows into numbers."""
    votes: Counter[str] = Counter()
    for line in islice((line for line in lines if line.strip(_SEPARATORS)[:1] not in "#"), 200):
        for mark in _SEPARATORS:
            cells = split_cells(line[:1000].replace(" #", f"{mark}#"), mark)
            if sum(as_number(cell) is not None for cell in cells) >= 2:
                votes[mark] += 1
                break
    return max(_SEPARATORS, key=lambda mark: votes[mark]) if votes else ","


@dataclass(frozen=True)
class Heading:
    """A line of text among or above the numbers: a title, a comment or a header.

    Attributes
    ----------
    cells
        Its parts in lower case, split at ``separator``, which need not be that of the numbers.
    """

    line: int
    cells: list[str]
    separator: str
    commented: bool

    @classmethod
    def read(cls, line: int, text: str, separator: str) -> "Heading":
        commented = text.lstrip(' \t"').startswith("#")
        text = re.sub(r'^(\s*"?)#+ *', r"\1", text)
        text = re.sub(r"(?<!\w)(?i:columns?|format|fields|header): *| # .*", "", text)
        mark = next((m for m in separator.strip(" ") + _SEPARATORS if m in text.strip(" ")), " ")
        cells = [_TRIMMINGS.sub("", cell.lower()).strip(" ,'") for cell in split_cells(text, mark)]
        return cls(line, cells, mark, commented)

    @property
    def names(self) -> list[str]:
        """The cells, with another word for a column replaced unless the column is there too."""
        return [
            _ALIASES[cell] if _ALIASES.get(cell, cell) not in self.cells else cell
            for cell in self.cells
        ]

    def is_header(self, forms: Sequence[Columns], separator: str, width: int) -> bool:
        """Whether it names the columns of rows of ``width`` cells, in known words or in others."""
        names = self.names
        known = len({name for form in forms for name in form} & set(names))
        if self.separator == " ":
            # Any sentence is words with spaces between, so here it takes more to be a header.
            if self.commented or separator != " ":
                return known >= 2 and (len(names) == width or known == len(names))
            return known >= 2 or len(names) == width
        if not self.commented:
            return known >= 2 or len(names) >= width or (known == 1 and len(names) > 1)
        if all(re.fullmatch(r"([^\W\d][\w.-]*)?", name) for name in names):
            return known >= 2 or len(names) == width
        return known >= 1 and len(names) == width

    def places(
        self, forms: Sequence[Columns], where: str, note: str, words: Collection[str]
    ) -> dict[str, int]:
        """The cell of each column of the form that it names. ``note`` explains the forms.

        Only the forms are tried that have the same columns of ``words`` as the header.
        """
        names = self.names
        given = set(names)
        forms = [form for form in forms if set(form) & set(words) == given & set(words)]
        form = max(forms, key=lambda form: (set(form) <= given, len(set(form) & given), -len(form)))
        strays = [name[:40] for name in names if name and name not in form]
        if missing := [name for name in form if name not in names]:
            remedy = "add that column"
            if strays:
                remedy = f"there is no column {strays[0]}; {suggest(strays[0], missing)}"
            if note or len(missing) > 1:
                remedy = f"{note}name the columns {' or '.join(map(','.join, forms))}"
            if len(form) - len(missing) < 2:
                remedy += ", or remove this line if it is no header"
            raise InputError(f"{where}: the header lacks {missing[0]}: {remedy}")
        if doubled := [name for name in form if names.count(name) > 1]:
            raise InputError(f"{where}: the header has {doubled[0]} twice; keep one")
        # A column that may be left out must not get lost by a slip in its name.
        optional = {name for other in forms if set(form) < set(other) for name in other} - set(form)
        for stray in strays:
            if close := difflib.get_close_matches(stray, optional, n=1, cutoff=0.75):
                raise InputError(f"{where}: there is no column {stray}; did you mean {close[0]}?")
        return {name: names.index(name) for name in form}
