"""Asks every family which wire is which, and lets the wires' behavior overrule their names."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ...parts.learning.finding import Finding, Recognizer
from ...parts.learning.wires import Wire, Wires, find_data, share
from ..readers.base import Grid
from ..readers.grid import find_grid
from .families import RECOGNIZERS, ROLES, STRANGERS
from .held import rough_readings

__all__ = ["ask_families", "cautions_on_names", "find_readings"]

_CONTROLS = ("clock", "latch", "gray", "blank")
_COLORS, _WORD_CLOCKS = 3, 16


def find_readings(named: Wires, unnamed: Wires, grid: Grid) -> tuple[Wires, list[Finding]]:
    """The wires with the names that proved true, and each family's best reading of them.

    ``unnamed`` has only the pins that the user gave, which always hold.
    """
    wires, findings = _find_among(RECOGNIZERS, named, unnamed, grid)
    if any(finding.has_scan or "gclk" in finding.pins for finding in findings):
        return wires, findings
    # A chip that has a listed one's commands is still another, if it has the other kind of scan.
    other_wires, strangers = _find_among(STRANGERS, named, unnamed, grid)
    return (other_wires, strangers) if strangers else (wires, findings)


def _find_among(
    families: Sequence[Recognizer], named: Wires, unnamed: Wires, grid: Grid
) -> tuple[Wires, list[Finding]]:
    hinted = {w.label for w, bare in zip(named.all, unnamed.all, strict=True) if w.pin != bare.pin}
    controls = hinted & {wire.label for wire in named.named(*_CONTROLS)}
    wires, findings = named, _first_findings(families, named, grid)
    # The names of data and row lines give their order, so they are the last to be doubted.
    for doubted in dict.fromkeys(map(frozenset, (controls, hinted))):
        if doubted and not findings:
            wires = _forget(named, doubted)
            findings = _first_findings(families, wires, grid)
    if not findings:
        return named, []

    if idle := hinted & {wire.label for wire in _spare(wires, findings[0]) if wire.role}:
        others = _first_findings(families, freed := _forget(wires, idle), grid)
        # A row line whose moves fit no driver has not become a data line.
        alike = others and _count_data(others[0]) == _count_data(findings[0])
        if alike and _labels(others[0]) > _labels(findings[0]):
            wires, findings = freed, others
    filled = None if unnamed.named("data") else _fill_data(wires, findings[0])
    if filled and (others := _first_findings(families, filled, grid)):
        return filled, others
    return wires, findings


def cautions_on_names(finding: Finding, named: Wires, used: Wires) -> list[str]:
    """Where the ``used`` wires depart from the capture's names, and which data is left out."""
    cautions, pins = [], {wire.label: pin for pin, wire in finding.pins.items()}
    pairs = [(a, b) for a, b in zip(named.all, used.all, strict=True) if a.label in pins]
    taken = [
        f"{wire.label} is taken for {pins[wire.label]}"
        for wire, now in pairs
        if wire.pin and not now.pin
    ]
    if taken:
        cautions.append(f"The wires do not all behave as their names say: {', '.join(taken)}.")
    if added := [wire.label for wire, now in pairs if now.pin and not wire.pin]:
        cautions.append(
            "These wires carry data, and take the places that the named data lines leave free: "
            f"{', '.join(added)}."
        )
    if left := [wire.label for wire in _spare_data(used, finding)]:
        cautions.append(
            f"These wires seem to carry data, and are left out: {', '.join(left)}. If they feed "
            "chains, name all data lines with --pins."
        )
    return cautions


def _first_findings(families: Sequence[Recognizer], wires: Wires, grid: Grid) -> list[Finding]:
    """What fits under any reading of the edges. It tells the wires and the chain's length."""
    if grid.maybe_sampled:
        times = np.unique(np.concat([wire.edges[:2000] for wire in wires.all]))
        grid = find_grid(times) or grid
    best: list[Finding] = []
    certain: list[Finding] = []
    for cleaned in rough_readings(wires, grid.step_ps) if grid.sampled else [wires]:
        findings = ask_families(cleaned, families)
        if len(findings) == 1 and findings[0].certain:
            if not findings[0].contradictions:
                return findings
            certain.append(findings[0])
        if not best or len(findings) == 1 < len(best):
            best = findings
    if certain:
        return [min(certain, key=lambda finding: len(finding.contradictions))]
    return best


def ask_families(wires: Wires, families: Sequence[Recognizer] = RECOGNIZERS) -> list[Finding]:
    """Each family's best reading. Those that are certain put the others out of the question."""
    found = []
    for recognizer in families:
        if readings := list(recognizer.read(wires)):
            found.append(max(readings, key=lambda finding: finding.certain))
    return [finding for finding in found if finding.certain] or found


def _forget(wires: Wires, labels: Collection[str]) -> Wires:
    each = (replace(w, pin="", role="", place=0) if w.label in labels else w for w in wires.all)
    return replace(wires, all=tuple(each))


def _labels(finding: Finding) -> set[str]:
    return {wire.label for wire in finding.pins.values()}


def _count_data(finding: Finding) -> int:
    return sum(ROLES.get(pin.rstrip("0123456789")) == "data" for pin in finding.pins)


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
