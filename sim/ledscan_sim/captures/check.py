"""Judges a capture, and only as far as the capture can tell.

The questions come in the order in which one fault makes the next seem to be there: was the
analyzer fast enough, can its samples decide what the chips took in, are two pins swapped, does a
pin stand still, is a rule of the chips broken, and was a whole frame seen to light?
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ledscan.load import Description

from ..panel.virtual import VirtualPanel
from ..parts.hookup import RegisterReport
from ..parts.violations import Violation
from .decoding.decoder import Decoding, decode
from .notes import notes_on_capture, notes_on_frame
from .playback import Playback, Question
from .probes import place_probes
from .readers.base import Capture, Grid
from .sampling import PlannedClocks, judge_sampling
from .swaps import Pair, find_swaps
from .verdict import judge, lead_with
from .wiring.misfit import PLAIN_ADVICE
from .wiring.placing import plain_capture

__all__ = ["Checked", "check_capture"]

_UNDECIDED = (
    "The analyzer is too slow for this controller's timing, which need not be at fault. Sample "
    "faster, or capture the start-up too, or give the picture with --image."
)
_AT_THE_CHIPS = "The controller need not be at fault. Sample faster, at the first chip's own pins."


@dataclass(frozen=True)
class Checked:
    """The verdict on a capture, and the panel after it.

    Attributes
    ----------
    violations
        Empty only if a whole frame was seen to light, or to be rightly black.
    readable
        False if the capture is too coarse, so that nothing in ``panel`` can be trusted.
    registers
        By chain and chip.
    picture, seen_lit
        What the panel showed, if a whole frame was ``seen_lit``. If none was, it is the last whole
        upload, or failing that whatever light there was.
    moments, reading
        When each wire was read, as in :class:`Decoding`, and the same in words.
    """

    panel: VirtualPanel
    violations: list[Violation]
    readable: bool
    mid_run: bool
    duration_ps: int
    registers: Mapping[tuple[int, int], Mapping[str, RegisterReport]]
    notes: list[str]
    picture: NDArray[np.uint8]
    seen_lit: bool
    moments: Mapping[str, str]
    reading: str


def check_capture(
    description: Description,
    capture: Capture,
    given: Mapping[str, str],
    *,
    grid: Grid | None = None,
    start_up: bool | None = None,
    picture: NDArray[np.uint8] | None = None,
    planned: PlannedClocks = lambda: None,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> Checked:
    """``given`` maps pins to the capture's names for them; ``grid`` overrides the file's own.

    ``start_up`` and ``picture`` are as in :class:`Question`.
    """
    probes = place_probes(capture, VirtualPanel(description), given)
    question = Question(description, grid or capture.grid, start_up, picture)
    capture, decoding = decode(question, capture, probes, progress)
    played = decoding.played
    violations = judge(played)
    too_coarse = judge_sampling(played, violations, planned)
    if violations and (plain := plain_capture(capture, played.panel, given)):
        too_coarse = Violation("plain-module", 0, plain, cause=PLAIN_ADVICE)
    notes = []
    if not too_coarse:
        # A picture that is known to be right shows that the order of the rows is meant.
        if (violations or picture is None) and (pairs := find_swaps(capture, played, violations)):
            violations = _with_swaps(played, violations, pairs)
        too_coarse = _undecided(decoding, violations)
    if too_coarse:
        violations = [too_coarse]
    else:
        notes = notes_on_capture(played) + notes_on_frame(played, passed=not violations)
        if decoding.doubt:
            notes.append(f"The registers and the picture may be wrong, since {decoding.doubt}.")
    return Checked(
        played.panel,
        violations,
        readable=not too_coarse,
        mid_run=played.mid_run,
        duration_ps=played.survey.end_ps - played.survey.start_ps,
        registers=played.registers,
        notes=notes,
        picture=(played.unlit_upload or played.panel.light).picture(),
        seen_lit=played.seen_lit,
        moments=decoding.moments,
        reading=decoding.note,
    )


def _undecided(decoding: Decoding[None], violations: list[Violation]) -> Violation | None:
    """The verdict if the samples leave the answer open. A fault that stands either way is kept."""
    if any(violation.rule == "pins-swapped" for violation in violations):
        return None
    start_ns = decoding.played.survey.start_ps / 1000
    if limits := decoding.open_limits:
        own = {violation.rule for violation in decoding.played.broken}
        if decoding.doubt or all(violation.rule in own for violation in violations):
            return Violation("undecided", start_ns, decoding.doubt or limits, cause=_AT_THE_CHIPS)
    if not decoding.doubt:
        return None
    every_reading_fails = all(trial.played.broken for trial in decoding.trials)
    if every_reading_fails and not decoding.blurred:
        return None
    return Violation("undecided", start_ns, decoding.doubt, cause=_UNDECIDED)


def _with_swaps(
    played: Playback, violations: list[Violation], pairs: list[Pair]
) -> list[Violation]:
    names, *others = (f"{one.name.upper()} and {other.name.upper()}" for one, other in pairs)
    pins = tuple(dict.fromkeys(bit.name for pair in pairs for bit in pair))
    or_else = "".join(f", or else {other}" for other in others)
    if violations and set(pins) & set(violations[0].pins):
        # A dead pin can look like a swap with one that may rest, so both stay in question.
        first, *rest = violations
        swap = f"Or {names} are swapped{or_else}: exchanged, they make the capture pass."
        pins = tuple(dict.fromkeys(first.pins + pins))
        return [replace(first, cause=f"{first.cause} {swap}", pins=pins), *rest]
    cause = "The two wires are crossed, or the two probes, or their names in --pins."
    if_meant = " The chips cannot tell; if this order is meant, show that with --image."
    if violations:
        sign = "exchanged, they make the capture pass"
    elif all(bit.pin == "row" for bit in pairs[0]):
        order = ", ".join(map(str, played.row_order[: played.panel.layout.lines]))
        sign = f"the rows are lit in the order {order}"
        cause += if_meant
    elif played.panel.switches.latch_lags:
        sign = "the rows' register is latched before it is clocked, so the rows lag by one"
        cause += if_meant
    else:
        sign = "exchanged, they give what the description asks for"
    message = f"{names} seem to be swapped{or_else}: {sign}"
    time_ns = played.survey.start_ps / 1000
    return lead_with(
        Violation("pins-swapped", time_ns, message, cause=cause, pins=pins), violations
    )
