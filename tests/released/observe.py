"""What ledscan gives for an input, seen only through its command line and its public names.

record.py calls these functions with a release, and the tests call them with today's code.
"""

import contextlib
import inspect
import io
import itertools
import json
import math
import re
import subprocess
import sys
import tomllib

import numpy as np
from PIL import Image

from ledscan import Description
from ledscan_boards.system import load_design
from ledscan_host.cli import main
from released.fake_board import FakeBoard, plain_replies

# The facts of `plan` that someone has soldered or bought parts for, or has entered in a sender.
_HARDWARE = ("chip", "chains", "chips_per_chain", "iref_ohms", "current_ma", "bc", "cc", "straps")
_NETWORK = ("width", "height", "channels", "universe_channels", "sync_universe", "cards")
# Their keys are data: the names of features and of pins.
_TABLES = ("logic_cells_by_feature", "straps")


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


@contextlib.contextmanager
def served(description, *flags):
    """Run ``sim --serve``, and give its JSON object."""
    serve = [sys.executable, "-m", "ledscan_host", "sim", description, "--serve", "--json", *flags]
    with subprocess.Popen(serve, stdout=subprocess.PIPE) as process:
        try:
            yield json.loads(process.stdout.readline())
        finally:
            process.terminate()


def changes(released, found, path=""):
    """What ``found`` has lost or changed of a released JSON value. It may have new keys."""
    if isinstance(released, dict) and isinstance(found, dict):
        lost = [f"{path}.{key} is gone" for key in released if key not in found]
        kept = [key for key in released if key in found]
        return lost + [c for k in kept for c in changes(released[k], found[k], f"{path}.{k}")]
    if isinstance(released, list) and isinstance(found, list) and len(released) == len(found):
        pairs = enumerate(zip(released, found, strict=True))
        return [change for n, pair in pairs for change in changes(*pair, f"{path}[{n}]")]
    if isinstance(released, float) and isinstance(found, int | float):
        same = math.isclose(released, found, rel_tol=1e-6)
    else:
        same = released == found
    return [] if same else [f"{path} was {released!r}, and is {found!r}"]


def findings(status):
    """The JSON of ``status`` without what may differ: the wording of problems, and the ports."""
    result = status | {"problems": len(status["problems"])}
    if status.get("cards"):
        result["cards"] = [
            card | {"host": card["host"].partition(":")[0], "status": findings(card["status"])}
            for card in status["cards"]
        ]
    return result


def key_paths(value, prefix=""):
    """Every key of a JSON value, as in ``measured.sclk_mhz`` and ``pins[].ball``."""
    paths = set()
    if isinstance(value, dict):
        for key, item in value.items():
            path = f"{prefix}.{key}" if prefix else key
            paths |= {path} if key in _TABLES else {path} | key_paths(item, path)
    elif isinstance(value, list):
        for item in value:
            paths |= key_paths(item, f"{prefix}[]")
    return paths


def members(public):
    """A public name's members and parameters, as ``"show"``, ``"show(fit)"`` and ``"(port)"``."""

    def parameters(name, function):
        if not inspect.isfunction(function) and not inspect.ismethod(function):
            return set()
        return {f"{name}({word})" for word in {*inspect.signature(function).parameters} - {"self"}}

    if not inspect.isclass(public):
        return parameters("", public)
    fields = {name for base in public.__mro__ for name in inspect.get_annotations(base)}
    names = {name for name in {*dir(public), *fields} if not name.startswith("_")}
    found = names | parameters("", public.__init__)
    return found.union(*(parameters(name, getattr(public, name, None)) for name in names))


def pins(description):
    design = load_design(Description.load(description), None)
    return {pin.signal: [pin.place, pin.ball] for pin in design.assignments}


def balls(description):
    """The balls of all the board's connectors, and of its own parts, such as a PHY or an SDRAM."""
    platform = load_design(Description.load(description), None).board.new_platform()

    def of(signal):
        if hasattr(signal, "ios"):
            return " ".join(of(part) for part in signal.ios)
        return " ".join(signal.names)

    found = {
        f"{name}_{number}": " ".join(f"{pin}:{ball}" for pin, ball in connector.mapping.items())
        for (name, number), connector in platform.connectors.items()
    }
    for (name, number), resource in platform.resources.items():
        for part in resource.ios:
            found[f"{name}_{number} {getattr(part, 'name', '')}".strip()] = of(part)
    return found


def hardware(plan_facts):
    result = {key: plan_facts[key] for key in (*_HARDWARE, "registers") if key in plan_facts}
    if network := plan_facts.get("network"):
        result["network"] = {key: network[key] for key in _NETWORK}
    return result


