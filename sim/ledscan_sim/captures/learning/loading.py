"""Reads all of a capture's wires into memory, and notes what their names say about them."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ledscan.description.schema import suggest
from ledscan.lib.errors import InputError

from ...parts.hub75.hookup.base import CONNECTOR
from ...parts.learning.wires import Wire, Wires
from ...trace import Changes
from ..naming import ABSENT, find_wire
from ..player import Player
from ..readers.base import Capture, Probe
from .families import ROLES

__all__ = ["Loaded", "load_wires"]

_MOST_WIRES = 256
_MOST_EDGES = 20_000_000
_ALIASES = {alias: pin for pin, aliases in CONNECTOR.aliases.items() for alias in aliases}
_BUSES = ("data", "row", "select", "dcdin", "other")


@dataclass(frozen=True)
class Loaded:
    """
    Attributes
    ----------
    named, unnamed
        The wires with and without what the file's own names say. Both have what the user says.
    cut
        The capture goes on after ``end_ps``.
    rounded
        The file's times are rounded so coarsely that whole pulses are lost.
    """

    named: Wires
    unnamed: Wires
    start_ps: int
    end_ps: int
    cut: bool
    rounded: bool


def _pin_of(name: str) -> tuple[str, int] | None:
    """The pin and the bit that a name such as ``row2``, ``R1`` or ``panel_sclk`` stands for."""
    name = name.lower()
    for short in (name, name.partition("_")[2]):
        if short in ROLES:
            return short, 0
        short = _ALIASES.get(short, short) if short == name or len(short) > 1 else short
        match = re.fullmatch(r"([a-z_]+?)(?:_?(\d{1,3})|\[(\d{1,3})\])?", short)
        if match and match[1] in ROLES and (short in ROLES or ROLES[match[1]] in _BUSES):
            return match[1], int(match[2] or match[3] or 0)
    return None


def _given(
    capture: Capture, given: Mapping[str, str]
) -> tuple[dict[Probe, tuple[str, int]], set[str]]:
    """The pin and bit of each probe that the user names, and the roles that have no probe."""
    pins: dict[Probe, tuple[str, int]] = {}
    absent = set()
    for name, wire in given.items():
        if not (found := _pin_of(name)):
            raise InputError(f"--pins {name}={wire}: no such pin; {suggest(name, ROLES)}")
        pin, place = found
        if wire.lower() == ABSENT:
            if name in ROLES and (pin == "row" or ROLES[pin] != "row"):
                absent.add(ROLES[pin])
            continue
        for bit, probe in enumerate(find_wire(capture, name, wire), place):
            if pins.setdefault(probe, (pin, bit)) != (pin, bit):
                raise InputError(f"--pins {name}={wire}: that signal has a pin already; give one")
    return pins, absent


def load_wires(
    capture: Capture, given: Mapping[str, str], progress: Callable[[int, int], object]
) -> Loaded:
    """``given`` maps pins to the capture's names for them."""
    told, absent = _given(capture, given)
    settled = absent | {ROLES[pin] for pin, _ in told.values() if ROLES[pin] not in _BUSES}
    uses = Counter(wire.name for wire in capture.wires)
    labels: dict[Probe, str] = {}
    pins = dict(told)
    for entry in sorted(capture.wires, key=lambda entry: len(entry.scope)):
        name, found = entry.name if uses[entry.name] == 1 else entry.path, _pin_of(entry.name)
        for bit, index in enumerate(entry.indices[:64]):
            probe = Probe(entry.source, bit)
            labels.setdefault(probe, name if len(entry.indices) == 1 else f"{name}[{index}]")
            if found and ROLES[found[0]] not in settled:
                own = found[0], found[1] + bit
                if own not in pins.values():
                    pins.setdefault(probe, own)
    probes = sorted(labels, key=lambda probe: probe not in pins)[:_MOST_WIRES]
    probes = [probe for probe in labels if probe in probes]
    if not probes:
        raise InputError(f"{capture.path}: has no signals; export it with all channels")

    player = Player(capture, {str(n): [probe] for n, probe in enumerate(probes)}, progress)
    chunks, edges, cut = [], 0, False
    for chunk in player:
        chunks.append(chunk)
        edges += sum(len(changes.times) for changes in chunk.pins.values())
        if cut := edges > _MOST_EDGES:
            break
    plain = {}
    for n, probe in enumerate(probes):
        changes = Changes(*map(np.concat, zip(*(chunk[str(n)] for chunk in chunks), strict=True)))
        if len(changes.times):
            plain[probe] = Wire(labels[probe], int(changes.values[0]), changes.times[1:])

    def with_pins(known: Mapping[Probe, tuple[str, int]]) -> Wires:
        wires = dict(plain)
        for probe in known.keys() & plain.keys():
            pin, place = known[probe]
            wires[probe] = replace(plain[probe], pin=pin, role=ROLES[pin], place=place)
        return Wires(tuple(wires.values()), absent)

    start_ps = next((c.first_ps for c in chunks if c.first_ps is not None), 0)
    rounded = bool(player.rounding and player.rounding.lost)
    return Loaded(with_pins(pins), with_pins(told), start_ps, chunks[-1].end_ps, cut, rounded)
