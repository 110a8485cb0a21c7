"""Tells the listed row-pulse chips from a capture, and collects the registers that go by."""

from collections.abc import Iterator, Sequence

import numpy as np

from ledscan.chips.profiles.format import FEWEST_BITS, MAX_LINE_CLOCKS, Field

from ...parts.learning.commands import Bus, find_buses, see_lines
from ...parts.learning.finding import Finding, RawRegister
from ...parts.learning.modules import MODULE_ROLES, WORD_BITS, Module
from ...parts.learning.pulses import RowPulses, find_pulses, see_pulses
from ...parts.learning.scan import find_scan
from ...parts.learning.wires import Wires, usual
from .kinship import KINDS, Kind, Match, matches

__all__ = ["RowPulseRecognizer"]

_COLORS = 3
# The least that the key gray_bits takes.
_FEWEST_KEY_BITS = 10


class RowPulseRecognizer:
    roles = MODULE_ROLES

    def read(self, wires: Wires) -> Iterator[Finding]:
        commands = {length for kind in KINDS for length in kind.allowed}
        for bus in find_buses(wires, commands, WORD_BITS):
            writes = np.isin(bus.lengths, [kind.write for kind in KINDS]).any()
            if writes and (finding := _read(wires, bus)):
                yield finding


def _read(wires: Wires, bus: Bus) -> Finding | None:
    pulses = find_pulses(wires, bus)
    if not pulses and any(len(wire.edges) > 8 for wire in wires.named("gray")):
        return None
    module = Module(wires, bus, pulses.scan if pulses else None)
    if not module.data or not (found := matches(module)) or not found[0].fits:
        return None
    match, kind = found[0], found[0].kind
    if not (pulses or kind.fixed) and find_scan(wires, [bus.clock, bus.latch]):
        return None

    finding = Finding(kind.name, True, registers=dict(match.registers))
    finding.anchored = bool(kind.fixed) or match.telling
    _see_chip(finding, found)
    if not module.data[0].role and (order := _color_order(match)):
        module.data = [module.data[chain] for chain in order]
        finding.registers = {name: words[order] for name, words in match.registers.items()}
        finding.facts.append("The data lines' registers resemble the usual red, green and blue.")
    profile = kind.profile
    field, vsyncs = profile.chip.lines, bus.lengths == profile.commands.vsync
    set_to, most = _number(finding, field), profile.chip.max_lines
    lines = see_lines(finding, bus, vsyncs, module.rows, in_register=set_to, most=most)
    module.see_panel(finding, lines, profile.clocks.max_dclk_mhz or 1000)
    for name in finding.registers if finding.exclusive else sorted(finding.registers):
        values = module.by_color(finding, name)
        if isinstance(field, Field) and name == field.register:
            values = [field.write(value, lines) for value in values]
        finding.raw.append(RawRegister(name, values, 2))
    _see_gray(finding, module, kind, pulses, lines)
    if pulses:
        _see_line(finding, module, kind, pulses)
        _judge_pulses(finding, bus, kind, pulses)
    else:
        finding.has_scan = False
        finding.wishes.append("No row pulse was found. A probe on OE would give a line's length.")
    return finding


def _see_chip(finding: Finding, found: Sequence[Match]) -> None:
    """Which chip is assumed, and what becomes of the registers that did not go by."""
    match, *others = found
    kind, count = match.kind, len(match.registers)
    name = kind.name.upper()
    why = "its commands" + (", and registers like its usual ones" if match.telling else "")
    if kin := ", ".join(other.kind.name.upper() for other in others):
        why += f"; the same commands suit the {kin}"
    finding.assume("panel.chip", kind.name, f"{why}; read the chip's marking")
    finding.facts.append(f"The chip is assumed to be the {name}, by {why}.")
    if not match.whole:
        gain = kind.profile.gain
        current = (
            "The gain went by, but others may bear on the current too"
            if gain and gain.register in match.registers
            else "They set the current, which on another chip or module may be far too high"
        )
        finding.cautions.append(
            f"Only {count} of about {len(kind.usual)} registers went by, which cannot prove that "
            f"the chip is the {name}. The rest are that chip's defaults. {current}. Read the "
            "chip's marking before you switch on."
        )
        finding.wishes.append("A second of capture, from power-up, would give all registers.")
    elif match.registers.keys() != kind.usual.keys():
        finding.exclusive = True
        why = f"a whole round of {count} registers went by, so no default is added"
        finding.see("chip.replace_registers", True, why)
    if match.added:
        lengths = ", ".join(map(str, sorted(match.added)))
        finding.cautions.append(
            f"The capture has commands of {lengths} clocks, which this description does not send."
        )
    if match.lacking and match.settled:
        words = ", ".join(f"{word:04X}" for word in sorted(match.lacking))
        finding.cautions.append(f"This description also writes {words}, which the capture lacks.")


