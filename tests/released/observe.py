"""What ledscan gives for an input, seen only through its command line and its public names.

record.py calls these functions with release 1, and the tests call them with today's code.
"""

import contextlib
import io
import json
import re
from pathlib import Path

from ledscan import Description
from ledscan_boards.system import load_design
from ledscan_host.cli import main

HERE = Path(__file__).resolve().parent
INPUTS = HERE / "inputs"

# The facts of `plan` that someone has soldered or bought parts for.
_HARDWARE = ("chip", "chains", "chips_per_chain", "iref_ohms", "current_ma", "bc", "cc", "straps")


def recorded(name):
    return json.loads((HERE / "recorded" / f"{name}.json").read_text("utf-8"))


def run(*arguments):
    """A command's exit status and standard output."""
    with contextlib.redirect_stdout(io.StringIO()) as out:
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return status, out.getvalue()


def facts(*arguments, status=0):
    """The JSON object of a command, which must end with this exit status."""
    found, out = run(*arguments, "--json")
    assert found == status, f"exit status {found} from {arguments}: {out}"
    return json.loads(out)


def key_paths(value, prefix=""):
    """Every key of a JSON value, as in ``measured.sclk_mhz`` and ``pins[].ball``."""
    paths = set()
    if isinstance(value, dict):
        for key, item in value.items():
            path = f"{prefix}.{key}" if prefix else key
            paths |= {path} | key_paths(item, path)
    elif isinstance(value, list):
        for item in value:
            paths |= key_paths(item, f"{prefix}[]")
    return paths


def pins(name):
    design = load_design(Description.load(INPUTS / name), None)
    return {pin.signal: [pin.place, pin.ball] for pin in design.assignments}


def hardware(plan_facts):
    return {key: plan_facts[key] for key in _HARDWARE if key in plan_facts}


def flags(command):
    """The flags in a command's help, and the choices that it lists for them."""
    status, out = run(*command.split()[1:], "--help")
    assert status == 0, f"`{command}` is gone"
    words = set(re.findall(r"(?m)^  (?:-\w, )?(--[\w-]+)", out))
    for flag, choices in re.findall(r"(--[\w-]+) \{([^}]+)\}", out):
        words |= {f"{flag} {choice}" for choice in choices.split(",")}
    return words


def export(case, folder):
    """The JSON keys, the ports in order, and the C macros of ``verilog DESCRIPTION FLAGS``."""
    name, *options = case.split()
    source, header = folder / "out.v", folder / "out.h"
    if "wishbone" in options:
        options += ["--header", header]
    result = facts("verilog", INPUTS / name, "--clock-mhz", 48, "--out", source, *options)
    text = source.read_text("utf-8")
    module, names = re.search(r"(?m)^module (\w+)\(([^)]*)\);", text).groups()
    ports = []
    for port in re.findall(r"\w+", names):
        ports.append(re.search(rf"(?m)^ *((?:input|output) (?:\[\d+:0\] )?{port});", text)[1])
    macros = {}
    if "wishbone" in options:
        code = re.sub(r"(?s)/\*.*?\*/|//[^\n]*", "", header.read_text("utf-8"))
        for macro, value in re.findall(r"(?m)^#define (\S+) +(\S.*)", code):
            macros[macro] = " ".join(value.split())
    return {"module": module, "keys": sorted(result), "ports": ports, "macros": macros}


def simulation(name, folder):
    """The JSON keys of ``sim`` and of ``check`` on its waveform, and the chips' registers."""
    waveform = folder / "pins.vcd"
    simulated = facts("sim", INPUTS / name, "--vcd", waveform)
    checked = facts("check", INPUTS / name, waveform)
    words = {
        f"chain {entry['chain']} chip {entry['chip']} {register}": fields["word"]
        for entry in checked["registers"]
        for register, fields in entry.items()
        if isinstance(fields, dict) and fields["written"]
    }
    return {
        "sim": sorted(key_paths(simulated)),
        "check": sorted(key_paths(checked)),
        "registers": words,
    }


def violation_keys(folder):
    """The JSON keys of a violation, from a capture whose SCLK pulse is too short."""
    names = ("sclk", "sin", "lat", "gclk")
    lines = ["$timescale 1ns $end", *(f"$var wire 1 {name} {name} $end" for name in names)]
    lines += ["$enddefinitions $end", "#0", *(f"0{name}" for name in names)]
    lines += ["#100", "1sclk", "#103", "0sclk", "#300"]
    (folder / "short.vcd").write_text("\n".join(lines) + "\n")
    description = INPUTS / "examples/embed/panel.toml"
    checked = facts("check", description, folder / "short.vcd", "--pins", "row=none", status=1)
    return key_paths(checked["violations"])


def build_keys(folder):
    return key_paths(facts("build", INPUTS / "boards/icestick.toml", "--out", folder / "build"))
