"""Tells the ICN2053, FM6353 and FM6363 from a capture, and reads their five registers."""

from collections.abc import Iterator

from ..parts.learning.commands import Bus, find_buses, see_lines
from ..parts.learning.finding import Finding, RawRegister, Setting, one_or_each
from ..parts.learning.modules import MODULE_ROLES, WORD_BITS, Module
from ..parts.learning.scan import Scan, find_scan, see_scan
from ..parts.learning.wires import Wires
from .registers import Config1, Config2, Config5

__all__ = ["Icn2053Recognizer"]

_COMMANDS = (1, 2, 3, 4, 6, 7, 8, 10, 11, 12, 13, 14)
_VSYNC, _OUTPUTS_ON, _PREACTIVE = 3, 12, 14
_WRITES = {"1": 4, "2": 6, "3": 8, "4": 10, "5": 2}
# A line's pulses by register 1's multiplier, and on the FM6363 by its bit for long lines.
_PULSES, _FM6363_PULSES = (1034, 522, 266, 138), (74, 78)
_GRAY_BITS = {"icn2053": 16, "fm6353": 14, "fm6363": 13}
# Register 4 in all known settings of FM6353 modules.
_FM6353_FOURTH = 0x0040


class Icn2053Recognizer:
    roles = MODULE_ROLES

    def read(self, wires: Wires) -> Iterator[Finding]:
        for bus in find_buses(wires, _COMMANDS, WORD_BITS):
            if finding := _read(wires, bus):
                yield finding


def _read(wires: Wires, bus: Bus) -> Finding | None:
    scan = find_scan(wires, [bus.clock, bus.latch])
    module, armed = Module(wires, bus, scan), bus.following(_PREACTIVE)
    writes = {name: armed & (bus.lengths == length) for name, length in _WRITES.items()}
    certain = bool(writes["2"].any() or (armed & (bus.lengths == _OUTPUTS_ON)).any())
    if not module.data or (scan.pulses not in _PULSES + _FM6363_PULSES if scan else not certain):
        return None

    finding = Finding("icn2053", certain)
    module.read_registers(finding, writes)
    _choose_chip(finding, scan)
    most = 64 if finding.chip == "fm6363" else 32
    first = Config1.from_word(finding.registers["1"][0, 0]) if "1" in finding.registers else None
    set_to = first.max_line % most + 1 if first else None
    vsyncs = bus.lengths == _VSYNC
    lines = see_lines(finding, bus, vsyncs, module.rows, in_register=set_to, most=most)
    module.see_panel(finding, lines)
    see_scan(finding, scan)
    module.see_gray(finding, _GRAY_BITS[finding.chip], "the chip's usual depth; the data fits it")

    if first and scan:
        pulses = _FM6363_PULSES[first.long_lines] if most == 64 else _PULSES[first.multiplier]
        finding.expect_pulses(scan.pulses, pulses)
    elif scan and scan.pulses not in (_PULSES[-1], _FM6363_PULSES[0]):
        # The usual register 1, in the mode that has these pulses.
        word = 0x40B0 if most == 64 else 0x0040 | _PULSES.index(scan.pulses) << 4
        finding.raw.append(RawRegister("1", [word | lines - 1 << 8] * 3, 4, seen=False))
    for name in finding.registers:
        fields = []
        if name == "2":
            words = module.by_color(finding, name, lambda word: word & 0x3FE)
            gain = one_or_each(Config2.from_word(word).gain_code for word in words)
            fields.append(Setting("chip.gain", gain, True, "in register 2"))
        else:
            words = module.by_color(finding, name)
        if name == "1":
            words = [word & ~(most - 1 << 8) | lines - 1 << 8 for word in words]
        finding.raw.append(RawRegister(name, words, 4, fields))
    return finding


def _choose_chip(finding: Finding, scan: Scan | None) -> None:
    fourth, fifth = (finding.registers.get(name) for name in "45")
    if scan and scan.pulses in _FM6363_PULSES:
        finding.chip = "fm6363"
        record = finding.see if finding.certain else finding.assume
        record("panel.chip", finding.chip, f"its commands, and the {scan.pulses} pulses of a line")
        return
    if not scan and fifth is not None and Config5.from_word(fifth[0, 0]).clamp_and_blanking:
        finding.chip, why = "fm6363", "register 5 is like an FM6363's"
    elif fourth is not None and (fourth == _FM6353_FOURTH).all():
        finding.chip, why = "fm6353", "register 4 is an FM6353's, but an ICN2053 looks the same"
    else:
        why = "an FM6353 has the same commands and pulses"
    finding.assume("panel.chip", finding.chip, f"{why}; read the chip's marking")
