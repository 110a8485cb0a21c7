"""Finds which probe is on which pin of a described panel.

What the user gives always holds. Names come next, so that a wire which is crossed or dead under its
right name stays a fault. Behavior places what the names leave open, and overrules them if the
true clock or latch is a probe that they pass over.
"""

import re
from collections.abc import Collection, Mapping
from typing import TypeAlias

from ledscan.lib.errors import InputError

from ...panel.virtual import VirtualPanel
from ...parts.learning.finding import Finding
from ..player import Player
from ..readers.base import Capture, Probe
from .families import ROLES
from .loading import label_probes, load_wires, named_probes
from .misfit import PLAIN_ADVICE, plain_module
from .names import read_names
from .naming import ABSENT, lacking_pins, look_for_pins
from .readings import find_readings

__all__ = ["find_places", "plain_capture"]

Found: TypeAlias = dict[str, list[Probe | None]]
_Place: TypeAlias = tuple[str, int]

_SHARED_ROLES = ("clock", "latch", "gray", "blank", "data", "mode")
_MOST_SPARE, _MOST_LISTED = 256, 20
_ADDRESS_BITS = 8


def find_places(
    capture: Capture, panel: VirtualPanel, given: Mapping[str, str]
) -> tuple[Found, list[str]]:
    """The probes of each pin that has any, least significant first, and notes on how."""
    placer, notes = _Placer(capture, panel, given), []
    exact = placer.is_settled()
    placer.add_named()
    moving = _moving(capture, placer.spare())
    loaded = None
    if placer.refusal() or (moving and not exact):
        loaded = load_wires(capture, placer.given, lambda done, total: None)
        _, findings = find_readings(loaded.named, loaded.unnamed, capture.grid)
        findings.sort(key=lambda finding: finding.chip != panel.description.panel.chip)
        still = {wire.label for wire in loaded.named.all if not len(wire.edges)}
        if findings and (taken := placer.add_behaving(findings[0], still)):
            notes.append(
                f"These probes were told by how they move, and --pins can say otherwise: {taken}."
            )
            moving = _moving(capture, placer.spare())
    if error := placer.refusal():
        if loaded and (plain := plain_module(loaded.unnamed)):
            raise InputError(f"{capture.path}: {plain}. {PLAIN_ADVICE}")
        raise error
    if moving:
        names = [placer.labels[probe] for probe in moving]
        more = f" and {len(names) - _MOST_LISTED} more" if names[_MOST_LISTED:] else ""
        notes.append(
            f"These probes move and were not used: {', '.join(names[:_MOST_LISTED])}{more}. If "
            "they carry data, the description has too few chains, or they need --pins."
        )
    return {pin: bits for pin, bits in placer.found.items() if any(bits)}, notes


def plain_capture(capture: Capture, panel: VirtualPanel, given: Mapping[str, str]) -> str | None:
    """For a capture that fails: says so if it is of a module with plain shift registers."""
    if "blank" in panel.pins:
        # These chips are latched between clocks too, so only a connector's data lines tell.
        if sum(pin == "sdi" for _, pin, _ in named_probes(capture)) <= panel.layout.chains:
            return None
    elif panel.meter.commands["VSYNC"]:
        return None
    given = _Placer(capture, panel, given).given
    return plain_module(load_wires(capture, given, lambda done, total: None).named)


def _moving(capture: Capture, probes: list[Probe]) -> list[Probe]:
    """Those that have more than one edge."""
    levels = dict.fromkeys(probes, 0)
    if probes:
        for chunk in Player(capture, {str(n): [probe] for n, probe in enumerate(probes)}):
            for n, probe in enumerate(probes):
                levels[probe] += len(chunk[str(n)].times)
            if min(levels.values()) > 2:
                break
    return [probe for probe in probes if levels[probe] > 2]