def _color_order(match: Match) -> list[int]:
    """The chains as red, green, blue, red and so on, by the usual values that each was sent.

    It is empty unless each chain resembles one color most, and each color gets as many chains.
    """
    known = match.kind.usual
    if not (names := [name for name in match.registers if name in known]):
        return []
    votes = sum(match.registers[name][:, :1] == np.array(known[name]) for name in names)
    chains: list[list[int]] = [[] for _ in range(_COLORS)]
    for chain, own in enumerate(np.asarray(votes)):
        if np.count_nonzero(own == own.max()) > 1:
            return []
        chains[own.argmax()].append(chain)
    if len({len(each) for each in chains}) > 1:
        return []
    return [chain for band in zip(*chains, strict=True) for chain in band]


def _number(finding: Finding, field: Field | int | None) -> int | None:
    """What a field holds, if its register went by."""
    if isinstance(field, Field) and field.register in finding.registers:
        return field.read(int(finding.registers[field.register][0, 0]))
    return None


def _see_gray(
    finding: Finding, module: Module, kind: Kind, pulses: RowPulses | None, lines: int
) -> None:
    """The levels are a line's counts times the sweeps, where gray is known to count them."""
    gray, pulse = kind.profile.gray, kind.pulse
    low, top = module.gray_range()
    if gray.shift == "top":
        bits, shift = gray.bits, WORD_BITS - gray.bits
        if top == WORD_BITS:
            bits, shift = max(bits, top - low), min(shift, low)
        elif top and low != shift:
            bits, shift = max(top, _FEWEST_KEY_BITS), 0
        why = f"the gray values use bits {top - 1} to {low}" if top else "the chip's usual"
        finding.assume("chip.gray_bits", bits, why)
        finding.assume("chip.gray_shift", shift, why)
        if top < WORD_BITS:
            finding.wishes.append("Unless the picture had full white, gray may reach higher bits.")
        return

    sweeps, why = _number(finding, pulse.sweeps), "as the registers are set"
    if not sweeps and pulses and isinstance(field := pulse.sweeps, Field):
        shown, rest = divmod(usual(pulses.periods), lines)
        if not rest and 2 <= shown <= field.largest:
            sweeps, why = shown, f"a frame has {shown} sweeps"
            if sweeps.bit_count() > 1 and not finding.exclusive:
                values = [field.write(value, sweeps) for value in kind.usual[field.register]]
                finding.raw.append(RawRegister(field.register, values, 2, seen=False))
    if not sweeps:
        finding.wishes.append("Two frames in a row would give the sweeps, and so the gray's depth.")
    counts = seen_counts = _number(finding, pulse.counts)
    if not counts:
        given = pulse.counts
        counts = given.read(kind.usual[given.register][0]) if isinstance(given, Field) else given
    counts = min(counts, pulse.max_counts)
    levels = (sweeps or 0) * counts
    bits = min(levels.bit_length() - 1, gray.max_bits)
    if bits < FEWEST_BITS:
        most_sweeps = pulse.sweeps.largest if isinstance(pulse.sweeps, Field) else pulse.max_sweeps
        most = gray.max_bits if sweeps else (most_sweeps * counts).bit_length() - 1
        bits = max(gray.bits, top - low if top == WORD_BITS else top)
        bits = min(bits, max(most, _FEWEST_KEY_BITS), gray.max_bits)
        finding.assume("chip.gray_bits", bits, "the chip's usual depth, or as the data needs")
    elif bits >= _FEWEST_KEY_BITS:
        record = finding.see if seen_counts else finding.assume
        record("chip.gray_bits", bits, f"{why}, there are {levels:,} levels")
    if top > max(bits, (levels - 1).bit_length()):
        shift = min(top - bits, WORD_BITS - _FEWEST_KEY_BITS)
        finding.assume("chip.gray_shift", shift, f"the gray values reach bit {top - 1}")
    elif top < bits:
        finding.wishes.append("A capture of a white picture would show the top bit of gray.")


def _see_line(finding: Finding, module: Module, kind: Kind, pulses: RowPulses) -> None:
    """A longer lead of the row than the profile's counts as the gap."""
    pulse = kind.pulse
    lead = see_pulses(finding, pulses, module.rows, pulse.row_lead)
    own = pulses.line_clocks - lead + pulse.row_lead
    nearest = min(max(own, pulse.first_pulse + pulse.row_lead + 1), MAX_LINE_CLOCKS)
    if own == nearest:
        finding.see("chip.line_clocks", own, "from row pulse to row pulse, less any longer gap")
    else:
        finding.assume("chip.line_clocks", nearest, f"the nearest allowed to the {own} seen")


def _judge_pulses(finding: Finding, bus: Bus, kind: Kind, pulses: RowPulses) -> None:
    pulse, widths, faults = kind.pulse, pulses.widths, []
    if pulses.level == pulse.low:
        faults.append(f"they are {'high' if pulses.level else 'low'}")
    if len(odd := np.setdiff1d(widths, (pulse.pulse, pulse.first_pulse))):
        faults.append(f"some are {', '.join(map(str, odd[:8]))} clocks wide")
    firsts = pulses.starts.searchsorted(bus.ends[bus.lengths == kind.profile.commands.vsync])
    if (widths[firsts[firsts < len(widths)]] == pulse.pulse).any():
        faults.append("the first after Vsync is short")
    if faults:
        finding.cautions.append(
            f"The captured row pulses are unusual: {', and '.join(faults)}. This description sends "
            f"{pulse.first_pulse} clocks for a frame's first and {pulse.pulse} for the others."
        )
