"""Turns the tables of a TOML file into frozen dataclasses, refusing what does not fit."""

import dataclasses
import difflib
import json
import math
import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING, dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from ..lib.errors import InputError

__all__ = [
    "Choice",
    "Either",
    "Flag",
    "Integer",
    "Kind",
    "Label",
    "ListOf",
    "Named",
    "Number",
    "OneOf",
    "PerColor",
    "Text",
    "as_toml",
    "key",
    "key_fields",
    "quoted",
    "read_table",
    "refuse",
    "suggest",
]

T = TypeVar("T")


class Kind(Protocol):
    """The values that a key takes. ``str()`` describes them, to follow "use"."""

    def parse(self, value: object) -> object:
        """Return the value in its normal form, or ``None`` if it does not fit."""


@dataclass(frozen=True)
class Integer:
    low: int
    high: int

    def parse(self, value: object) -> int | None:
        number = Number(self.low, self.high).parse(value)
        return int(number) if number is not None and number.is_integer() else None

    def __str__(self) -> str:
        return f"a whole number from {self.low} to {self.high}"


@dataclass(frozen=True)
class Number:
    low: float
    high: float

    def parse(self, value: object) -> float | None:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            return None
        try:
            number = float(value)
        except OverflowError:
            return None
        return number if self.low <= number <= self.high else None

    def __str__(self) -> str:
        return f"a number from {self.low:g} to {self.high:g}"


class Choice:
    def __init__(self, *words: str) -> None:
        self.words = words

    def parse(self, value: object) -> str | None:
        word = value.strip().lower() if isinstance(value, str) else None
        return word if word in self.words else None

    def __str__(self) -> str:
        return " or ".join(f'"{word}"' for word in self.words)


class Flag:
    def parse(self, value: object) -> bool | None:
        return bool(value) if isinstance(value, bool | np.bool_) else None

    def __str__(self) -> str:
        return "true or false, without quotes"


class Text:
    def parse(self, value: object) -> str | None:
        text = os.fspath(value) if isinstance(value, os.PathLike) else value
        return text.strip() if isinstance(text, str) and text.strip() and "\0" not in text else None

    def __str__(self) -> str:
        return "text in quotes"


class Label(Text):
    """A name that may be a bare number, as an FPGA's pins are."""

    def parse(self, value: object) -> str | None:
        if isinstance(value, int | np.integer):
            number = Integer(0, 1 << 31).parse(value)
            return None if number is None else str(number)
        return super().parse(value)


class OneOf:
    def __init__(self, *numbers: float) -> None:
        self.numbers = numbers

    def parse(self, value: object) -> float | None:
        given = Number(min(self.numbers), max(self.numbers)).parse(value)
        return next((number for number in self.numbers if number == given), None)

    def __str__(self) -> str:
        return " or ".join(map(str, self.numbers))


class Either:
    def __init__(self, *kinds: Kind) -> None:
        self.kinds = kinds

    def parse(self, value: object) -> object:
        return next((v for kind in self.kinds if (v := kind.parse(value)) is not None), None)

    def __str__(self) -> str:
        return ", or ".join(map(str, self.kinds))


@dataclass(frozen=True)
class ListOf:
    kind: Kind

    def parse(self, value: object) -> tuple[object, ...] | None:
        value = _unwrapped(value)
        if not isinstance(value, list | tuple | range):
            return None
        items = tuple(map(self.kind.parse, value))
        return None if None in items else items

    def __str__(self) -> str:
        return f"a list in which each is {self.kind}"


@dataclass(frozen=True)
class PerColor:
    """One value or three. The normal form has three."""

    kind: Kind

    def parse(self, value: object) -> tuple[object, ...] | None:
        value = _unwrapped(value)
        items = ListOf(self.kind).parse(value if isinstance(value, list | tuple) else [value] * 3)
        return items if items and len(items) == 3 else None

    def __str__(self) -> str:
        return f"{self.kind}, or three as [red, green, blue]"


