"""Asks every family which wire is which, and lets the wires' behavior overrule their names."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ...parts.learning.finding import Finding
from ...parts.learning.wires import Wire, Wires, find_data, share
from .families import RECOGNIZERS

__all__ = ["find_readings"]

_CONTROLS = ("clock", "latch", "gray", "blank")
_COLORS, _WORD_CLOCKS = 3, 16
_MISNAMED = "The wires do not behave as their names say; those were ignored."


def find_readings(named: Wires, unnamed: Wires) -> list[Finding]:
    """Each family's best reading. ``unnamed`` has only the pins that the user gave, which hold."""
    hinted = {w.label for w, bare in zip(named.all, unnamed.all, strict=True) if w.pin != bare.pin}
    controls = hinted & {wire.label for wire in named.named(*_CONTROLS)}
    wires, findings = named, _ask(named)
    # The names of data and row lines give their order, so they are the last to be doubted.
    for doubted in dict.fromkeys(map(frozenset, (controls, hinted))):
        if doubted and not findings:
            wires = _forget(named, doubted)
            findings = _ask(wires)
    if not findings:
        return []

    if idle := hinted & {wire.label for wire in _spare(wires, findings[0]) if wire.role}:
        others = _ask(freed := _forget(wires, idle))
        if others and _labels(others[0]) > _labels(findings[0]):
            wires, findings = freed, others
    if not unnamed.named("data") and (filled := _fill_data(wires, findings[0])):
        findings = _ask(filled) or findings
        for finding in findings:
            new = [w.label for w in filled.named("data") if w not in wires.all]
            if new := [label for label in new if label in _labels(finding)]:
                finding.cautions.append(
                    f"These wires carry data, and take the places that the named data lines leave "
                    f"free: {', '.join(new)}."
                )
    for finding in findings:
        if wires is not named:
            taken = ", ".join(
                f"{wire.label} is taken for {pin}"
                for pin, wire in finding.pins.items()
                if wire.label in hinted and not wire.pin
            )
            finding.cautions.append(f"{_MISNAMED} {taken}." if taken else _MISNAMED)
        if left := _spare_data(wires, finding):
            finding.cautions.append(
                f"These wires seem to carry data, and are left out: "
                f"{', '.join(wire.label for wire in left)}. If they feed chains, name all data "
                "lines with --pins."
            )
    return findings


def _ask(wires: Wires) -> list[Finding]:
    """The readings that are certain put the others out of the question."""
    found = []
    for recognizer in RECOGNIZERS:
        if readings := list(recognizer.read(wires)):
            found.append(max(readings, key=lambda finding: finding.certain))
    return [finding for finding in found if finding.certain] or found


def _forget(wires: Wires, labels: Collection[str]) -> Wires:
    each = (replace(w, pin="", role="", place=0) if w.label in labels else w for w in wires.all)
    return replace(wires, all=tuple(each))


def _labels(finding: Finding) -> set[str]:
    return {wire.label for wire in finding.pins.values()}


def _spare(wires: Wires, finding: Finding) -> list[Wire]:
    used = _labels(finding)
    return [w for w in wires.all if w.label not in used and w.role != "other" and len(w.edges) > 2]


def _spare_data(wires: Wires, finding: Finding) -> list[Wire]:
    """The unused wires that change with the shift clock, at most once a clock and within words."""
    clock = finding.pins.get("sclk") or finding.pins["dclk"]

    def carries_words(wire: Wire) -> bool:
        runs = np.diff(clock.count(wire.edges))
        return share(runs == 0) < 0.1 and share(runs < _WORD_CLOCKS) >= 0.4

    spare = [w for w in _spare(wires, finding) if not w.role and carries_words(w)]
    return find_data(Wires(tuple(spare)), clock, (), len(clock.rises)) if spare else []


def _fill_data(wires: Wires, finding: Finding) -> Wires | None:
    """The wires with odd names as data lines, if they just complete the set of the named ones."""
    data: Sequence[Wire] = wires.named("data")
    if not data or not (spare := _spare_data(wires, finding)):
        return None
    total, places = len(data) + len(spare), {wire.place for wire in data}
    free = [place for place in range(total) if place not in places]
    whole_colors = data[0].pin == "sdi" and total % _COLORS == 0
    if len(free) != len(spare) or not (whole_colors or free[-1] < max(places)):
        return None
    new = {
        wire: replace(wire, pin=data[0].pin, role="data", place=place)
        for wire, place in zip(spare, free, strict=True)
    }
    return replace(wires, all=tuple(new.get(wire, wire) for wire in wires.all))
