"""A controller as one file of plain Verilog."""

import json
import re
from collections.abc import Callable
from itertools import count
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory

from amaranth.back import rtlil
from amaranth.build import Platform
from amaranth.hdl import ClockDomain, ClockSignal, Const, Instance, Module, Signal, Value
from amaranth.lib import wiring

from .controller import Controller
from .lib.errors import InputError, ToolError
from .lib.ram import BlockRam, drop_zero_contents
from .lib.tools import failure_reason, run_tool
from .lib.version import __version__

__all__ = ["INPUT_DOMAIN", "VerilogRam", "export_verilog"]

INPUT_DOMAIN = "s_axis"

# Flattened, so that the file has one module, and two exports cannot clash.
_SCRIPT = (
    # Amaranth cannot name a cell of Yosys's own, so VerilogRam goes by another name until here.
    "read_rtlil design.il; chtype -map frame.ram $mem; "
    "proc -norom; flatten -noscopeinfo; pmuxtree; opt_clean -purge; "
    "opt -nodffe -nosdff; wreduce; splitnets -driver; opt_clean -purge; memory_collect; "
    "write_verilog -noattr design.v"
)
_BARE_MEMORY = re.compile(
    r"(?m)^  reg \[\d+:0\] (?P<name>\S+ ?) \[(?P<last>\d+):0\];\n(?!  initial begin\n)"
)
_PURPOSES = {
    "clk": "the clock",
    "rst": "synchronous reset, active high",
    "s_axis_clk": "the stream's own clock",
    "s_axis_rst": "its synchronous reset, active high",
    "s_axis_tdata": "a pixel: red in the top third, then green, then blue",
    "s_axis_tuser": "with the first pixel of a frame",
    "s_axis_tlast": "with the last pixel of each line",
    "wb_adr": "Wishbone B4 classic, word address",
    "wb_sel": "the bytes to write; bit 0 is for bits 7 to 0",
    "irq": "frame interrupt",
    "swap_valid": "show the pixels written so far",
    "shown": "high for a cycle when a new frame starts to show",
    "brightness": "0 to 255",
    "current_gain": "0 to 255, for a 16th to all of the description's current",
    "chain_ok": "the chains had the right length at start-up",
    "alarms": "what the chips' error pins say",
    "sync_out": "a frame is waiting",
    "sync_in": "the AND of all controllers' sync_out",
}


class VerilogRam(BlockRam):
    """A frame RAM for a controller that is only exported: Yosys's own cell, without contents.

    Amaranth spends an object on each bit of a memory's contents, which for the largest frames comes
    to over a gigabyte. This RAM gets its zeros from a loop in the finished Verilog.
    """

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        width, yes, no = len(self.w_data), Const(1, 1), Const(0, 1)
        m.submodules.cells = Instance(
            "frame.ram",
            p_MEMID="\\cells",
            p_SIZE=self.depth,
            p_OFFSET=0,
            p_ABITS=len(self.addr),
            p_WIDTH=width,
            p_INIT=Const(0, 0),
            p_WR_PORTS=1,
            p_WR_CLK_ENABLE=yes,
            p_WR_CLK_POLARITY=yes,
            i_WR_CLK=ClockSignal(),
            i_WR_EN=self.w_en.replicate(width),
            i_WR_ADDR=self.addr,
            i_WR_DATA=self.w_data,
            p_RD_PORTS=1,
            p_RD_CLK_ENABLE=yes,
            p_RD_CLK_POLARITY=yes,
            p_RD_TRANSPARENT=no,
            i_RD_CLK=ClockSignal(),
            i_RD_EN=~self.w_en,
            i_RD_ADDR=self.addr,
            o_RD_DATA=self.r_data,
        )
        return m