def flags(command):
    """The flags in a command's help, and the choices that it lists for them."""
    status, out = run(*command.split()[1:], "--help")
    assert status == 0, f"`{command}` is gone"
    words = set(re.findall(r"(?m)^  (?:-\w, )?(--[\w-]+)", out))
    for flag, choices in re.findall(r"(--[\w-]+) \{([^}]+)\}", out):
        words |= {f"{flag} {choice}" for choice in choices.split(",")}
    return words


def export(inputs, case, folder):
    """The JSON keys, the ports in order, and the C macros of ``verilog DESCRIPTION FLAGS``."""
    name, *options = case.split()
    source, header = folder / "out.v", folder / "out.h"
    if "wishbone" in options:
        options += ["--header", header]
    result = facts("verilog", inputs / name, "--clock-mhz", 48, "--out", source, *options)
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


def simulation(description, folder):
    """The JSON keys of ``sim`` and of ``check`` on its waveform, and the chips' registers."""
    waveform = folder / "pins.vcd"
    simulated = facts("sim", description, "--vcd", waveform)
    checked = facts("check", description, waveform)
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


def violation_keys(inputs, folder):
    """The JSON keys of a violation, from a capture whose SCLK pulse is too short."""
    names = ("sclk", "sin", "lat", "gclk")
    lines = ["$timescale 1ns $end", *(f"$var wire 1 {name} {name} $end" for name in names)]
    lines += ["$enddefinitions $end", "#0", *(f"0{name}" for name in names)]
    lines += ["#100", "1sclk", "#103", "0sclk", "#300"]
    (folder / "short.vcd").write_text("\n".join(lines) + "\n")
    description = inputs / "examples/embed/panel.toml"
    checked = facts("check", description, folder / "short.vcd", "--pins", "row=none", status=1)
    return key_paths(checked["violations"])


def build_keys(inputs, folder):
    return key_paths(facts("build", inputs / "boards/icestick.toml", "--out", folder / "build"))


def keys(inputs, case, folder):
    """The JSON keys of ``COMMAND DESCRIPTION FLAGS``, run in ``folder``."""
    command, name, *options = case.split()
    with contextlib.chdir(folder):
        return key_paths(facts(command, inputs / name, *options))


def mapping(release, folder):
    """The JSON keys of ``map``, told that a row of 16 LEDs is wired from right to left."""
    name = "settings/map.toml"
    replies = plain_replies(release.recorded("descriptions")[name]["checksum"])
    command = [sys.executable, "-m", "ledscan_host", "map", release.inputs / name, "--json"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with FakeBoard(replies, pixels=16, frame_bytes=48) as board:
        command += ["--port", board.url, "--no-page", "--out", folder / "mapped.toml"]
        with subprocess.Popen(command, text=True, **pipes) as process:
            for _ in itertools.islice((line for line in process.stderr if "?" in line), 60):
                lit = np.flatnonzero(list(board.frames[-1][::3]))
                print(
                    f"{15 - lit[0]} 0" if len(lit) == 1 else "yes", file=process.stdin, flush=True
                )
            process.stdin.close()
            return set(json.loads(process.stdout.read()))


def noise(description, folder):
    """Save noise.png, in the size of the whole picture. Returns each card's bytes of it."""
    tables = tomllib.loads(description.read_text("utf-8"))
    panel, wall = tables["panel"], tables.get("wall", {})
    across, down = wall.get("across", 1), wall.get("down", 1)
    shape = panel["height"] * down, panel["width"] * across, 3
    picture = np.random.default_rng(1).integers(0, 256, shape, np.uint8)
    Image.fromarray(picture).save(folder / "noise.png")
    parts = [part for row in np.vsplit(picture, down) for part in np.hsplit(row, across)]
    # With 16 bits, a value of 8 bits is both the high and the low byte.
    repeats = tables.get("color", {}).get("bits", 8) // 8
    return [np.repeat(part, repeats).tobytes() for part in parts]


def card_channels(description):
    """Each card's DDP offsets."""
    network = facts("plan", description)["network"]
    starts = [card["first_channel"] - 1 for card in network["cards"]]
    return [range(start, start + network["channels"]) for start in starts]


def card_command(line, description, hosts, folder):
    """The arguments for ``status FLAGS``, or for ``send FLAGS`` with a picture of noise."""
    command, *options = line.split()
    if command == "send":
        noise(description, folder)
        options.insert(0, folder / "noise.png")
    return [command, description, *options, "--host", hosts]
