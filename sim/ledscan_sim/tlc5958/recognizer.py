"""Tells a TLC5958 from a capture, and reads its two registers into keys."""

from collections.abc import Iterator

import numpy as np

from ..parts.learning.commands import Bus, find_buses, see_bus, see_lines
from ..parts.learning.finding import Finding, Value, one_or_each
from ..parts.learning.rows import ROW_ROLES, find_rows, see_rows
from ..parts.learning.scan import Scan, find_scan, see_scan
from ..parts.learning.wires import Wire, Wires, find_data, usual
from ..trace import Ints
from .chip.port import NAMES, WORD_BITS
from .chip.registers import ADDRESS_SHIFT, FC1, FC2

__all__ = ["Tlc5958Recognizer"]

_VSYNC, _WRTFC = 3, 5
_READ_WRITES = 64
_LOD_VOLTS = (0.1, 0.25, 0.4, 0.5)
# A line's pulses, by SEL_PWM and SEL_GCLK_EDGE.
_PULSES = {(0, 0): 257, (1, 0): 513, (0, 1): 129, (1, 1): 257}
_PWM_MODES, _EDGES = ("8+8", "9+7"), ("rising", "both")

# The fields behind each key that a description has once for all chips.
_FIELDS = {
    "bc": ("bc",),
    "lod_threshold_v": ("lodvth",),
    "sel_td0": ("sel_td0",),
    "group_delay": ("sel_gdly",),
    "lgse1": ("lgse1_r", "lgse1_g", "lgse1_b"),
    "pwm_mode": ("sel_pwm",),
    "gclk_edges": ("sel_gclk_edge",),
    "power_save": ("psave_ena",),
    "precharge": ("sel_pchg",),
    "emi_reduce": ("emi_reduce_r", "emi_reduce_g", "emi_reduce_b"),
    "lgse2": ("lgse2",),
}


class Tlc5958Recognizer:
    roles = ROW_ROLES | {"sclk": "clock", "lat": "latch", "gclk": "gray", "sin": "data"}
    roles |= {"sout": "other"}

    def read(self, wires: Wires) -> Iterator[Finding]:
        for bus in find_buses(wires, NAMES, WORD_BITS):
            if finding := _read(wires, bus):
                yield finding


def _read(wires: Wires, bus: Bus) -> Finding | None:
    chips, scan = bus.word_clocks // WORD_BITS, find_scan(wires, [bus.clock, bus.latch])
    taken = [bus.clock, bus.latch, scan.clock if scan else None]
    rows = find_rows(wires, scan, taken, hub75=False)
    data = find_data(wires, bus.clock, taken + rows.taken, chips * WORD_BITS)
    registers = _registers(bus, data, chips) if data else None
    if registers is None:
        return None
    plausible = scan and scan.pulses in _PULSES.values() and bus.word_clocks % WORD_BITS == 0
    if not registers and not plausible:
        return None

    finding = Finding("tlc5958", bool(registers), registers=registers)
    if registers:
        finding.see("panel.chip", finding.chip, "its commands and its registers' addresses")
    else:
        finding.assume("panel.chip", finding.chip, "its words and pulses fit; no register was seen")
    finding.pins |= {"sclk": bus.clock, "lat": bus.latch}
    finding.name_bits("sin", data)
    see_bus(finding, bus, len(data), WORD_BITS)
    set_to = _field(finding, FC2, "max_line") + 1 if "fc2" in registers else None
    lines = see_lines(finding, bus, bus.lengths == _VSYNC, rows, in_register=set_to, most=32)
    finding.assume_size(16 * chips, lines * len(data))
    see_rows(finding, rows, lines)
    finding.see_clock("timing.max_sclk_mhz", bus.clock, 25)
    see_scan(finding, scan, 33)
    _see_fc1(finding)
    _see_fc2(finding, scan)
    if len(data) > 1 and not data[0].role:
        finding.cautions.append("The order of the data lines is assumed; --pins can give it.")
    return finding


def _registers(bus: Bus, data: list[Wire], chips: int) -> dict[str, Ints] | None:
    """Each chip's last words, or ``None`` if a write has no register's address."""
    writes = bus.where(bus.lengths == _WRTFC, chips * WORD_BITS)[-_READ_WRITES:]
    held = {FC1.ADDRESS: np.zeros((len(data), chips), np.int64)}
    held[FC2.ADDRESS] = held[FC1.ADDRESS].copy()
    for words in bus.words(data, writes, chips, WORD_BITS):
        if not np.isin(words >> ADDRESS_SHIFT, list(held)).all():
            return None
        for address, own in held.items():
            np.copyto(own, words, where=words >> ADDRESS_SHIFT == address)
    return {name: own for name, own in zip(("fc1", "fc2"), held.values(), strict=True) if own.all()}


