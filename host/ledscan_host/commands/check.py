"""Play a capture of any controller's pins into the chip models, and say what is wrong."""

import argparse
import textwrap
from collections import defaultdict
from pathlib import Path
from typing import Any

from ledscan.lib.errors import InputError
from ledscan.load import Description
from ledscan_boards.system import load_design
from ledscan_sim.captures.check import Checked, check_capture
from ledscan_sim.captures.readers.base import Grid
from ledscan_sim.captures.readers.formats import open_capture
from ledscan_sim.captures.wiring.naming import parse_pins

from ..arguments import (
    add_design_arguments,
    add_sample_argument,
    add_view_arguments,
    sample_period_ps,
)
from ..files import check_outputs
from ..media.pictures import FITS, load_picture
from ..media.render import save_views
from ..output import emit, rates_line, violation_lines, violations_as_json
from ..progress import progress_bar

__all__ = ["add_arguments", "run"]

_START_UP = {"auto": None, "yes": True, "no": False}
_LISTED_UNWRITTEN = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_design_arguments(parser, board=False)
    parser.add_argument(
        "capture",
        type=Path,
        metavar="CAPTURE",
        help="a VCD, CSV, .sr, .dsl or .kvdat file, or Saleae's binary export",
    )
    parser.add_argument(
        "--pins", default="", metavar="PIN=NAME,...", help="as in sclk=D0,sin=D1,row0=D4,row1=D5"
    )
    add_sample_argument(parser)
    parser.add_argument(
        "--start-up",
        choices=_START_UP,
        default="auto",
        help="whether the capture begins at power-up; default: %(default)s",
    )
    parser.add_argument("--image", type=Path, metavar="F", help="the picture that should be shown")
    parser.add_argument("--fit", choices=FITS, default=FITS[0], help="default: %(default)s")
    add_view_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    description = Description.load(arguments.description)
    outputs = {"--out": arguments.out, "--render": arguments.render}
    check_outputs(outputs, [*description.input_files, arguments.capture, arguments.image])
    period_ps = sample_period_ps(arguments)
    picture = None
    if arguments.image:
        size = description.panel.width, description.panel.height
        picture = load_picture(arguments.image, size, arguments.fit)
    given, capture = parse_pins(arguments.pins), open_capture(arguments.capture, period_ps)
    with progress_bar("Checking", "B") as progress:
        checked = check_capture(
            description,
            capture,
            given,
            grid=Grid.of_samples(period_ps) if period_ps else None,
            start_up=_START_UP[arguments.start_up],
            picture=picture,
            planned=lambda: _planned_clocks(description),
            progress=progress,
        )

    panel, rates = checked.panel, checked.panel.meter.rates()
    save_views(checked.picture, arguments.out, arguments.render)
    facts = {
        "duration_ms": checked.duration_ps / 1e9,
        "sample_period_ns": panel.log.step_ps / 1000,
        "mid_run": checked.mid_run,
        "commands": dict(panel.meter.commands),
        "registers": [
            {"chain": chain, "chip": chip, **reports}
            for (chain, chip), reports in checked.registers.items()
        ],
        "frames": panel.meter.frames,
        "sweeps": panel.light.sweeps,
        "seen_lit": checked.seen_lit,
        "measured": rates if checked.readable else dict.fromkeys(rates),
        "moments": checked.moments,
        "not_judged": panel.log.not_judged,
        "notes": checked.notes,
        "violations": violations_as_json(checked.violations),
    }
    label = "" if checked.seen_lit else " (not seen lit)"
    written = [f"Wrote {path}{label}" for path in outputs.values() if path]
    emit(arguments, facts, _lines(checked, facts) + written)
    return 1 if facts["violations"] else 0


def _planned_clocks(description: Description) -> tuple[float, float] | None:
    """A capture may be of another controller, for a panel that ledscan's own could not drive."""
    try:
        driver = load_design(description).plan.driver
    except InputError:
        return None
    return driver.sclk_hz / 1e6, driver.gclk_hz / 1e6


def _name_chips(chips: list[tuple[int, int]], per_chain: int) -> str:
    """Chip by chip, unless they make whole chains."""
    chains = list(dict.fromkeys(chain for chain, _ in chips))
    if per_chain > 1 and len(chips) == per_chain * len(chains):
        return f"chain{'s' if chains[1:] else ''} {', '.join(map(str, chains))}"
    return ", ".join(f"chain {chain} chip {chip}" for chain, chip in chips)


def _register_lines(entries: list[dict[str, Any]], mid_run: bool) -> list[str]:
    names = [key for key in entries[0] if key not in ("chain", "chip")]
    unwritten = [name for name in names if not any(entry[name]["written"] for entry in entries)]
    per_chain = 1 + max(entry["chip"] for entry in entries)
    lines = []
    if len(unwritten) > _LISTED_UNWRITTEN:
        names = [name for name in names if name not in unwritten]
        source = "are taken from the description" if mid_run else "are unknown"
        lines.append(f"{len(unwritten)} registers are not written in the capture, and {source}.")
    for name in names:
        places = defaultdict(list)
        for entry in entries:
            places[tuple(entry[name].items())].append((entry["chain"], entry["chip"]))
        for items, chips in places.items():
            fields = dict(items)
            where = "every chip" if len(places) == 1 else _name_chips(chips, per_chain)
            if fields.pop("assumed", False):
                lines.append(f"{name.upper()} unknown in {where} (not in the capture)")
                continue
            head = f"{name.upper()} {fields.pop('word')} in {where}"
            if not fields.pop("written"):
                head += " (from the description)" if mid_run else " (never written: as at power-up)"
            text = " ".join(f"{key.upper()}={value}" for key, value in fields.items())
            lines += [head, *textwrap.wrap(text, 96, initial_indent="  ", subsequent_indent="  ")]
    return lines


def _lines(checked: Checked, facts: dict[str, Any]) -> list[str]:
    if not checked.readable:
        return violation_lines(checked.violations)
    shown = f"Frames shown: {facts['frames']}; the last lit each row {facts['sweeps']} times."
    commands = ", ".join(f"{count} {name}" for name, count in facts["commands"].items())
    lines = [
        f"In {facts['duration_ms']:.3f} ms: {commands or 'no command'}.",
        *_register_lines(facts["registers"], checked.mid_run),
        shown if checked.seen_lit else "No whole frame was shown.",
        rates_line(facts["measured"], checked.panel.hookup.pinout),
        checked.reading,
        *(f"Note: {note}" for note in checked.notes),
    ]
    if facts["not_judged"]:
        lines.append(
            f"Not judged, since times are known to {facts['sample_period_ns']:g} ns only: "
            f"{', '.join(facts['not_judged'])}."
        )
    return lines + violation_lines(checked.violations)
