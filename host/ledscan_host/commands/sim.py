"""Run the board's design against models of the chips, and save what they showed."""

import argparse
from contextlib import ExitStack, closing
from pathlib import Path

from ledscan.lib.errors import InputError
from ledscan.load import Description
from ledscan_sim.board.other_panel import foreign_panel
from ledscan_sim.board.outcome import as_on_panel, judge_outcome
from ledscan_sim.board.simulated import SimulatedBoard, sweeps_to_judge
from ledscan_sim.board.vcd_writer import VcdWriter
from ledscan_sim.engines.choice import ENGINES
from ledscan_sim.panel.light import Pixels
from ledscan_sim.panel.virtual import VirtualPanel

from ..arguments import add_design_arguments, add_view_arguments, load_design
from ..files import check_outputs, write_whole
from ..media.pictures import FITS, load_frames
from ..media.render import save_views
from ..media.video import Video
from ..output import emit, rates_line, violation_lines, violations_as_json
from ..progress import progress_bar, say
from .serving import add_serving_arguments, read_faults, serve

__all__ = ["add_arguments", "run"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_design_arguments(parser)
    parser.add_argument(
        "--image", type=Path, metavar="F", help="the picture to send; default: the bring-up pattern"
    )
    parser.add_argument("--fit", choices=FITS, default=FITS[0], help="default: %(default)s")
    parser.add_argument(
        "--panel", type=Path, metavar="OTHER", help="drive the panel of this other description"
    )
    add_view_arguments(parser)
    parser.add_argument("--vcd", type=Path, metavar="F", help="the panel's pins, as a waveform")
    parser.add_argument("--full-period", action="store_true", help="run a whole PWM period")
    parser.add_argument("--engine", choices=ENGINES, help="default: cxxrtl if there is a compiler")
    add_serving_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    design = load_design(arguments)
    plan = design.plan
    description = plan.description
    other = Description.load(arguments.panel) if arguments.panel else description
    check_outputs(
        {"--out": arguments.out, "--render": arguments.render, "--vcd": arguments.vcd},
        [*description.input_files, *other.input_files, arguments.image],
    )
    picture = None
    if arguments.image:
        size = description.panel.width, description.panel.height
        picture = _first_frame(arguments.image, size, arguments.fit, description.color.bits)
    elif not description.input.test_pattern and not arguments.serve:
        raise description.refuse("input.test_pattern", "there is nothing to show; give --image")

    if arguments.serve and not (plan.input.has_uart or plan.input.ethernet):
        raise description.refuse(
            "input.kind", '--serve needs a serial port; use "uart" or "ethernet"'
        )
    if arguments.serve and arguments.full_period:
        raise InputError("--full-period: it has no effect with --serve; remove it")

    hardware = foreign_panel(description, other) if arguments.panel else description
    panel = VirtualPanel(hardware, faults=read_faults(arguments, hardware))
    board = SimulatedBoard(plan, panel, engine=arguments.engine, notify=say)
    sweeps = plan.driver.sweeps if arguments.full_period else sweeps_to_judge(plan)
    with ExitStack() as stack:
        if arguments.vcd:
            vcd = VcdWriter(stack.enter_context(write_whole(arguments.vcd)), board.panel.pins)
            board.bench.listeners.append(vcd)
            stack.callback(vcd.finish)
        if arguments.serve:
            if picture is not None:
                board.send(picture)
            return serve(arguments, board)
        progress = stack.enter_context(progress_bar("Simulating", "cycles"))
        if not board.show(picture, sweeps, progress):
            board.panel.log.add("no-frame", board.bench.time_ps, "the frame never came on show")

    light, violations = board.panel.light, judge_outcome(board, picture, _fault_flags(arguments))
    seen = light.picture()
    save_views(seen, arguments.out, arguments.render)
    rates = board.panel.meter.rates()
    facts: dict[str, object] = {
        "engine": board.bench.engine.name,
        "cycles": board.bench.cycle,
        "simulated_ms": board.bench.time_ps / 1e9,
        "sweeps": light.sweeps,
        "max_error": None if picture is None else light.error(as_on_panel(picture, board)),
        "measured": rates,
        "violations": violations_as_json(violations),
    }
    lines = [
        f"Simulated {facts['simulated_ms']:.2f} ms ({facts['cycles']:,} cycles, {facts['engine']}"
        f" engine); the frame had {light.sweeps} of the period's {plan.driver.sweeps} sweeps."
    ]
    lines.append(rates_line(rates, panel.hookup.pinout))
    if {"no-frame", "wrong-picture"} & {violation.rule for violation in violations}:
        lines.append("The picture does not come back.")
    elif picture is None:
        lines.append("The light gives the bring-up pattern back.")
    elif facts["max_error"]:
        lines.append(f"The light gives the picture back to within {facts['max_error']} of 255.")
    else:
        lines.append("The light gives the picture back exactly.")
    lines += violation_lines(violations)
    lines += [f"Wrote {path}" for path in (arguments.out, arguments.render, arguments.vcd) if path]
    emit(arguments, facts, lines, design.warnings)
    return 1 if violations else 0


def _first_frame(path: Path, size: tuple[int, int], fit: str, bits: int) -> Pixels:
    frames = load_frames(path, size, fit, bits, animate=False)
    if isinstance(frames, Video):
        with closing(iter(frames)) as playing:
            return next(playing)[0]
    return next(iter(frames))[0]


def _fault_flags(arguments: argparse.Namespace) -> list[str]:
    given = {
        "--dead": arguments.dead,
        "--chain-length": arguments.chain_length,
        "--broken-link": arguments.broken_link,
        "--hot": arguments.hot,
    }
    return [f"{flag} {value}" for flag, values in given.items() for value in values]
