"""Tells an FM6373 from a capture, and collects the registers that go by, one in each frame."""

import math
from collections.abc import Iterator

import numpy as np

from ..parts.learning.commands import Bus, find_buses, see_lines
from ..parts.learning.finding import Finding, RawRegister
from ..parts.learning.modules import MODULE_ROLES, WORD_BITS, Module
from ..parts.learning.scan import Scan
from ..parts.learning.wires import Wire, Wires, usual
from ..trace import Ints

__all__ = ["Fm6373Recognizer"]

_VSYNC, _WRITE, _ENABLE = 3, 5, 11
_COMMANDS = (1, _VSYNC, _WRITE, _ENABLE, 14)
_KEYS = (0x00AA, 0x01AA, 0x0055, 0x0155)
_LINES, _SWEEPS = "02", "03"
_USUAL_REGISTERS = 47
_PULSE_CLOCKS, _FIRST_PULSE_CLOCKS, _LEAD_CLOCKS = 4, 12, 6
_LINE_CLOCKS = range(84, 4097)
_COUNTS = 128
# The usual register words that differ by color, address first: for red, green and blue.
_BY_COLOR = (
    (0x0C01, 0x181F, 0x1900, 0x1E42, 0x1F04, 0x2008),
    (0x0C08, 0x181F, 0x1950, 0x1E46, 0x1F20, 0x2008),
    (0x0C08, 0x182F, 0x1900, 0x1E48, 0x1F20, 0x2010),
)


class Fm6373Recognizer:
    roles = MODULE_ROLES

    def read(self, wires: Wires) -> Iterator[Finding]:
        for bus in find_buses(wires, _COMMANDS, WORD_BITS):
            if (bus.lengths == _ENABLE).any() and (finding := _read(wires, bus)):
                yield finding


def _widths(bus: Bus, wire: Wire) -> Ints:
    starts, ends = wire.pulses()
    return bus.clock.count(ends) - bus.clock.count(starts)


