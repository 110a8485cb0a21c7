"""Finds a panel's pins among a capture's wires."""

import re
from collections.abc import Collection, Mapping, Sequence

from ledscan.description.schema import suggest
from ledscan.lib.errors import InputError

from .readers.base import Capture, Probe, Wire

__all__ = ["ABSENT", "find_pins", "find_wire", "parse_pins"]

ABSENT = "none"
_MAX_LISTED = 60
_MAX_ADDRESS_BITS = 8


def parse_pins(text: str) -> dict[str, str]:
    """``sclk=D0,sin=D1`` as a dictionary."""
    given: dict[str, str] = {}
    for item in filter(str.strip, text.split(",")):
        pin, _, wire = (part.strip() for part in item.partition("="))
        if not pin or not wire or pin.lower() in given:
            raise InputError(f"--pins {item.strip()}: name each pin once, as in sclk=D0,sin=D1")
        given[pin.lower()] = wire
    return given


class _Finder:
    def __init__(self, capture: Capture) -> None:
        self._capture = capture

    def missing(self, problem: str) -> InputError:
        wires = sorted(self._capture.wires, key=lambda wire: len(wire.scope))
        names = list(dict.fromkeys(wire.name for wire in wires))
        more = f" and {len(names) - _MAX_LISTED} more" if len(names) > _MAX_LISTED else ""
        listed = ", ".join(names[:_MAX_LISTED]) or "no signals"
        return InputError(f"{self._capture.path}: {problem}. The file has {listed}{more}")

    def wire(self, *patterns: str) -> Wire | None:
        """The outermost wire that matches the first pattern that any does."""
        for pattern in patterns:
            matcher = re.compile(rf"(.*\.)?{pattern}", re.IGNORECASE)
            if found := [wire for wire in self._capture.wires if matcher.fullmatch(wire.path)]:
                depth = min(len(wire.scope) for wire in found)
                rivals = {wire.source: wire for wire in found if len(wire.scope) == depth}
                if len(rivals) > 1:
                    paths = " or ".join(wire.path for wire in rivals.values())
                    raise InputError(f"{self._capture.path}: {paths}? Choose with --pins")
                return rivals.popitem()[1]
        return None

    def given(self, pin: str, name: str) -> list[Probe]:
        if wire := self.wire(re.escape(name)):
            return _probes(wire)
        if name.isdecimal() and (wire := self.wire(rf"(channel|ch|d)[ _]?{name}")):
            return _probes(wire)
        if match := re.fullmatch(r"(.+)\[(\d+)\]", name):
            wire = self.wire(re.escape(match[1]))
            if wire and int(match[2]) in wire.indices:
                return [Probe(wire.source, wire.indices.index(int(match[2])))]
        raise self.missing(f"--pins {pin}={name} names no signal")

    def named(self, pattern: str) -> list[Probe]:
        wire = self.wire(pattern, rf"\w+_{pattern}")
        return _probes(wire) if wire else []


def _probes(wire: Wire) -> list[Probe]:
    return [Probe(wire.source, bit) for bit in range(len(wire.indices[:64]))]


def find_wire(capture: Capture, pin: str, name: str) -> list[Probe]:
    """The probes that ``--pins pin=name`` means, least significant first."""
    return _Finder(capture).given(pin, name)


def _find_bits(
    finder: _Finder,
    pin: str,
    width: int,
    given: Mapping[str, str],
    aliases: Mapping[str, Sequence[str]],
) -> list[Probe | None]:
    """At least ``width`` entries, with ``None`` for each bit that the capture lacks."""

    def named(name: str, pattern: str) -> list[Probe]:
        patterns = pattern, *map(re.escape, aliases.get(name, ()))
        return next(filter(None, map(finder.named, patterns)), [])

    bits: list[Probe | None] = []
    if pin in given:
        if given[pin].lower() != ABSENT:
            bits += finder.given(pin, given[pin])
    elif not any(re.fullmatch(rf"{pin}\d+", name) for name in given):
        bits += named(pin, pin)
    if not bits and pin not in given:
        # Address bits that the panel does not need are taken too, since they must stay low.
        for bit in range(max(width, _MAX_ADDRESS_BITS if pin == "row" else 0)):
            name = f"{pin}{bit}"
            if name not in given:
                probes = named(name, rf"{pin}(_?{bit}|\[{bit}\])")
            else:
                probes = [] if given[name].lower() == ABSENT else finder.given(name, given[name])
            if len(probes) != 1 and bit >= width:
                break
            bits.append(probes[0] if len(probes) == 1 else None)
    return bits + [None] * (width - len(bits))


def find_pins(
    capture: Capture,
    pins: Mapping[str, int],
    given: Mapping[str, str],
    optional: Collection[str],
    *,
    dispensable: Collection[str] = (),
    aliases: Mapping[str, Sequence[str]] | None = None,
) -> dict[str, list[Probe | None]]:
    """The probes of each pin, least significant first. ``pins`` gives their widths.

    A bit that the capture lacks is ``None``, and a pin that lacks all its bits is left out. That
    is allowed for ``optional`` pins, and for ``dispensable`` ones where ``given`` says ``none``.
    """
    for name in given:
        if name not in pins and name.rstrip("0123456789") not in pins:
            raise InputError(f"--pins {name}={given[name]}: no such pin; {suggest(name, pins)}")
    waived = {name for name, wire in given.items() if wire.lower() == ABSENT}
    finder, found, lacking = _Finder(capture), {}, []
    for pin, width in pins.items():
        bits = _find_bits(finder, pin, width, given, aliases or {})
        if len(bits) > width and pin != "row":
            raise InputError(
                f"{capture.path}: {pin} has {len(bits)} bits and the panel takes {width}; mend "
                f"the description, or pick bits as in --pins {pin}0=NAME[0]"
            )
        if any(bits):
            found[pin] = bits[: max(width, _MAX_ADDRESS_BITS)]
        for bit, probe in enumerate(bits):
            excused = pin in dispensable and waived & {pin, f"{pin}{bit}"}
            if probe is None and pin not in optional and not excused:
                lacking.append(pin if width == 1 else f"{pin}{bit}")
    if lacking:
        example = ",".join(f"{pin}=NAME" for pin in lacking)
        raise finder.missing(f"no signal for {', '.join(lacking)}; give --pins {example}")
    return found