def _field(finding: Finding, register: type[FC1 | FC2], name: str) -> int:
    """A field that a description has once for all chips."""
    values = register.extract(name, finding.registers[register.__name__.lower()]).ravel()
    # The lowest BC is the one that gives no chip more current than it had.
    value = int(values.min()) if name == "bc" else usual(values, 0)
    if np.ptp(values):
        finding.cautions.append(
            f"{name.upper()} differs between the chips ({', '.join(map(str, np.unique(values)))}), "
            f"which a description cannot say. All get {value}."
        )
    return value


def _see_words(finding: Finding, register: type[FC1 | FC2]) -> bool:
    """Whether the register was written. Bits without a key are named, since none is raw."""
    name = register.__name__
    if (words := finding.registers.get(name.lower())) is None:
        finding.wishes.append(
            f"No write of {name} was seen, so it gets the chip's power-up values. A capture that "
            "starts at power-up would have any write."
        )
        return False
    listed = ", ".join(f"{word:012X}" for word in dict.fromkeys(words.ravel()[:16].tolist()))
    finding.facts.append(f"{name} is {listed}.")
    spare = int(np.bitwise_or.reduce(words, axis=None)) & ~register.defined_bits()
    if bits := [str(bit) for bit in range(ADDRESS_SHIFT) if spare >> bit & 1]:
        finding.cautions.append(
            f"The capture sets bit {', '.join(bits)} of {name}, which TI reserves. No key can say "
            "that, so 0 is sent."
        )
    return True


def _see_keys(finding: Finding, register: type[FC1 | FC2], keys: dict[str, Value]) -> None:
    name = register.__name__
    for key, value in keys.items():
        fields = (
            register.extract(f, finding.registers[name.lower()]) for f in _FIELDS.get(key, ())
        )
        if any(map(np.ptp, fields)):
            finding.assume(
                f"chip.{key}", value, f"the chips get other values in {name}", name.lower()
            )
        else:
            finding.see(f"chip.{key}", value, f"in {name}", name.lower())


def _see_fc1(finding: Finding) -> None:
    if not _see_words(finding, FC1):
        return
    words = finding.registers["fc1"].ravel()
    codes = np.stack([FC1.extract(f"cc{color}", words) for color in "rgb"], axis=1)
    keys: dict[str, Value] = {"bc": _field(finding, FC1, "bc")}
    if np.ptp(codes, axis=0).any():
        keys["cc_per_chip"] = codes.tolist()
    else:
        keys["cc"] = one_or_each(codes[0])
    keys |= {
        "lod_threshold_v": _LOD_VOLTS[_field(finding, FC1, "lodvth")],
        "sel_td0": _field(finding, FC1, "sel_td0"),
        "group_delay": bool(_field(finding, FC1, "sel_gdly")),
        "lgse1": one_or_each(_field(finding, FC1, f"lgse1_{color}") for color in "rgb"),
    }
    _see_keys(finding, FC1, keys)


def _see_fc2(finding: Finding, scan: Scan | None) -> None:
    if not _see_words(finding, FC2):
        if scan and scan.pulses in _PULSES.values():
            pwm, edges = next(mode for mode, pulses in _PULSES.items() if pulses == scan.pulses)
            why = f"it fits the {scan.pulses} pulses of a line"
            finding.assume("chip.pwm_mode", _PWM_MODES[pwm], why)
            finding.assume("chip.gclk_edges", _EDGES[edges], why)
        return
    pwm, edges = _field(finding, FC2, "sel_pwm"), _field(finding, FC2, "sel_gclk_edge")
    keys: dict[str, Value] = {
        "pwm_mode": _PWM_MODES[pwm],
        "gclk_edges": _EDGES[edges],
        "power_save": bool(_field(finding, FC2, "psave_ena")),
        "precharge": "gap" if _field(finding, FC2, "sel_pchg") else "off-time",
        "emi_reduce": [not _field(finding, FC2, f"emi_reduce_{color}") for color in "rgb"],
        "lgse2": _field(finding, FC2, "lgse2"),
    }
    _see_keys(finding, FC2, keys)
    if scan:
        finding.expect_pulses(scan.pulses, _PULSES[pwm, edges])
