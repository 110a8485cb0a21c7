"""Tells an MBI5153 from a capture, and reads its two registers into keys."""

from collections.abc import Iterator

from ..parts.learning.commands import Bus, find_buses, see_lines
from ..parts.learning.finding import Finding, RawRegister, Setting, Value, one_or_each
from ..parts.learning.modules import MODULE_ROLES, WORD_BITS, Module
from ..parts.learning.scan import find_scan, see_scan
from ..parts.learning.wires import Wires
from .registers import Config1, Config2

__all__ = ["Mbi5153Recognizer"]

_COMMANDS = (1, 2, 3, 4, 5, 7, 8, 9, 10, 14)
_VSYNC, _LONG_VSYNC, _PREACTIVE = 2, 3, 14
_WRITES = {"1": 4, "2": 8}
# A line's pulses and the key's value, without and with the bit for both edges.
_PULSES, _EDGES = (513, 257), ("rising", "both")
_LINES_FIELD = 0x1F00


class Mbi5153Recognizer:
    roles = MODULE_ROLES

    def read(self, wires: Wires) -> Iterator[Finding]:
        for bus in find_buses(wires, _COMMANDS, WORD_BITS):
            if finding := _read(wires, bus):
                yield finding


def _read(wires: Wires, bus: Bus) -> Finding | None:
    scan = find_scan(wires, [bus.clock, bus.latch])
    module, armed = Module(wires, bus, scan), bus.following(_PREACTIVE)
    writes = {name: armed & (bus.lengths == length) for name, length in _WRITES.items()}
    certain = bool(writes["1"].any() or (bus.lengths == _VSYNC).any())
    if not module.data or (scan.pulses not in _PULSES if scan else not writes["1"].any()):
        return None

    finding = Finding("mbi5153", certain)
    if certain and scan:
        finding.see("panel.chip", finding.chip, "its commands and pulses; its kin may share them")
    else:
        finding.assume("panel.chip", finding.chip, "what little the capture has fits it")
    module.read_registers(finding, writes)
    first = Config1.from_word(finding.registers["1"][0, 0]) if "1" in finding.registers else None
    vsyncs = (bus.lengths == _VSYNC) | (bus.lengths == _LONG_VSYNC)
    set_to = first.max_line + 1 if first else None
    lines = see_lines(finding, bus, vsyncs, module.rows, in_register=set_to, most=32)
    module.see_panel(finding, lines, 30)
    see_scan(finding, scan, 33)
    if (bus.lengths == _LONG_VSYNC).any():
        finding.cautions.append("Vsync has 3 clocks in the capture. The datasheet's 2 are sent.")

    if first:
        _see_first(finding, module, lines)
        if scan:
            finding.expect_pulses(scan.pulses, _PULSES[first.both_edges])
    elif scan:
        edges = _EDGES[_PULSES.index(scan.pulses)]
        finding.assume("chip.gclk_edges", edges, f"it fits the {scan.pulses} pulses of a line")
    if "2" in finding.registers:
        words = module.by_color(finding, "2")
        each = [Config2.from_word(word) for word in words]
        keys: dict[str, Value] = {
            "dim_line": one_or_each(own.dim_line for own in each),
            "double_refresh": bool(each[0].double_refresh),
        }
        finding.raw.append(RawRegister("2", words, 4, _fields("2", keys)))
    return finding


def _see_first(finding: Finding, module: Module, lines: int) -> None:
    words = module.by_color(finding, "1", lambda word: Config1.from_word(word).gain_code)
    words = [word & ~_LINES_FIELD | lines - 1 << 8 for word in words]
    each = [Config1.from_word(word) for word in words]
    keys: dict[str, Value] = {
        "gain": one_or_each(own.gain_code for own in each),
        "gray_bits": 13 if each[0].gray_13_bits else 14,
        "gclk_edges": _EDGES[each[0].both_edges],
        "ghost_removal": bool(each[0].ghost_removal),
    }
    finding.raw.append(RawRegister("1", words, 4, _fields("1", keys)))
    low, top = module.gray_range()
    if each[0].gray_13_bits and top and low < 3:
        why = f"the gray values use bits {top - 1} to {low}"
        finding.assume("chip.gray_shift", max(low, top - 13), why)


def _fields(register: str, keys: dict[str, Value]) -> list[Setting]:
    why = f"in register {register}"
    return [Setting(f"chip.{key}", value, True, why) for key, value in keys.items()]
