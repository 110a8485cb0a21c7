"""Tells a TLC5902 or TLC5911 from a capture, and reads its brightness and dot correction.

Nothing on a parallel port shows which wire is which bit. Without names, a word is therefore taken
to be the lowest code that has as many ones.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..parts.learning.finding import Finding, one_or_each
from ..parts.learning.lines import CHANNELS, Loop, find_loops, see_dots, see_loop
from ..parts.learning.rows import ROW_ROLES
from ..parts.learning.wires import Wire, Wires, find_data, levels, taken, usual
from ..trace import Ints

__all__ = ["Tlc5902Recognizer"]

_PLL_RATIOS = (262, 522, 1042, 2082, 4162, 8322, 16642)
_DC_BITS = 7
_FEWEST_BITS = 4


@dataclass(frozen=True)
class _Chip:
    """The watchdog waits at least ``watchdog_ms[0]``, and ``watchdog_ms[1]`` more for each pF."""

    name: str
    latch: str
    port_bits: int
    code_bits: int
    most_divider: int
    top_mhz: tuple[float, float]
    watchdog_ms: tuple[float, float]


_TLC5902 = _Chip("tlc5902", "latch", 8, 5, 8, (15, 4), (1, 0.01))
_TLC5911 = _Chip("tlc5911", "xlatch", 10, 6, 16, (20, 8), (5, 0.075))


class _Write(NamedTuple):
    """A register's select pin, and the times of its last words, the nearest chip's first."""

    select: Wire
    times: Ints


class Tlc5902Recognizer:
    roles = ROW_ROLES | {"dclk": "clock", "latch": "latch", "xlatch": "latch", "gsclk": "gray"}
    roles |= {"blank": "blank", "din": "data", "rsel": "select"}
    roles |= {name: name for name in ("dcclk", "dcdin", "xdclat")}
    roles |= dict.fromkeys(["enable", "xenable", "wd", "wdtrg", "ts_ena", "tsena"], "other")
    roles |= dict.fromkeys(["dout", "down", "xdown1", "xdown2", "ledchk"], "other")

    def read(self, wires: Wires) -> Iterator[Finding]:
        for loop in find_loops(wires):
            if finding := _read(wires, loop):
                yield finding


def _read(wires: Wires, loop: Loop) -> Finding | None:
    rests_high = bool(usual(loop.clock.at(loop.latches)))
    ticks = loop.clock.falls if rests_high else loop.clock.rises
    writes = _find_writes(wires, loop, ticks)
    selects = [write.select for write in writes]
    plain_ticks = ticks[~levels(selects, ticks).any(axis=0)]
    plain_latches = loop.latches[~levels(selects, loop.latches).any(axis=0)]
    words = usual(np.diff(plain_ticks.searchsorted(plain_latches)), 0.6)
    bc = next((write for write in writes if words / len(write.times) in (CHANNELS, 8)), None)
    dc = next((write for write in writes if len(write.times) == words), None)
    outputs = words // len(bc.times) if bc else CHANNELS
    if not words or words % outputs:
        return None
    rows = loop.rows(wires, selects)
    data = find_data(wires, loop.clock, loop.taken + selects + rows.taken, words)
    if len(data) < _FEWEST_BITS or not (bc or loop.scan.pulses or wires.has("xlatch")):
        return None
    named = bool(data[0].role)
    if not bc and not wires.has("din") and len(data) < _TLC5902.port_bits:
        return None

    signs = dc or rests_high or not loop.scan.pulses or wires.has("xlatch", "dcclk")
    chip = _TLC5911 if signs or (len(data) in (9, 10) and not wires.has("latch")) else _TLC5902
    finding = Finding(chip.name, bool(bc))
    record = finding.see if dc or (bc and named) else finding.assume
    record("panel.chip", chip.name, f"a parallel port of {len(data)} wires, and its registers")
    chains, chips = math.ceil(len(data) / chip.port_bits), words // outputs
    finding.pins |= {"dclk": loop.clock, chip.latch: loop.latch}
    finding.pins |= {f"rsel{bit}": write.select for bit, write in enumerate((bc, dc)) if write}
    finding.name_bits("din", data)
    finding.see_chains(chains, chips, f"a line is {words} clocks long, and a chip takes {outputs}")
    lines = see_loop(finding, loop, rows)
    finding.see_clock("timing.max_sclk_mhz", loop.clock, chip.top_mhz[0])
    if outputs != CHANNELS:
        finding.see("chip.outputs", outputs, "the words of a line for each brightness word")
    if rests_high:
        finding.assume("chip.dpol", "low", "DCLK rests high")
    known = named and len(data) == chains * chip.port_bits
    if not known:
        finding.cautions.append(
            "The capture does not say which wire is which bit of DIN, so the order in --pins is "
            f"arbitrary. Name them all, from din0 to din{chains * chip.port_bits - 1}, to have the "
            "current codes read."
        )
    port = _Port(data, chains, chip.port_bits, known)
    divider = _see_brightness(finding, chip, port, bc, loop.scan.pulses)
    if not _see_gray(finding, chip, loop, divider):
        return None
    width = _see_dots(finding, wires, port, dc, chips) if chip is _TLC5911 else words
    finding.assume_size(width, lines * chains)
    return finding


def _find_writes(wires: Wires, loop: Loop, ticks: Ints) -> list[_Write]:
    """A select pin is high for a register's clocks and latch, and low for a line's own latch."""
    before_light = loop.latches.searchsorted(loop.scan.starts) - 1
    line_latches = loop.latches[before_light[before_light >= 0]]
    writes = []
    for wire in wires.pool("select", loop.taken):
        latches, own = loop.latches[wire.at(loop.latches) == 1], ticks[wire.at(ticks) == 1]
        if not len(latches) or wire.at(line_latches).any():
            continue
        ends = own.searchsorted(latches)
        count = usual(np.diff(ends, prepend=0), 0)
        if count and len(wire.rises) <= 2 * len(latches) + 2:
            writes.append(_Write(wire, own[ends[-1] - count : ends[-1]][::-1]))
    return writes


@dataclass(frozen=True)
class _Port:
    """``known`` says that ``wires`` are all of the bits, and in their order."""

    wires: list[Wire]
    chains: int
    bits: int
    known: bool

    def words(self, times: Ints) -> Ints:
        """Indexed ``[chain, time]``."""
        bits = taken(self.wires, times).reshape(self.chains, self.bits, -1)
        return np.asarray((1 << np.arange(self.bits)) @ bits)

    def ones(self, times: Ints) -> int:
        """The fewest ones that a chain's word has on average."""
        return int(taken(self.wires, times).sum(axis=0).min()) // self.chains


