"""Tells a TLC5940 or TLC5941 from a capture, and reads its dot correction."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..parts.learning.finding import Finding
from ..parts.learning.lines import CHANNELS, Loop, find_loops, see_dots, see_loop
from ..parts.learning.rows import ROW_ROLES
from ..parts.learning.wires import Wire, Wires, find_data, taken, usual
from ..trace import Ints

__all__ = ["Tlc5940Recognizer"]

_GS_BITS, _DC_BITS = 12, 6
_TOP_MHZ = 30


class Tlc5940Recognizer:
    roles = ROW_ROLES | {"sclk": "clock", "xlat": "latch", "gsclk": "gray", "sin": "data"}
    roles |= {"blank": "blank", "vprg": "mode", "mode": "mode", "dcprg": "dcprg"}
    roles |= dict.fromkeys(["sout", "xerr", "vprg_22v"], "other")

    def read(self, wires: Wires) -> Iterator[Finding]:
        for loop in find_loops(wires):
            if loop.scan.pulses and (finding := _read(wires, loop)):
                yield finding


def _read(wires: Wires, loop: Loop) -> Finding | None:
    ends = loop.clock.count(loop.latches)
    # The extra clock after a latch counts toward the next.
    counts = np.diff(ends, prepend=0) // 2 * 2
    # The dot correction is half as long as a line, and may be written as often.
    clocks = usual(counts[counts >= np.percentile(counts, 60)], 0.6)
    chips, spare = divmod(clocks, CHANNELS * _GS_BITS)
    if spare or not chips or loop.scan.pulses > 1.1 * (1 << _GS_BITS):
        return None
    mode = _find_mode(wires, loop, counts == clocks // 2, counts == clocks)
    modes = [mode] if mode else []
    rows = loop.rows(wires, modes)
    if not (data := find_data(wires, loop.clock, loop.taken + modes + rows.taken, clocks)):
        return None
    writes = (counts == clocks // 2) & (mode.at(loop.latches) == 1 if mode else ends > counts + 1)

    finding = Finding("tlc5940", bool(writes.any()))
    _choose_chip(finding, wires, mode)
    finding.pins |= {"sclk": loop.clock, "xlat": loop.latch}
    finding.name_bits("sin", data)
    finding.see_chains(len(data), chips, f"a line is {clocks} clocks long, and a chip takes 192")
    lines = see_loop(finding, loop, rows)
    finding.see_clock("timing.max_sclk_mhz", loop.clock, _TOP_MHZ)
    finding.see_clock("timing.max_gclk_mhz", loop.scan.clock, _TOP_MHZ)
    bits = min(round(math.log2(loop.scan.pulses)), _GS_BITS)
    record = finding.see if loop.scan.pulses == 1 << bits else finding.assume
    record("chip.pwm_bits", bits, f"the nearest to the {loop.scan.pulses} pulses of a line")

    width = CHANNELS * chips
    if writes.any():
        finding.registers["dc"] = dots = _dots(loop, data, int(ends[writes][-1]), chips)
        width = see_dots(finding, dots)
    else:
        finding.wishes.append(
            "No dot correction was written, so every output gets the full current. A capture that "
            "starts at power-up would have any write."
        )
    finding.assume_size(width, lines * len(data))
    return finding


def _find_mode(
    wires: Wires, loop: Loop, short: NDArray[np.bool_], long: NDArray[np.bool_]
) -> Wire | None:
    """The quietest wire that is high at the short latches and low at the long ones."""
    for wire in sorted(wires.pool("mode", loop.taken), key=lambda wire: len(wire.edges)):
        high = wire.at(loop.latches) == 1
        fits = high[short].any() and not high[long].any() and len(wire.rises) <= high.sum() + 1
        if wire.role or fits:
            return wire
    return None


def _choose_chip(finding: Finding, wires: Wires, mode: Wire | None) -> None:
    resting_high = any(wire.first and not len(wire.edges) for wire in wires.named(""))
    if wires.has("vprg", "dcprg", "mode"):
        finding.chip = "tlc5940" if wires.has("vprg", "dcprg") else "tlc5941"
        why = "the names of the pins suggest it"
    elif mode and not resting_high:
        finding.chip, why = "tlc5941", "no probe rests high as a DCPRG would"
    else:
        why = "it is the commoner"
    finding.assume("panel.chip", finding.chip, f"a TLC5940 and a TLC5941 look the same, and {why}")
    if mode:
        finding.pins["vprg" if finding.chip == "tlc5940" else "mode"] = mode
    for wire in wires.named("dcprg"):
        finding.pins["dcprg"] = wire
        if not wire.first and not len(wire.edges):
            finding.see("chip.dc_source", "eeprom", "DCPRG stays low")


def _dots(loop: Loop, data: list[Wire], end: int, chips: int) -> Ints:
    """The last bit that was shifted in is the lowest of the nearest chip's OUT0."""
    times = loop.clock.rises[end - 1 - np.arange(chips * CHANNELS * _DC_BITS)]
    bits = taken(data, times).reshape(len(data), chips, CHANNELS, _DC_BITS)
    return np.asarray(bits @ (1 << np.arange(_DC_BITS)))
