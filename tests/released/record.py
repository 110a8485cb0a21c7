"""Write recorded/ and snippets/ from a checkout of release 1, which is commit fc2bf2d.

    R=path/to/the/checkout
    PYTHONPATH=tests:$R/gateware:$R/sim:$R/boards:$R/host python -m released.record [PART ...]

The files hold what that release promised. Record again only to add cases, never to make a test
pass. Unlike the tests, this script may use the release's private names.
"""

import importlib
import json
import re
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import ledscan
from ledscan import Description, protocol
from ledscan_boards.system import load_design
from released import fake_board, observe
from released.observe import HERE, INPUTS

RELEASE = "fc2bf2d"
CHECKOUT = Path(ledscan.__file__).parents[2]
PACKAGES = ("ledscan", "ledscan_sim", "ledscan_boards", "ledscan_host")
COMMANDS = ("init", "plan", "sim", "build", "verilog", "check", "send", "status")
EXPORTS = (
    "examples/embed/panel.toml --interface wishbone",
    "examples/embed/panel.toml",
    "examples/embed/panel.toml --interface writes --frame-sync --name sign",
    "examples/tlc5958/hexagon.toml --interface axi --stream-clock --frame-sync --ddr",
    "examples/tlc5958/true-color.toml --interface wishbone --name sign",
    "faults/tlc5958.toml --interface writes",
    "faults/tlc5940.toml --interface wishbone",
    "faults/tlc5941.toml --ddr",
    "faults/tlc5902.toml",
    "faults/tlc5911.toml",
)
SIMULATIONS = (
    "currents/tlc5958-12-6-4.toml",
    "faults/tlc5940.toml",
    "currents/tlc5902-resistor.toml",
    "currents/tlc5911-35.toml",
)
BOARDS = (
    "faults/tlc5958.toml",
    "faults/tlc5958.toml --dead 3,1,g --dead 30,2,b",
    "faults/tlc5958.toml --chain-length 0,1 --broken-link 1,1",
    "faults/tlc5940.toml",
    "faults/tlc5940.toml --dead 6,1,r --hot 0,0",
    "faults/tlc5941.toml --dead 20,3 --chain-length 0,3",
    "faults/tlc5902.toml",
    "faults/tlc5902.toml --chain-length 0,1",
    "faults/tlc5911.toml --dead 17,1",
)


def descriptions(folder):
    result = {}
    for path in sorted(INPUTS.rglob("*.toml")):
        name = path.relative_to(INPUTS).as_posix()
        plan = load_design(Description.load(path)).plan
        checksum = protocol.fingerprint(plan.description, plan.layout, plan.color)
        result[name] = {
            "checksum": f"{checksum:08x}" if plan.input.has_uart and plan.input.replies else None,
            "plan": observe.hardware(observe.facts("plan", path)),
            "pins": observe.pins(name),
        }
    return result


def commands(folder):
    lines = ["ledscan", *(f"ledscan {name}" for name in COMMANDS)]
    plans = [observe.facts("plan", path) for path in sorted(INPUTS.glob("faults/*.toml"))]
    description, picture = INPUTS / "faults/tlc5958.toml", CHECKOUT / "examples/sunset.png"
    replies = fake_board.plain_replies(
        observe.recorded("descriptions")["faults/tlc5958.toml"]["checksum"]
    )
    with fake_board.FakeBoard(replies, pixels=128, frame_bytes=384) as board:
        sent = observe.facts("send", description, picture, "--port", board.url)
    return {
        "flags": {line: sorted(observe.flags(line)) for line in lines},
        "plan": {plan["chip"]: sorted(plan) for plan in plans},
        "send": sorted(sent),
        "violation": sorted(observe.violation_keys(folder)),
    }


def build(folder):
    return sorted(observe.build_keys(folder))


def exports(folder):
    return {case: observe.export(case, folder) for case in EXPORTS}


def simulations(folder):
    return {name: observe.simulation(name, folder) for name in SIMULATIONS}


