"""Write the controller as one Verilog file, for a design of your own."""

import argparse
from pathlib import Path

from ledscan.controller import INTERFACES, Controller
from ledscan.lib.errors import InputError
from ledscan.load import Description
from ledscan.plan import make_plan
from ledscan.ports.wishbone import c_header
from ledscan.verilog import INPUT_DOMAIN, VerilogRam, export_verilog

from ..arguments import add_design_arguments, number_between
from ..files import check_outputs, write_whole
from ..output import emit
from ..progress import say

__all__ = ["add_arguments", "run"]

_SUFFIXES = {"--out": (".v", ".sv", ".vh", ".svh"), "--header": (".h", ".hh", ".hpp")}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_design_arguments(parser, board=False)
    parser.add_argument("--clock-mhz", type=number_between(0.1, 1000), required=True, metavar="N")
    parser.add_argument("--out", type=Path, required=True, metavar="F")
    parser.add_argument("--name", default="ledscan", help="the module's; default: %(default)s")
    parser.add_argument(
        "--interface",
        choices=[name for name in INTERFACES if name != "stream"],
        default="axi",
        help="how pixels come in; default: %(default)s",
    )
    parser.add_argument("--header", type=Path, metavar="F", help="Wishbone's registers, for C")
    parser.add_argument("--byte-select", action="store_true", help="add Wishbone's wb_sel")
    parser.add_argument("--stream-clock", action="store_true", help="a clock for the AXI stream")
    parser.add_argument("--frame-sync", action="store_true", help="add sync_out and sync_in")
    parser.add_argument("--ddr", action="store_true", help="you will put DDR pads on the clocks")


def run(arguments: argparse.Namespace) -> int:
    for flag, given, needed in (
        ("--header", arguments.header, "wishbone"),
        ("--byte-select", arguments.byte_select, "wishbone"),
        ("--stream-clock", arguments.stream_clock, "axi"),
    ):
        if given and arguments.interface != needed:
            raise InputError(f"{flag}: it goes with --interface {needed} only")
    description = Description.load(arguments.description)
    outputs = {"--out": arguments.out, "--header": arguments.header}
    check_outputs(outputs, description.input_files, _SUFFIXES)
    controller = Controller(
        make_plan(description, round(1e6 * arguments.clock_mhz), ddr=arguments.ddr),
        interface=arguments.interface,
        input_domain=INPUT_DOMAIN if arguments.stream_clock else None,
        frame_sync=arguments.frame_sync,
        byte_select=arguments.byte_select,
        ram=VerilogRam,
    )
    say("Writing Verilog")
    plan = controller.plan
    texts = {
        arguments.out: export_verilog(
            controller, arguments.name, own_input_clock=arguments.stream_clock, notify=say
        )
    }
    if arguments.header:
        texts[arguments.header] = c_header(plan.description.panel, plan.color, arguments.name)
    for path, text in texts.items():
        with write_whole(path) as file:
            file.write(text.encode())
    facts = {
        "module": arguments.name,
        "clock_mhz": plan.clock_hz / 1e6,
        "refresh_hz": plan.refresh_hz,
        "max_frame_rate_hz": plan.max_frame_rate_hz,
    }
    summary = f"Module {arguments.name} refreshes at {plan.refresh_hz:,.0f} Hz."
    emit(arguments, facts, [summary, *(f"Wrote {path}" for path in texts)], plan.warnings)
    return 0
