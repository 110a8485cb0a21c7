"""Write a commented description: a cautious one to start from, or one learned from a capture."""

import argparse
import math
import os
from contextlib import ExitStack
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

from ledscan.lib.errors import InputError
from ledscan_boards.system import Design, load_design
from ledscan_sim.captures.learning.draft import Draft, printable
from ledscan_sim.captures.learning.learn import MisfitError, learn
from ledscan_sim.captures.readers.base import Grid
from ledscan_sim.captures.readers.formats import open_capture
from ledscan_sim.captures.wiring.naming import parse_pins
from ledscan_sim.parts.learning.finding import Finding, Setting

from ..arguments import add_sample_argument, sample_period_ps
from ..files import check_outputs, write_whole
from ..output import emit, table
from ..progress import progress_bar

__all__ = ["add_arguments", "fit_board", "run"]

# In the order in which they are tried.
_BOARDS = ("icebreaker", "colorlight-5a75b-r7", "ulx3s-25f", "ulx3s-85f")
_SLOWEST_HZ = 0.1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        nargs="?",
        default=Path("panel.toml"),
        metavar="FILE",
        help="default: %(default)s",
    )
    parser.add_argument(
        "--from",
        dest="capture",
        type=Path,
        metavar="CAPTURE",
        help="a logic analyzer's capture of a controller that lights the panel",
    )
    parser.add_argument(
        "--pins", default="", metavar="PIN=NAME,...", help="the probes that you know, as for check"
    )
    add_sample_argument(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    _refuse_existing(arguments.file)
    check_outputs({"init": arguments.file}, [], {"init": (".toml",)})
    if arguments.capture:
        try:
            return _write_learned(_learn(arguments), arguments)
        except MisfitError as misfit:
            facts: dict[str, object] = {
                "chip": None,
                "files": [],
                "problem": misfit.lines[0],
                "facts": misfit.lines[1:],
            }
            emit(arguments, facts, [*map(printable, misfit.lines), "No description was written."])
            return 1
    if arguments.pins or arguments.sample_mhz is not None:
        raise InputError("--pins and --sample-mhz are for a capture; give --from CAPTURE")
    with write_whole(arguments.file) as file:
        file.write(files("ledscan_host").joinpath("template.toml").read_bytes())
    done = f"Wrote {arguments.file}. Edit it, then run `ledscan plan` on it."
    emit(arguments, {"files": [str(arguments.file)]}, [done])
    return 0


def _refuse_existing(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path}: exists already; remove it or give another name")


def _learn(arguments: argparse.Namespace) -> Finding:
    period_ps = sample_period_ps(arguments)
    given, grid = parse_pins(arguments.pins), Grid.of_samples(period_ps) if period_ps else None
    with progress_bar("Reading", "B") as progress:
        return learn(
            open_capture(arguments.capture, period_ps), given, grid=grid, progress=progress
        )


def fit_board(draft: Draft, folder: Path = Path()) -> tuple[Draft, Design]:
    """Add the first board that can carry the panel, and a lower frame rate if that is needed.

    ``folder`` has the draft's other files. Raises the last board's refusal if none can.
    """

    def design(candidate: Draft) -> Design:
        return load_design(candidate.description(folder, "the learned description"))

    def at_rate(candidate: Draft, hz: float) -> Draft:
        why = "the captured clocks are too slow for the default"
        return candidate.adding(Setting("timing.frame_rate_hz", hz, False, why))

    refusals: list[InputError] = []
    for name in _BOARDS:
        why = f"the {' and the '.join(_BOARDS[: len(refusals)])} cannot carry this panel"
        why = f"{why if refusals else 'it can carry this panel'}; put your own board here"
        placed = draft.adding(Setting("board.name", name, False, why))
        try:
            try:
                return placed, design(placed)
            except InputError:
                most_hz = design(at_rate(placed, _SLOWEST_HZ)).plan.max_frame_rate_hz
            slower = at_rate(placed, math.floor(most_hz) or _SLOWEST_HZ)
            return slower, design(slower)
        except InputError as error:
            refusals.append(error)
    raise refusals[-1]


def _write_learned(finding: Finding, arguments: argparse.Namespace) -> int:
    path, design = arguments.file, None
    with TemporaryDirectory(prefix="ledscan-") as name:
        folder = Path(name)
        draft = Draft.of(finding).with_sheets(path.stem, folder)
        outputs = {path.with_name(each.name): each.read_text("utf-8") for each in folder.iterdir()}
        try:
            draft, design = fit_board(draft, folder)
        except InputError as error:
            finding.cautions.append(f"`ledscan plan` refuses this on each board tried: {error}.")

    outputs[path] = draft.text(arguments.capture.name)
    _write_all(outputs)

    shown = ("panel.chip", "panel.chains", "panel.scan_lines", "rows.driver", "board.name")
    chosen = {setting.key: setting for setting in draft.settings}
    rows = [
        (key, chosen[key].value, "seen" if chosen[key].seen else "assumed")
        for key in shown
        if key in chosen
    ]
    lines = [
        *finding.facts,
        *table(rows),
        f"Probes: {draft.pins}",
        *(f"Take care: {caution}" for caution in finding.cautions),
        f"Wrote {' and '.join(map(str, outputs))}. Check what it marks as assumed, then run "
        "`ledscan plan` on it.",
    ]
    facts = _facts(draft) | {"files": list(map(str, outputs))}
    emit(arguments, facts, map(printable, lines), design.warnings if design else ())
    return 0 if design and not (finding.undecided or finding.incomplete) else 1


def _write_all(outputs: dict[Path, str]) -> None:
    """All of these new files, or none."""
    for output in outputs:
        _refuse_existing(output)
    with ExitStack() as undo:
        for output, text in outputs.items():
            with write_whole(output) as file:
                file.write(text.encode())
            undo.callback(output.unlink, missing_ok=True)
        undo.pop_all()


def _facts(draft: Draft) -> dict[str, object]:
    finding = draft.finding
    return {
        "chip": finding.chip,
        "keys": {
            each.key: {"value": each.value, "seen": each.seen, "why": each.why}
            for each in draft.settings
        },
        "registers": {
            each.name: {"words": [f"{w:0{each.digits}X}" for w in each.words], "seen": each.seen}
            for each in finding.raw
        },
        "pins": {pin: wire.label for pin, wire in finding.pins.items()},
        "moments": finding.moments,
        "undecided": finding.undecided,
        "facts": finding.facts,
        "cautions": finding.cautions,
        "wishes": finding.wishes,
    }
