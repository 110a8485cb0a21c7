"""Checks a finding against its own capture, through the decoder and the models that ``check`` uses.

Each reading of the edges gives a draft, and each draft's panel is played that reading. What the
models bear out stays marked as seen. What two readings leave open is left out.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import numpy as np

from ledscan.chips.profiles import parse_profile
from ledscan.description.wiring import lay_out
from ledscan.lib.errors import InputError
from ledscan.load import Description

from ...panel.virtual import VirtualPanel
from ...parts.learning.finding import Finding
from ...parts.learning.wires import Wires
from ..decoding.decoder import Decoder, Decoding, Trial
from ..phases import Reading
from ..playback import Playback, Question
from ..probes import Probes, place_probes
from ..readers.base import Probe
from ..wiring.held import HeldCapture, retime
from ..wiring.naming import ABSENT
from .draft import Draft

__all__ = ["confirm"]

_LEFT_OUT = (
    "No value is written for {names}, since {reason}. A wrong value could set too high a current. "
    "The defaults are sent instead, and their current may be higher than the captured "
    "controller's. Sample faster, or capture the start-up and a whole frame."
)
_TWO_READINGS = "the samples cannot decide: wires change with the clock, and two readings differ"
_NOT_REPLAYED = (
    "The registers cannot be written, since {reason}. No default can stand in for this chip's, and "
    "a wrong value could set too high a current. Sample faster, from power-up."
)


def confirm(
    first: Finding, capture: HeldCapture, wires: Wires, read: Callable[[Wires], list[Finding]]
) -> Finding:
    """``first`` says which wire is which, and ``read`` gives what fits clean wires."""
    with TemporaryDirectory(prefix="ledscan-") as folder:

        def set_up(finding: Finding) -> tuple[Description, Probes]:
            own = Path(mkdtemp(dir=folder))
            description = Draft.of(finding).with_sheets("draft", own).description(own)
            # Misread words may be refused only here, and must cost no more than their own reading.
            description.family.registers(description, lay_out(description))
            return description, _place(finding, capture, VirtualPanel(description))

        def read_as(reading: Reading[Probe]) -> Finding | None:
            clock, rising = decoder.clock
            findings = read(retime(wires, reading, wires.all[clock.source], rising))
            return findings[0] if len(findings) == 1 and not findings[0].refusal else None

        def attempt(reading: Reading[Probe]) -> Trial[Finding] | None:
            if first.profile:
                finding = next((own for each, own in replays if each is reading), None)
            else:
                finding = read_as(reading)
            if not finding:
                return None
            faults = frozenset(finding.contradictions)
            if reading.as_recorded and _texts(finding) == _texts(first):
                return Trial(reading, decoder.recorded, finding, faults)
            try:
                description, probes = set_up(finding)
                question = replace(decoder.question, description=description)
                played = Playback(question, decoder.retimed(reading), probes)
                return Trial(reading, played, finding, faults)
            except InputError:
                return None

        try:
            description, probes = set_up(first)
            decoder = Decoder(Question(description, capture.grid), capture, probes)
            replays = _replays(decoder.readings, read_as) if first.profile else []
            if len({_words(finding) for _, finding in replays}) > 1:
                _leave_out(first, first.registers, _TWO_READINGS)
                return first
            decoding = decoder.choose(attempt)
        except InputError as error:
            _leave_out(first, first.registers, f"the draft cannot be checked ({error})")
            return first
        if decoding is None:
            _leave_out(first, first.registers, "no reading of the edges bears the draft out")
            return first
        finding = _settle(decoding)
        # A shifted word may pass for a listed chip's register, while the true one is no chip's.
        unsure = not (finding.anchored or finding.profile) and finding.registers
        if unsure and sum(reading.likely for reading in decoder.readings) > 1:
            _leave_out(finding, finding.registers, _TWO_READINGS)
        return finding


def _texts(finding: Finding) -> tuple[str, str]:
    return Draft.of(finding).text(""), finding.profile


def _replays(
    readings: Sequence[Reading[Probe]], read: Callable[[Reading[Probe]], Finding | None]
) -> list[tuple[Reading[Probe], Finding]]:
    """The likely readings of a custom chip. Its model takes any word, so it cannot choose."""
    found = [(each, finding) for each in readings if each.likely and (finding := read(each))]
    return [(each, finding) for each, finding in found if finding.anchored] or found


def _words(finding: Finding) -> object:
    profile = parse_profile(finding.profile)
    return profile.registers, replace(profile.commands, stopped=0)


def _place(finding: Finding, capture: HeldCapture, panel: VirtualPanel) -> Probes:
    """Exactly the finding's wires, so that no other is taken for a pin."""
    given = {}
    for pin, width in panel.pins.items():
        bits = [f"{pin}{bit}" for bit in range(width)]
        for name in bits if finding.pins.keys() & bits else [pin]:
            wire = finding.pins.get(name)
            given[name] = capture.name_of(wire) if wire else ABSENT
    return place_probes(capture, panel, given)


