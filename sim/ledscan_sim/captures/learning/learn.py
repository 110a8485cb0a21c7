"""Asks every family about a capture, and takes a reading only if it stands alone."""

from collections.abc import Callable, Mapping
from functools import partial

from ...parts.learning.finding import Finding
from ...parts.learning.wires import Wires
from ..readers.base import Capture, Grid
from ..wiring.families import RECOGNIZERS, STRANGERS
from ..wiring.held import HeldCapture
from ..wiring.loading import load_wires
from ..wiring.misfit import PLAIN_ADVICE, list_facts, plain_module, slow_sampling
from ..wiring.readings import ask_families, cautions_on_names, find_readings
from .confirm import confirm

__all__ = ["MisfitError", "learn"]

_FASTER = "Sample at 4 times the fastest clock or more; fewer channels often allow a higher rate."


class MisfitError(Exception):
    """The capture gives no description. ``lines`` say why, and what it has."""

    def __init__(self, *lines: str) -> None:
        super().__init__(lines[0])
        self.lines = lines


def learn(
    capture: Capture,
    given: Mapping[str, str],
    *,
    grid: Grid | None = None,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> Finding:
    """``given`` maps pins to the capture's names for them; ``grid`` overrides the file's own."""
    loaded = load_wires(capture, given, progress)
    if loaded.rounded:
        raise MisfitError(
            "sample-rate: the capture's times are rounded so coarsely that pulses are lost.",
            "Use the analyzer's own file, with all its digits.",
        )
    wires, grid = loaded.named, grid or capture.grid
    used, findings = find_readings(wires, loaded.unnamed, grid)
    if not findings and (plain := plain_module(wires)):
        raise MisfitError(f"plain-module: {plain}.", PLAIN_ADVICE, *list_facts(wires))

    slow = slow_sampling(wires, grid)
    sound = [f for f in findings if _complete(f, wires) and (f.certain or not grid.sampled)]
    if slow and not sound:
        # Without a stated rate, the short levels may also be just what a program wrote.
        verdict = "is sampled too slowly" if grid.sampled else "fits no chip, and may be too coarse"
        raise MisfitError(
            f"sample-rate: the capture {verdict}: {slow}.",
            _FASTER,
            "The counts below may be wrong for that reason.",
            *list_facts(wires),
        )
    if not findings:
        needs = ["A capture needs the shift clock, the latch, a data line and part of an upload."]
        needs.append("For a profile of an unknown chip, it also needs OE and a whole upload.")
        if grid.sampled:
            rate = 1e6 / grid.step_ps
            needs.append(
                f"At {rate:.3g} MS/s, a clock of over {rate / 4:.3g} MHz is sampled too slowly, "
                "and may pass for a slower one."
            )
        raise MisfitError(
            "The capture fits no chip family that ledscan knows.",
            *list_facts(wires),
            *needs,
        )
    if len(findings) > 1:
        raise MisfitError(
            f"The capture fits the {' and the '.join(f.chip.upper() for f in findings)} alike.",
            *list_facts(wires),
            "A capture that starts at power-up has the register writes, which tell them apart.",
        )

    held = HeldCapture(capture.path, used, grid, loaded.start_ps, loaded.end_ps)
    [finding] = findings
    if not finding.refusal:
        families = STRANGERS if finding.profile else RECOGNIZERS
        finding = confirm(finding, held, used, partial(ask_families, families=families))
    if finding.refusal:
        raise MisfitError(finding.refusal, *list_facts(wires))
    finding.cautions += cautions_on_names(finding, wires, used)
    if slow and grid.sampled:
        finding.cautions.append(f"The counts add up, but {slow}. {_FASTER}")
    part = "The first" if loaded.cut else "All"
    duration_ms = (loaded.end_ps - loaded.start_ps) / 1e9
    finding.facts.insert(0, f"{part} {duration_ms:.3f} ms of the capture were read.")
    if spare := _unexplained(finding, wires):
        finding.facts.append(f"These wires move and were not used: {', '.join(spare[:20])}.")
    return finding


def _unexplained(finding: Finding, wires: Wires) -> list[str]:
    used = {wire.label for wire in finding.pins.values()}
    spare = (wire for wire in wires.all if wire.label not in used and wire.role != "other")
    return [wire.label for wire in spare if len(wire.edges) > 2]


def _complete(finding: Finding, wires: Wires) -> bool:
    """Whether no grayscale clock can have been lost: its pulses add up, or it had no probe."""
    return finding.has_scan or not ("gclk" in finding.pins or _unexplained(finding, wires))