class _Placer:
    def __init__(self, capture: Capture, panel: VirtualPanel, given: Mapping[str, str]) -> None:
        self._capture, self._panel, self._pinout = capture, panel, panel.hookup.pinout
        self.labels, self._named = label_probes(capture), named_probes(capture)
        self.given = self._own_names(given)
        self.found = look_for_pins(capture, panel.pins, self.given)

    def _pin_for(self, pin: str) -> str | None:
        """This panel's pin that does the job of any chip's."""
        pins, joined = self._panel.pins, self._pinout.joined
        if pin in pins:
            return pin
        role = ROLES.get(pin)
        twins = (
            own for own in (*pins, *joined) if role in _SHARED_ROLES and ROLES.get(own) == role
        )
        return next((joined.get(own, own) for own in twins), None)

    def _own_names(self, given: Mapping[str, str]) -> dict[str, str]:
        pins, own = self._panel.pins, {}
        for (name, wire), meaning in zip(given.items(), read_names(list(given)), strict=True):
            known = name in pins or name.rstrip("0123456789") in pins
            if known or not meaning or not (pin := self._pin_for(meaning.pin)):
                own[name] = wire
            else:
                whole = pins[pin] == 1 and not meaning.place
                whole |= meaning.own and not name[-1].isdigit()
                own.setdefault(pin if whole else f"{pin}{meaning.place}", wire)
        return own

    def _places(self) -> dict[_Place, Probe]:
        found = self.found.items()
        return {(pin, n): probe for pin, bits in found for n, probe in enumerate(bits) if probe}

    def _is_given(self, place: _Place) -> bool:
        return place[0] in self.given or f"{place[0]}{place[1]}" in self.given

    def is_settled(self) -> bool:
        """Whether each bit has a probe, or is said to have none."""
        bits = ((pin, bit) for pin, width in self._panel.pins.items() for bit in range(width))
        return all(self.found[pin][bit] or self._is_given((pin, bit)) for pin, bit in bits)

    def _put(self, place: _Place, probe: Probe) -> bool:
        """Only a probe without a place, and only into a free one."""
        pin, bit = place
        bits = self.found.get(pin, [])
        if self._is_given(place) or probe in self._places().values():
            return False
        # Address bits that the panel does not need are taken too, since they must stay low.
        if pin == "row" and bits and bit == len(bits) < _ADDRESS_BITS:
            bits.append(None)
        if bit >= len(bits) or bits[bit]:
            return False
        bits[bit] = probe
        return True

    def add_named(self) -> None:
        # Where BLANK and the latch share a wire, a probe that is named for BLANK goes first.
        joined = {ROLES[pin] for pin in self._pinout.joined}
        for probe, pin, bit in sorted(self._named, key=lambda n: (ROLES[n[1]] in joined, n[2])):
            if own := self._pin_for(pin):
                self._put((own, bit), probe)

    def spare(self) -> list[Probe]:
        """The unused probes, but for the chips' outputs and a simulation's inner signals."""
        used = set(self._places().values())
        depths: dict[int, int] = {}
        for wire in sorted(self._capture.wires, key=lambda wire: -len(wire.scope)):
            depths[wire.source] = len(wire.scope)
        deepest = max((depths[probe.source] for probe in used), default=0)
        used |= {probe for probe, pin, _ in self._named if ROLES[pin] == "other"}
        spare = [p for p in self.labels if p not in used and depths[p.source] <= deepest]
        return spare[:_MOST_SPARE]

    def refusal(self) -> InputError | None:
        """A capture may lack the rows, the grayscale clock and any chains but one."""
        panel, pinout = self._panel, self._pinout
        may_lack = {*panel.optional_pins, *panel.switches.pins, pinout.gclk} - {pinout.sclk}
        for pin in pinout.data:
            if any(self.found[pin]) or self.given.get(pin, "").lower() == ABSENT:
                may_lack.add(pin)
        if not lacking_pins(self._capture, self.found, may_lack):
            return None
        waived = {pin for pin in may_lack if pin in self.given}
        return lacking_pins(self._capture, self.found, {*panel.optional_pins, *waived})

    def _seen(self, finding: Finding) -> dict[_Place, Probe]:
        probes = {label: probe for probe, label in self.labels.items()}
        seen: dict[_Place, Probe] = {}
        for name, wire in finding.pins.items():
            match = re.fullmatch(r"(\D+)(\d+)", name)
            pin, bit = (match[1], int(match[2])) if match else (name, 0)
            if own := self._pin_for(pin):
                seen.setdefault((own, wire.place if wire.role else bit), probes[wire.label])
        return seen

    def add_behaving(self, finding: Finding, still: Collection[str]) -> str:
        """Returns the new places, as ``--pins`` would give them."""
        seen, before = self._seen(finding), self._places()
        leading = [place for place in seen if ROLES[place[0]] in ("clock", "latch")]
        passed_over = any(seen[place] not in before.values() for place in leading)
        dead = any(self.labels[before[place]] in still for place in leading if place in before)
        overruled = {}
        if self.refusal() or (passed_over and not dead):
            overruled = {
                place: probe
                for place, probe in before.items()
                if not self._is_given(place) and seen.get(place) != probe
            }
        for pin, bit in overruled:
            self.found[pin][bit] = None
        for place, probe in seen.items():
            if place[1] < self._panel.pins[place[0]]:
                self._put(place, probe)
        for place, probe in overruled.items():
            self._put(place, probe)
        if "row" in self.found:
            address = self.found["row"]
            while len(address) > self._panel.pins["row"] and not all(address):
                address.pop()
        return ",".join(
            f"{pin}{bit if self._panel.pins[pin] > 1 else ''}={self.labels[probe]}"
            for (pin, bit), probe in self._places().items()
            if before.get((pin, bit)) != probe
        )