def names(folder):
    """``__all__`` and the imports that are shown. This also copies the manual's snippets."""
    pages = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]
    (HERE / "snippets").mkdir(exist_ok=True)
    for page in pages:
        blocks = re.findall(r"(?ms)^```python\n(.*?)^```", page.read_text("utf-8"))
        for number, code in enumerate(blocks, 1):
            (HERE / "snippets" / f"{page.stem}-{number}.txt").write_text(code, "utf-8")
    shown = {}
    for path in [*pages, *CHECKOUT.glob("examples/**/*.py")]:
        text = path.read_text("utf-8")
        for module, imported in re.findall(r"(?m)^from (ledscan\S*) import (.*)", text):
            shown.setdefault(module, set()).update(imported.split(", "))
    modules = sorted({*PACKAGES, *shown})
    return {
        "all": {name: importlib.import_module(name).__all__ for name in modules},
        "shown": {name: sorted(shown[name]) for name in sorted(shown)},
    }


def boards(folder):
    return {case: _board(*case.split()) for case in BOARDS}


def _board(name, *faults):
    """The bytes with which the simulated gateware answers, and what ``status`` makes of them."""
    serve = [sys.executable, "-m", "ledscan_host", "sim", INPUTS / name, "--serve", "--json"]
    with subprocess.Popen([*serve, *faults], stdout=subprocess.PIPE) as process:
        try:
            address = json.loads(process.stdout.readline())
            ask = ["status", INPUTS / name, "--port", address["url"], "--timeout", 120, "--json"]
            codes, options = [fake_board.SELF_TEST], [""]
            if "eeprom_writer" in (INPUTS / name).read_text() and not faults:
                codes.append(fake_board.WRITE_EEPROM)
                options.append("--write-eeprom")
            findings = {}
            for option in [*options, "--no-test"]:
                status, out = observe.run(*ask, *option.split())
                findings[option] = {"exit": status, "facts": json.loads(out)}
            port = int(address["url"].rpartition(":")[2])
            with socket.create_connection(("127.0.0.1", port), timeout=120) as connection:
                codes.append(fake_board.STATUS)
                replies = {f"{code:02x}": _ask(connection, code) for code in codes}
                unknown = _ask(connection, 0x7F)
        finally:
            process.terminate()
    return {"serve": sorted(address), "replies": replies, "unknown": unknown, "status": findings}


def _ask(connection, code):
    connection.sendall(fake_board.command(code, 0))
    packets = []
    with connection.makefile("rb") as line:
        for _ in range(10_000):
            packet = line.read(fake_board.REPLY_BYTES)
            assert packet.startswith(fake_board.REPLY_HEAD), packet
            packets.append(packet.hex())
            if packet[4] == code:
                return packets
    raise RuntimeError(f"no status follows the samples of command {code:02x}")


def _as_json(value, indent=""):
    """JSON with each short list or object on one line."""
    flat, inner = json.dumps(value), indent + "  "
    if not isinstance(value, dict | list) or len(indent + flat) <= 80:
        return flat
    if isinstance(value, list):
        items, (start, end) = [_as_json(item, inner) for item in value], "[]"
    else:
        items = [f"{json.dumps(key)}: {_as_json(item, inner)}" for key, item in value.items()]
        start, end = "{}"
    return f"{start}\n{inner}" + f",\n{inner}".join(items) + f"\n{indent}{end}"


def main():
    head = subprocess.check_output(["git", "-C", CHECKOUT, "rev-parse", "HEAD"], text=True)
    if not head.startswith(RELEASE):
        sys.exit(f"ledscan was imported from {CHECKOUT}, which is not at {RELEASE}; set PYTHONPATH")
    parts = (descriptions, commands, names, boards, exports, simulations, build)
    by_name = {part.__name__: part for part in parts}
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"no part is called {', '.join(unknown)}; choose from {', '.join(by_name)}")
    for name in sys.argv[1:] or by_name:
        with tempfile.TemporaryDirectory() as folder:
            text = _as_json(by_name[name](Path(folder)))
        (HERE / "recorded" / f"{name}.json").write_text(text + "\n", "utf-8")


if __name__ == "__main__":
    main()