def _settle(decoding: Decoding[Finding]) -> Finding:
    trial, *others = decoding.trials
    finding, played = trial.found, trial.played
    finding.moments = dict(decoding.moments)
    finding.facts.append(decoding.note)
    if decoding.doubt:
        rivals = [other.found for other in others]
        doubtful = [
            name
            for name, words in finding.registers.items()
            if decoding.blurred
            or any(not np.array_equal(words, rival.registers.get(name, ())) for rival in rivals)
        ]
        _doubt_settings(finding, rivals)
        if doubtful or (finding.profile and decoding.blurred):
            _leave_out(finding, doubtful, decoding.doubt)
        else:
            finding.cautions.append(f"The place of gray is in doubt, since {decoding.doubt}.")
    elif limits := decoding.open_limits:
        finding.cautions.append(f"The capture's timing was not judged, since {limits}.")
    elif broken := ", ".join(violation.rule for violation in played.broken):
        finding.cautions.append(
            f"Played into this description's panel, the capture breaks these rules: {broken}. "
            "`ledscan check` explains them. ledscan's own controller keeps the rules."
        )
    _hold_against_model(finding, played)
    return finding


def _hold_against_model(finding: Finding, played: Playback) -> None:
    """A register stays seen only if the model got just what the description sends."""
    description = played.question.description
    sent = description.family.registers(description, lay_out(description))
    reports = [item for each in played.registers.values() for item in each.items()]
    written = {_bare(name) for name, report in reports if report["written"]}
    differing = set(map(_bare, played.differing))
    misread, unconfirmed = [], {}
    for name, words in finding.registers.items():
        as_captured = name in sent and np.array_equal(sent[name], words)
        if name.lower() in differing and as_captured:
            misread.append(name)
        elif name.lower() not in written:
            unconfirmed[name] = "the capture does not show that the chips took this write"
        elif not as_captured and any(raw.name == name for raw in finding.raw):
            unconfirmed[name] = "the capture has other bits, as the notes above say"
    if misread:
        _leave_out(finding, misread, "the chips' model takes in other words than were read")
    for name, why in unconfirmed.items():
        if finding.profile:
            finding.cautions.append(f"The profile's register {name} is assumed: {why}.")
        finding.settings = [
            each._replace(seen=False, why=why) if each.register == name else each
            for each in finding.settings
        ]
        finding.raw = [
            raw._replace(seen=False, why=why) if raw.name == name else raw for raw in finding.raw
        ]


def _doubt_settings(finding: Finding, rivals: Sequence[Finding]) -> None:
    """A key on which the readings disagree is not seen."""
    values = [{each.key: each.value for each in rival.settings} for rival in rivals]
    finding.settings = [
        each
        if all(own.get(each.key) == each.value for own in values)
        else each._replace(seen=False, why="another reading of the samples gives another value")
        for each in finding.settings
    ]


def _leave_out(finding: Finding, names: Collection[str], reason: str) -> None:
    """Take these registers out of the draft, with the keys that they gave."""
    names = list(names)
    if finding.exclusive:
        finding.refusal = _NOT_REPLAYED.format(reason=reason)
        return
    if not names:
        finding.cautions.append(f"The draft was not checked against the capture: {reason}.")
        return
    finding.raw = [raw for raw in finding.raw if raw.name not in names]
    finding.settings = [each for each in finding.settings if each.register not in names]
    if "dc" in names:
        finding.sheets = {}
    finding.registers = {n: words for n, words in finding.registers.items() if n not in names}
    finding.undecided += names
    listed = f"register{'s' if names[1:] else ''} {', '.join(name.upper() for name in names)}"
    finding.cautions.append(_LEFT_OUT.format(names=listed, reason=reason))


def _bare(name: str) -> str:
    """A model's name for a register, as a description has it."""
    return name.removeprefix("reg")
