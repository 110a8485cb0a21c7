"""Turns the tables of a TOML file into frozen dataclasses, refusing what does not fit."""

import dataclasses
import difflib
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, dataclass
from typing import Any, Protocol, TypeVar

from .errors import InputError

__all__ = ["Choice", "Flag", "Integer", "Number", "Text", "key", "read_table", "refuse", "suggest"]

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
        if isinstance(value, bool) or not isinstance(value, int | float):
            return None
        return float(value) if self.low <= value <= self.high else None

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
        return value if isinstance(value, bool) else None

    def __str__(self) -> str:
        return "true or false, without quotes"


class Text:
    def parse(self, value: object) -> str | None:
        return value.strip() if isinstance(value, str) and value.strip() else None

    def __str__(self) -> str:
        return "text in quotes"


def key(kind: Kind, default: object = MISSING) -> Any:
    """Declare a dataclass field that is read from the file."""
    return dataclasses.field(default=default, metadata={"kind": kind})


def _as_toml(value: object) -> str:
    if isinstance(value, float) and math.isfinite(value):
        return f"{value:.10g}"
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= 80 else text[:77] + "..."


def refuse(source: str, table: str, name: str, value: object, remedy: str) -> InputError:
    """The error for one key, in the form that all of them share."""
    return InputError(f"{source}: [{table}] {name} = {_as_toml(value)}: {remedy}")


def suggest(word: str, known: Iterable[str]) -> str:
    """A remedy for a name that is not among ``known``."""
    names = list(known)
    if close := difflib.get_close_matches(word.lower(), names, n=1):
        return f"did you mean {close[0]}?"
    return f"choose from {', '.join(names)}" if names else "remove it"


def read_table(cls: type[T], source: str, table: str, values: object) -> T:
    """Validate one table against the ``key`` fields of the dataclass ``cls``."""
    if not isinstance(values, Mapping):
        raise InputError(f"{source}: {table} = {_as_toml(values)}: write it as a table, [{table}]")
    fields = {field.name: field for field in dataclasses.fields(cls)}  # type: ignore[arg-type]
    parsed = {}
    for name, value in values.items():
        if name not in fields:
            raise refuse(source, table, name, value, f"no such key; {suggest(name, fields)}")
        kind = fields[name].metadata["kind"]
        parsed[name] = kind.parse(value)
        if parsed[name] is None:
            raise refuse(source, table, name, value, f"use {kind}")
    for name, field in fields.items():
        if name not in parsed and field.default is MISSING:
            raise InputError(
                f"{source}: [{table}] lacks {name}: set it to {field.metadata['kind']}"
            )
    return cls(**parsed)