@dataclass(frozen=True)
class Named:
    """A table with any keys. The normal form is a tuple of (key, value)."""

    kind: Kind

    def parse(self, value: object) -> tuple[tuple[str, object], ...] | None:
        if not isinstance(value, Mapping):
            return None
        items = ListOf(self.kind).parse(list(value.values()))
        return None if items is None else tuple(zip(map(str, value), items, strict=True))

    def __str__(self) -> str:
        return f"a table in which each is {self.kind}"


def _unwrapped(value: object) -> object:
    """NumPy's arrays and numbers as Python's own."""
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def key(
    kind: Kind,
    default: object = MISSING,
    *,
    names_file: bool = False,
    quote: Callable[[object], str] | None = None,
) -> Any:
    """Declare a dataclass field that is read from the file.

    With ``names_file``, a value that is text is the path of another file. ``quote`` writes a value
    in messages, where :func:`as_toml` would not give it as users write it.
    """
    metadata = {"kind": kind, "names_file": names_file, "quote": quote}
    return dataclasses.field(default=default, metadata=metadata)


def key_fields(cls: type) -> dict[str, dataclasses.Field[object]]:
    """The fields of a dataclass that are read from the file, by name."""
    return {field.name: field for field in dataclasses.fields(cls) if "kind" in field.metadata}


class _Quotation(str):
    """A value that has been put into words already."""


def quoted(field: dataclasses.Field[object] | None, value: object) -> object:
    """A key's value, for :func:`refuse`."""
    quote = field.metadata["quote"] if field else None
    return _Quotation(quote(value)) if quote else value


def as_toml(value: object) -> str:
    """A value much as the user wrote it."""
    value = _unwrapped(value)
    if isinstance(value, _Quotation):
        return value if len(value) <= 80 else value[:77] + "..."
    if isinstance(value, float) and math.isfinite(value):
        return f"{value:.10g}"
    try:
        text = json.dumps(value, ensure_ascii=False, default=_for_json)
    except (RecursionError, TypeError, ValueError):
        return "..."
    return text if len(text) <= 80 else text[:77] + "..."


def _for_json(value: object) -> object:
    return str(value) if _unwrapped(value) is value else _unwrapped(value)


def refuse(source: str, table: str, name: str, value: object, remedy: str) -> InputError:
    """The error for one key, in the form that all of them share."""
    setting = "is not set" if value is None else f"= {as_toml(value)}"
    return InputError(f"{source}: [{table}] {name!s:.80} {setting}: {remedy}")


def suggest(word: str, known: Iterable[str]) -> str:
    """A remedy for a name that is not among ``known``."""
    names = list(known)
    if close := difflib.get_close_matches(str(word)[:80].lower(), names, n=1):
        return f"did you mean {close[0]}?"
    return f"choose from {', '.join(names)}" if names else "remove it"


def read_table(
    cls: type[T],
    source: str,
    table: str,
    values: object,
    *,
    kinds: Mapping[str, Kind] | None = None,
    defaults: Mapping[str, object] | None = None,
) -> T:
    """Validate one table against the ``key`` fields of the dataclass ``cls``.

    ``kinds`` and ``defaults`` take the place of the fields' own, for keys that depend on the chip.
    """
    if not isinstance(values, Mapping):
        raise InputError(f"{source}: {table} = {as_toml(values)}: write it as a table, [{table}]")
    fields = key_fields(cls)
    kinds = {name: field.metadata["kind"] for name, field in fields.items()} | dict(kinds or {})
    parsed = dict(defaults or {})
    for name, value in values.items():
        if name not in fields:
            raise refuse(source, table, name, value, f"no such key; {suggest(name, fields)}")
        kind = kinds[name]
        parsed[name] = kind.parse(value)
        if parsed[name] is None:
            raise refuse(source, table, name, quoted(fields[name], value), f"use {kind}")
    for name, field in fields.items():
        if name not in parsed and field.default is MISSING:
            raise InputError(f"{source}: [{table}] lacks {name}: set it to {kinds[name]}")
    return cls(**parsed)