def export_verilog(
    controller: Controller,
    name: str,
    *,
    own_input_clock: bool = False,
    notify: Callable[[str], object] = lambda message: None,
) -> str:
    """The same controller and name give the same text. ``notify`` is told of a long wait."""
    bad_name = InputError(
        f"--name {json.dumps(name)}: use up to 64 letters, digits and underscores that start with "
        "a letter and are no Verilog keyword"
    )
    if not re.fullmatch(r"[A-Za-z]\w{0,63}", name, re.ASCII):
        raise bad_name
    top = Module()
    top.submodules.controller = controller
    ports: dict[str, tuple[Value, bool]] = {}
    prefixes = {"sync": ""}
    if own_input_clock:
        prefixes[INPUT_DOMAIN] = f"{INPUT_DOMAIN}_"
    for domain, prefix in prefixes.items():
        top.domains += (clocks := ClockDomain(domain))
        ports |= {f"{prefix}clk": (clocks.clk, True), f"{prefix}rst": (clocks.rst, True)}
    ports |= _flat_ports(top, controller)
    if name in ports:
        raise InputError(f"--name {name}: a port has that name; choose another")

    listed = [(port, value, None) for port, (value, _) in ports.items()]
    with TemporaryDirectory(prefix="ledscan-") as folder:
        netlist = rtlil.convert(top, name=name, ports=listed, emit_src=False)
        Path(folder, "design.il").write_text(drop_zero_contents(netlist), encoding="utf-8")
        result = run_tool(["yosys", "-q", "-p", _SCRIPT], Path(folder), notify)
        if result.returncode:
            raise ToolError(f"Yosys failed: {failure_reason(result.stdout, result.returncode)}")
        text = Path(folder, "design.v").read_text(encoding="utf-8")
    if f"module {name}(" not in text:
        raise bad_name
    body = _clear_memories(text[text.index(");\n", text.index(f"module {name}(")) :])
    body = f"module {name}(\n  " + ",\n  ".join(ports) + f"\n{body}"
    header = "".join(f"// {line}".rstrip() + "\n" for line in _header(controller, name, ports))
    # Yosys leaves it to Verilog's rules to widen and narrow operands.
    return f"{header}\n/* verilator lint_off WIDTH */\n{body}/* verilator lint_on WIDTH */\n"


def _flat_ports(m: Module, controller: Controller) -> dict[str, tuple[Value, bool]]:
    """A port for each member, and for each field of a payload."""
    ports: dict[str, tuple[Value, bool]] = {}
    for path, member, value in controller.signature.flatten(controller):
        name = "_".join(part for part in path if part not in ("pins", "payload"))
        is_input = member.flow == wiring.In
        if path[-1] != "payload":
            ports[name] = Value.cast(value), is_input
        elif len(Value.cast(value)):
            fields = {key: value[key] for key, _ in value.shape() if key != "color"}
            for key, field in (fields | {key: value.color[key] for key in "rgb"}).items():
                port = Signal(len(field), name=f"{name}_{key}")
                m.d.comb += field.eq(port)
                ports[port.name] = port, True
    return ports


def _clear_memories(text: str) -> str:
    """Give a loop of zeros to each memory that has no contents. Yosys would write every word."""
    numbers = count()

    def with_loop(memory: re.Match[str]) -> str:
        return (
            f"{memory[0]}  initial begin : clear_{next(numbers)}\n    integer i;\n"
            f"    for (i = 0; i < {int(memory['last']) + 1}; i = i + 1) {memory['name']}[i] = 0;\n"
            "  end\n"
        )

    return _BARE_MEMORY.sub(with_loop, text)


def _header(controller: Controller, name: str, ports: dict[str, tuple[Value, bool]]) -> list[str]:
    plan, description = controller.plan, controller.plan.description
    purposes = dict(_PURPOSES)
    for pin in plan.driver.pins:
        purposes[pin.name] = (
            f"{pin.purpose}; for a DDR pad, bit 0 first" if pin.ddr else pin.purpose
        )
    lines = [
        f"Module {name}: a {description.panel.chip.upper()} panel controller, made by ledscan "
        f"{__version__}.",
        f"Planned for a clock of {plan.clock_hz / 1e6:g} MHz; a faster one is too fast.",
        f"Refresh rate {plan.refresh_hz:,.0f} Hz; at most {plan.max_frame_rate_hz:,.1f} frames/s.",
        "",
        "Ports (give each of the panel's a register in its pad):",
    ]
    for port, (value, is_input) in ports.items():
        bits = f"[{len(value) - 1}:0]" if len(value) > 1 else ""
        lines.append(
            f"  {'input' if is_input else 'output':6} {bits:7} {port:14} {purposes.get(port, '')}"
        )

    # JSON keeps a user's text on one line, and a file's folder is nobody else's business.
    source = json.dumps(PurePath(description.source).name)
    lines += ["", f"Description, from {source}, without its defaults:"]
    for table in ("panel", "wiring", "rows", "timing", "color", "chip"):
        if changed := description.changed(table):
            lines.append(f"  [{table}]")
        for key, setting in changed.items():
            if f"{table}.{key}" in description.file_keys:
                setting = PurePath(str(setting)).name
            lines.append(f"  {key} = {json.dumps(setting)}")
    return lines