def _see_brightness(
    finding: Finding, chip: _Chip, port: _Port, write: _Write | None, pulses: int
) -> int:
    """Returns the divider of the grayscale clock."""
    # The least divider with which the pulses are a whole PWM period.
    divider = max(pulses // min(pulses & -pulses, 1 << chip.port_bits), 1) if pulses else 1
    divider = divider if divider <= chip.most_divider else 1
    if write and port.known:
        finding.registers["bc"] = words = port.words(write.times)
        codes = words & 31 if chip is _TLC5902 else (words & 31) << 1 | words >> 9
        divider = usual((words >> 5).ravel() % chip.most_divider, 0) + 1
        finding.see("chip.bc", one_or_each(codes.ravel()), "in the brightness register", "bc")
        record = finding.assume if np.ptp((words >> 5) % chip.most_divider) else finding.see
        record("chip.clock_divider", divider, "in the brightness register", "bc")
        return divider
    if write:
        ones = min(max(port.ones(write.times) - (divider - 1).bit_count(), 0), chip.code_bits)
        finding.assume("chip.bc", (1 << ones) - 1, f"the lowest code with the {ones} ones seen")
    else:
        finding.wishes.append(
            "No brightness word was written, so every chip gets the full current. A capture that "
            "starts at power-up would have any write."
        )
    finding.assume("chip.clock_divider", divider, "the least that fits the pulses of a line")
    return divider


def _see_gray(finding: Finding, chip: _Chip, loop: Loop, divider: int) -> bool:
    """The keys of the PWM. Returns whether the chip can run as the capture has it."""
    scan, clock = loop.scan, loop.scan.clock
    lit_ps = loop.blank.width_ps(0)
    if scan.pulses:
        bits = round(math.log2(scan.pulses / divider))
        if not _FEWEST_BITS <= bits <= chip.port_bits:
            return False
        exact = scan.pulses == divider << bits and "bc" in finding.registers
        record = finding.see if exact else finding.assume
        record("chip.pwm_bits", bits, f"the nearest to the {scan.pulses} pulses of a line")
        finding.see_clock("timing.max_gclk_mhz", clock, chip.top_mhz[1])
        inverted = bool(usual(clock.at(scan.starts)))
    else:
        # Of the ratios that keep the PLL in its range, the fastest is taken.
        ratios = [ratio for ratio in _PLL_RATIOS if 3.2 <= 1e6 * ratio / clock.period_ps <= 16.1]
        if not ratios:
            return False
        mhz = 1e6 * ratios[-1] / clock.period_ps
        bits = min(max(round(math.log2(lit_ps * mhz / 1e6 / divider)), 4), chip.port_bits)
        why = f"GSCLK is a steady {1e9 / clock.period_ps:.4g} kHz; see how MAG0 to MAG2 are tied"
        finding.assume("chip.pll_ratio", ratios[-1], why)
        finding.assume("chip.pll_mhz", min(round(mhz, 2), 16), "it follows from pll_ratio")
        finding.assume("chip.pwm_bits", bits, "it follows from pll_ratio and a line's length")
        inverted = clock.width_ps(1) < clock.width_ps(0) / 2
    if inverted and chip is _TLC5911:
        finding.assume("chip.gspol", "low", "GSCLK rests high")
    base_ms, per_pf = chip.watchdog_ms
    if (line_ms := 1.25 * lit_ps / 1e9) > base_ms:
        why = "lines this long need it, unless the watchdog is off"
        finding.assume("chip.watchdog_pf", math.ceil((line_ms - base_ms) / per_pf), why)
    return True


def _see_dots(finding: Finding, wires: Wires, port: _Port, write: _Write | None, chips: int) -> int:
    """Returns the pixels that a chain drives. Port B is read only if its pins are named."""
    words, times = chips * CHANNELS, write.times if write else None
    clocks, latches, data = (wires.named(role) for role in ("dcclk", "xdclat", "dcdin"))
    if clocks and latches and len(data) == port.chains * _DC_BITS and len(latches[0].rises):
        finding.see("chip.dc_port", "b", "XDCLAT pulses")
        finding.pins |= {"dcclk": clocks[0], "xdclat": latches[0]}
        finding.name_bits("dcdin", data)
        if (end := clocks[0].count(latches[0].rises)[-1]) >= words:
            times = clocks[0].rises[end - words : end][::-1]
            port = _Port(data, port.chains, _DC_BITS, True)
    if times is None:
        finding.wishes.append(
            "No dot correction was found, so every output gets the highest code. A capture that "
            "starts at power-up, with the pins of port B named, would have any write."
        )
    elif port.known:
        dots = port.words(times).reshape(port.chains, chips, CHANNELS) % (1 << _DC_BITS)
        finding.registers["dc"] = dots
        return see_dots(finding, dots)
    else:
        ones = min(port.ones(times), _DC_BITS)
        why = f"the lowest code with the {ones} ones seen"
        finding.assume("chip.dot_correction", (1 << ones) - 1, why)
    return words
