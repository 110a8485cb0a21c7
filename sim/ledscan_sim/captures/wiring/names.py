"""The names that people give their probes, and the pin that each stands for.

A name is only a hint. ``readings`` lets the wires' behavior overrule it.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from .families import ROLES

__all__ = ["BUSES", "Meaning", "read_names"]

# The roles that several wires may have.
BUSES = ("data", "row", "select", "dcdin", "other")

# Beside each chip's own pin names. Any chip's pin of the same role answers to them.
_ALIASES = {
    "row_clk": r"(row|line|scan)_?(clk|ck|clock|sck)",
    "row_data": r"(row|line|scan)_?(data|dat|din|sin|sdi|ser)",
    "row_latch": r"(row|line|scan)_?(latch|lat|le|stb|strobe)",
    "row_en": r"(row|line|scan)_?n?(en|ena|enable|oe)",
    "row_reset": r"(row|line|scan)_?(reset|rst)",
    "gclk": r"(g|gs|gr[ae]y|pwm)_?(clk|ck|clock)|[nx]?oe[nb]?|output_?enable",
    "dclk": r"((s|d|sh|sr|shift|data)_?)?(clk|ck|clock)|shcp",
    "le": r"[nx]?(latch|lat|lt|le|stb|str|strb|strobe|load)|stcp|rclk",
    "blank": r"blank|blnk|blk",
    "sdi": r"s_?(in|di)|mosi|copi",
    "sdo": r"s_?(out|do)|miso|cipo",
    "row": r"addr|address|adr|row_?(addr|sel)",
}
# These say too little to count after a prefix that may be another circuit's name.
_BARE = {"le": "l", "sdi": r"data|dat|di|si|ser|rgb|data_in", "row": "line|a"}
_ADDRESS = re.compile(r"(?:(?:addr|address|adr|row|line|sel)_?)?([a-e])")
_COLOR = re.compile(r"(?:d|data_?)?(r|g|b|red|green|grn|blue|blu)d?_?(\d\d?)?")
_NUMBERED = re.compile(r"(.*?[a-z])(?:_?(\d{1,3}))?")
_CHANNEL = re.compile(r"(ch|chan|channel|d|gpio|gp|io|p|pin|probe|j)\d+")
_FILLER = re.compile(r"hub\d*e?|panel|led|matrix|pin|pad|sig|in|out|[inop]|ch|chan|channel|gpio")


class Meaning(NamedTuple):
    """``own`` says that the name is the very name of some chip's pin, but for a prefix."""

    pin: str
    place: int
    own: bool = False


class _Color(NamedTuple):
    color: int
    number: int | None


def _words(name: str) -> list[str]:
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"\[(\d+)\]", r"\1", name[-200:]))
    words = re.findall(r"[a-z0-9]+", name.lower())
    return [word for word in words if not _CHANNEL.fullmatch(word)]


def _look_up(text: str, *, bare: bool) -> Meaning | _Color | None:
    if text in ROLES:
        return Meaning(text, 0, own=True)
    if (match := _ADDRESS.fullmatch(text)) and (bare or len(text) > 1):
        return Meaning("row", "abcde".index(match[1]))
    if (match := _COLOR.fullmatch(text)) and (bare or match[2]):
        return _Color("rgb".index(match[1][0]), int(match[2]) if match[2] else None)
    if not (match := _NUMBERED.fullmatch(text)):
        return None
    stem, pin = match[1], match[1] if match[1] in ROLES else None
    for table in (_ALIASES, _BARE) if bare else (_ALIASES,):
        pin = pin or next((p for p, pattern in table.items() if re.fullmatch(pattern, stem)), None)
    # In "A (3)", the number is a channel's.
    if not pin or (len(stem) == 1 and "_" in text):
        return None
    return Meaning(pin, int(match[2] or 0) if ROLES[pin] in BUSES else 0, own=pin == stem)


def _read(name: str) -> Meaning | _Color | None:
    """The longest run of words that is a name. Only fillers and numbers may follow it."""
    words = _words(name)
    idle = [word.isdecimal() or bool(_FILLER.fullmatch(word)) for word in words]
    for start in range(len(words)):
        for end in range(len(words), start, -1):
            if not all(idle[end:]):
                break
            if found := _look_up("_".join(words[start:end]), bare=all(idle[:start])):
                return found
    return None


def read_names(names: Sequence[str]) -> list[Meaning | None]:
    """What each name means, in the company of the others."""
    read = [_read(name) for name in names]
    numbers = defaultdict(set)
    for each in read:
        if isinstance(each, _Color):
            numbers[each.color].add(each.number)
    first = 0 if any(0 in each for each in numbers.values()) else 1
    # R0 to R3 without green or blue may as well be rows, and DB0 to DB7 a port.
    colored = len(numbers) > 1 or all(len(each) <= 2 for each in numbers.values())
    lone_blue = None in numbers.get(1, ()) and None not in numbers.get(2, ())
    pins = {each.pin for each in read if isinstance(each, Meaning)}

    def settle(name: str, each: Meaning | _Color | None) -> Meaning | None:
        if isinstance(each, _Color):
            band = 0 if each.number is None else each.number - first
            return Meaning("sdi", 3 * band + each.color) if colored else None
        if each == Meaning("row", 1) and lone_blue and _words(name)[-1] == "b":
            return Meaning("sdi", 2)
        # A HUB75 cable's OE carries the grayscale clock. Beside such a clock, OE is BLANK.
        if each and each.pin == "gclk" and "oe" in name.lower() and pins & {"gsclk", "xlat"}:
            return Meaning("blank", 0)
        return each

    return [settle(name, each) for name, each in zip(names, read, strict=True)]
