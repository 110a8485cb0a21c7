"""Finds a panel's pins among a capture's wires."""

import re
from collections.abc import Collection, Mapping, Sequence

from ledscan.description.schema import suggest
from ledscan.lib.errors import InputError

from .readers.base import Capture, Probe, Wire

__all__ = ["ABSENT", "find_pins", "parse_pins"]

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


def _find_pin(finder: _Finder, pin: str, width: int, given: Mapping[str, str]) -> list[Probe]:
    if pin in given:
        return finder.given(pin, given[pin])
    by_bits = any(re.fullmatch(rf"{pin}\d+", name) for name in given)
    if not by_bits and (whole := finder.named(pin)):
        return whole
    bits: list[Probe] = []
    # Address bits that the panel does not need are taken too, since they must stay low.
    for bit in range(max(width, _MAX_ADDRESS_BITS if pin == "row" else 0)):
        name = f"{pin}{bit}"
        if name in given:
            probes = finder.given(name, given[name])
        else:
            probes = finder.named(rf"{pin}(_?{bit}|\[{bit}\])")
        if len(probes) != 1:
            break
        bits += probes
    return bits


def find_pins(
    capture: Capture, pins: Mapping[str, int], given: Mapping[str, str], optional: Collection[str]
) -> dict[str, Sequence[Probe]]:
    """The probes of each pin, least significant first. ``pins`` gives their widths."""
    for name in given:
        if name not in pins and name.rstrip("0123456789") not in pins:
            raise InputError(f"--pins {name}={given[name]}: no such pin; {suggest(name, pins)}")
    finder, found, lacking = _Finder(capture), {}, []
    for pin, width in pins.items():
        if given.get(pin, "").lower() == ABSENT and (pin in optional or pin.startswith("row")):
            continue
        probes = _find_pin(finder, pin, width, given)
        if len(probes) > width and pin != "row":
            raise InputError(
                f"{capture.path}: {pin} has {len(probes)} bits and the panel takes {width}; mend "
                f"the description, or pick bits as in --pins {pin}0=NAME[0]"
            )
        if len(probes) >= width:
            found[pin] = probes[: max(width, _MAX_ADDRESS_BITS)]
        elif pin not in optional:
            lacking += [pin] if width == 1 else [f"{pin}{n}" for n in range(len(probes), width)]
    if lacking:
        example = ",".join(f"{pin}=NAME" for pin in lacking)
        raise finder.missing(f"no signal for {', '.join(lacking)}; give --pins {example}")
    return dict(found)