def _find_scan(wires: Wires, bus: Bus) -> Scan | None:
    """The row pulse. A row register's clock may be as wide, but has no long pulse."""
    pool = wires.pool("gray", [bus.clock, bus.latch])
    for wire in sorted(pool, key=lambda wire: _FIRST_PULSE_CLOCKS not in _widths(bus, wire)):
        widths = _widths(bus, wire)
        starts = wire.pulses()[0][widths > 0]
        counts, width = bus.clock.count(starts), usual(widths[widths > 0])
        # A wire that is named for it may have pulses of a wrong width.
        fits = 0 < width <= _FIRST_PULSE_CLOCKS if wire.role else width == _PULSE_CLOCKS
        if fits and usual(np.diff(counts), 0.4) >= _COUNTS // 2:
            return Scan(wire, 1, starts, bus.clock.rises.take(counts + _COUNTS // 2, mode="clip"))
    return None


def _judge_pulses(finding: Finding, bus: Bus, wire: Wire) -> None:
    widths, faults = _widths(bus, wire), []
    if len(odd := np.setdiff1d(widths, (_PULSE_CLOCKS, _FIRST_PULSE_CLOCKS))):
        faults.append(f"some are {', '.join(map(str, odd[:8]))} clocks wide")
    firsts = bus.clock.count(wire.pulses()[0]).searchsorted(bus.ends[bus.lengths == _VSYNC])
    if (widths[firsts[firsts < len(widths)]] == _PULSE_CLOCKS).any():
        faults.append("the first after Vsync is short")
    if faults:
        finding.cautions.append(
            f"The captured row pulses seem wrong: {', and '.join(faults)}. This description sends "
            f"{_FIRST_PULSE_CLOCKS} clocks for a frame's first and {_PULSE_CLOCKS} for the others."
        )


def _read(wires: Wires, bus: Bus) -> Finding | None:
    scan = _find_scan(wires, bus)
    module = Module(wires, bus, scan)
    if not module.data or (not scan and any(len(w.edges) > 8 for w in wires.named("gray"))):
        return None
    written = module.written(bus.lengths == _WRITE)
    if not (written == _KEYS[0]).all(axis=(1, 2)).any():
        return None

    finding = Finding("fm6373", True)
    finding.see("panel.chip", finding.chip, "its commands and unlock words; its kin may share them")
    if not module.data[0].role and (order := _color_order(written)):
        module.data, written = [module.data[chain] for chain in order], written[:, order]
        finding.facts.append("The data lines' registers resemble the usual red, green and blue.")
    for words in written:
        if words[0, 0] not in _KEYS and not np.ptp(words >> 8):
            finding.registers[f"{words[0, 0] >> 8:02X}"] = words & 0xFF
    if (count := len(finding.registers)) < _USUAL_REGISTERS:
        finding.wishes.append(
            f"Only {count} of about {_USUAL_REGISTERS} registers went by, one in each frame. The "
            "rest are the defaults, whose current may differ. A second of capture would give all."
        )
    set_to = _first(finding, _LINES) % 64 + 1 if _LINES in finding.registers else None
    lines = see_lines(finding, bus, bus.lengths == _VSYNC, module.rows, in_register=set_to, most=64)
    module.see_panel(finding, lines)
    for name in sorted(finding.registers):
        values = [lines - 1] * 3 if name == _LINES else module.by_color(finding, name)
        finding.raw.append(RawRegister(name, values, 2))
    _see_sweeps(finding, module, scan, lines)
    if scan:
        _see_line(finding, module, scan)
        _judge_pulses(finding, bus, scan.clock)
    else:
        finding.has_scan = False
        finding.wishes.append("No row pulse was found. A probe on OE would give a line's length.")
    return finding


def _color_order(written: Ints) -> list[int]:
    """The chains as red, green, blue, red and so on, by the usual words that each was sent.

    It is empty unless each chain resembles one color most, and each color gets as many chains.
    """
    chains: list[list[int]] = [[] for _ in _BY_COLOR]
    for chain in range(written.shape[1]):
        matches = np.isin(_BY_COLOR, written[:, chain]).sum(axis=1)
        if np.count_nonzero(matches == matches.max()) > 1:
            return []
        chains[matches.argmax()].append(chain)
    if len({len(each) for each in chains}) > 1:
        return []
    return [chain for band in zip(*chains, strict=True) for chain in band]


def _first(finding: Finding, name: str) -> int:
    return int(finding.registers[name][0, 0])


def _see_sweeps(finding: Finding, module: Module, scan: Scan | None, lines: int) -> None:
    """A frame has a sweep for each 128 steps of gray."""
    sweeps, why = 0, "as register 03 is set"
    if _SWEEPS in finding.registers:
        sweeps = _first(finding, _SWEEPS) + 1
    elif scan:
        firsts = np.flatnonzero(_widths(module.bus, scan.clock) == _FIRST_PULSE_CLOCKS)
        if not (pulses := usual(np.diff(firsts))) % lines and 0 < pulses <= 256 * lines:
            sweeps, why = pulses // lines, f"a frame has {pulses // lines} sweeps"
            if sweeps.bit_count() > 1:
                finding.raw.append(RawRegister(_SWEEPS, [sweeps - 1] * 3, 2, seen=False))
    if sweeps >= 2:
        module.see_gray(finding, (sweeps * _COUNTS).bit_length() - 1, why, seen=True)
    else:
        module.see_gray(finding, 13, "the chip's usual depth; the data fits it")
        finding.wishes.append("Two frames in a row would give the sweeps, and so the gray's depth.")


def _see_line(finding: Finding, module: Module, scan: Scan) -> None:
    """The row changes a few clocks before each pulse. Any more than 6 count as the gap."""
    clock, rows = module.bus.clock, module.rows
    clocks = usual(np.diff(clock.count(scan.starts)), 0)
    finding.pins["gclk"] = scan.clock
    finding.facts.append(f"A line has one row pulse, and lasts {clocks} clocks.")
    lead = _LEAD_CLOCKS
    if rows.pins:
        edges = np.sort(np.concat([wire.edges for wire in rows.pins.values()]))
        changes = edges.take(edges.searchsorted(scan.ends[:-1]), mode="clip")
        halves = clock.edges.searchsorted(scan.starts[1:]) - clock.edges.searchsorted(changes)
        periods = float(np.median(halves)) / 2
        lead = max(lead, round(periods) if rows.driver == "binary" else math.ceil(periods))
    gap_ns = min(round((lead - 0.5) * clock.period_ps / 1000), 1_000_000)
    record = finding.see if rows.pins else finding.assume
    record("rows.gap_ns", gap_ns, f"the row changes within {lead} clocks before its pulse")
    own = clocks - lead + _LEAD_CLOCKS
    if own in _LINE_CLOCKS:
        finding.see("chip.line_clocks", own, "from row pulse to row pulse, less any longer gap")
    else:
        nearest = min(max(own, _LINE_CLOCKS[0]), _LINE_CLOCKS[-1])
        finding.assume("chip.line_clocks", nearest, f"the nearest allowed to the {own} seen")
