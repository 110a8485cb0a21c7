"""Names a wrong argument of a public constructor or function."""

import reprlib
from numbers import Integral, Number
from os import PathLike
from types import NoneType, UnionType
from typing import get_args

import numpy as np

__all__ = ["expect", "expect_domain", "expect_flag"]

_PLAIN_NAMES = {
    "bool": "True or False",
    "str": "a string",
    "int": "a whole number",
    "Integral": "a whole number",
    "float": "a number",
    "Real": "a number",
    "Decimal": "a number",
    "PathLike": "a path",
    "Callable": "a class or a function",
    "NoneType": "None",
}


def expect(name: str, value: object, kind: type | UnionType | tuple[type, ...], hint: str) -> None:
    """Raise a :class:`TypeError` unless the argument ``name`` is of that ``kind``.

    ``hint`` is the remedy, as a clause without a period. True and False are no numbers here.
    """
    kinds = kind if isinstance(kind, tuple) else get_args(kind) or (kind,)
    if isinstance(value, kinds) and (bool in kinds or not isinstance(value, bool)):
        return
    wanted = " or ".join(dict.fromkeys(_name(each) for each in kinds))
    raise TypeError(f"{name} must be {wanted}, not {_describe(value)}; {hint}")


def expect_flag(name: str, value: object) -> None:
    """For a switch. 0, 1 and None will do, but no string, since ``"false"`` would switch it on."""
    if not isinstance(value, Integral | np.bool_ | NoneType):
        expect(name, value, bool, f"write {name}=True to switch it on")


def expect_domain(name: str, value: object) -> None:
    """For the name of a clock domain."""
    hint = 'give the name of a clock domain, such as "sync"'
    expect(name, value, str, hint)
    if value in ("", "comb"):
        raise ValueError(f"{name} cannot be {value!r}; {hint}")


def _name(kind: type) -> str:
    name = kind.__name__
    return _PLAIN_NAMES.get(name, f"{'an' if name[0] in 'AEIOUaeiou' else 'a'} {name}")


def _describe(value: object) -> str:
    """A simple value as it was written, and any other by its type, since it may be huge."""
    if isinstance(value, PathLike):
        return f"the path {str(value)!r}"
    if isinstance(value, type):
        return f"the class {value.__name__}"
    if isinstance(value, str | bytes | Number | NoneType):
        shorten = reprlib.Repr()
        shorten.maxstring = 80
        return shorten.repr(value)
    return _name(type(value))
