"""Which wire is which: by name and by behavior, in `check` and `init --from` alike."""

from dataclasses import replace

import numpy as np
import pytest

from helpers import describe
from ledscan import InputError
from ledscan_sim.captures.check import check_capture
from ledscan_sim.captures.learning.learn import MisfitError, learn
from ledscan_sim.captures.wiring.names import read_names
from ledscan_sim.trace import Changes
from own_traces import Trace, own_trace

COLORS = ["R1", "G1", "B1", "R2", "G2", "B2"]
NAMES = {
    ("dclk", 0): ["CK", "clk", "Clock", "SCK", "DCLK", "HUB75_CLK", "D3 CLK", "CLK (ch 3)", "CLK1"],
    ("le", 0): ["STB", "Strobe", "LE", "L", "le_n", "Channel 2: STB", "panelStb"],
    ("gclk", 0): ["OE", "nOE", "#OE", "OE_N", "/OE", "GCLK", "GS_CLK"],
    ("sdi", 0): ["MOSI", "SDI", "DR1", "RD1", "Data", "R1 (7)", "red"],
    ("sdi", 4): ["G2", "DG2", "gd2", "hub75_g2_o"],
    ("row", 0): ["A", "ADDR_A", "A0", "addr[0]", "A (3)", "CH4_A"],
    ("row", 3): ["D", "ADDR_D", "A3", "row_3"],
    ("row_clk", 0): ["ROW_CLK", "RowClock"],
    None: ["D0", "Channel 3", "NC", "clk_div", "uart_data", "state_a", ""],
}


def from_clocks(clocks, slow=0):
    """Each wire's level in each clock. A clock lasts ``slow`` ps more while OE is high."""
    starts = np.cumsum(np.r_[200_000, 200_000 + slow * clocks["OE"]])
    halves = np.c_[starts[:-1], starts[1:] - 100_000].ravel()
    bits = {"CLK": Changes(halves, np.arange(len(halves)) & 1)}
    for name, level in clocks.items():
        at = np.flatnonzero(np.diff(level, prepend=-1))
        bits[name] = Changes(starts[at], level[at])
    return Trace(None, None, bits, int(starts[-1]))


def fm6373(first_pulse=12, slow=0):
    """Three frames for six chains of one chip, with four lines."""

    def word(values, latch):
        return [(n >= 16 - latch, 0, 0, *(v >> 15 - n & 1 for v in values)) for n in range(16)]

    rows = []
    for register in (0x0203, 0x0307, 0x0720):
        for length in (3, 11, 14):
            rows += [(n < length, *[0] * 8) for n in range(-4, length + 4) if n >= 0]
        for value in (0x00AA, 0x01AA, register, 0x0055, 0x0155):
            rows += word([value] * 6, 5)
        upload = [r for n in range(64) for r in word([7 * n + 90 * c for c in range(6)], 1)]
        for n, (latch, _, _, *data) in enumerate(upload + [[0] * 9] * 3072):
            pulse = n % 128 < (first_pulse if n < 128 else 4)
            rows.append((latch, pulse, (n + 6) // 128 % 4, *data))
    latch, pulse, row, *data = np.array([[0] * 9, *rows], np.int64).T
    clocks = {"LAT": latch, "OE": pulse, "A": row & 1, "B": row >> 1}
    return from_clocks(clocks | dict(zip(COLORS, data, strict=True)), slow)


def renamed(trace, **names):
    return replace(trace, bits={names.get(name, name): each for name, each in trace.bits.items()})


def check(trace, given=None, chains=6):
    description = describe(
        16, 4 * chains // 3, 4, chains, chip_name="fm6373", chip={"gray_bits": 10}
    )
    return check_capture(description, trace, given or {})


def rules(checked):
    return [violation.rule for violation in checked.violations]


@pytest.mark.parametrize("meaning", NAMES)
def test_the_names_that_people_use(meaning):
    read = {name: read_names([name])[0] for name in NAMES[meaning]}
    assert {name: found and found[:2] for name, found in read.items()} == dict.fromkeys(
        read, meaning
    )


def test_a_name_is_read_in_the_company_of_the_others():
    assert [found[:2] for found in read_names(["R", "G", "B"])] == [("sdi", n) for n in range(3)]
    assert read_names(["GSCLK", "OE"])[1].pin == "blank"
    assert read_names(["R0", "R1", "R2", "R3"]) == [None] * 4


@pytest.mark.parametrize(
    ("names", "noted"),
    [
        (dict(zip(COLORS, ["R0", "G0", "B0", "R1", "G1", "B1"], strict=True)), ""),
        ({"CLK": "STROBE", "LAT": "L"}, "dclk=STROBE"),
        ({"CLK": "D0", "LAT": "D1", "OE": "D2", "A": "D4", "B": "D3"}, "row1=D3"),
        ({"B1": "yellow"}, "sdi2=yellow"),
        ({"B2": "yellow"}, "sdi5=yellow"),
        ({"A": "yellow"}, "row0=yellow"),
        ({"OE": "BLANK"}, "gclk=BLANK"),
    ],
)
@pytest.mark.first_case
def test_both_commands_find_the_same_wires(names, noted):
    trace = renamed(fm6373(), **names)
    pins = {"dclk": "CLK", "le": "LAT", "gclk": "OE", "row0": "A", "row1": "B"}
    pins |= {f"sdi{n}": name for n, name in enumerate(COLORS)}
    learned = {pin: wire.label for pin, wire in learn(trace, {}).pins.items()}
    assert learned == {pin: names.get(name, name) for pin, name in pins.items()}
    checked = check(trace)
    assert rules(checked) == []
    assert (checked.picture == check(fm6373()).picture).all()
    assert noted in " ".join(checked.notes)


@pytest.mark.thorough
@pytest.mark.parametrize("chip", ["tlc5958", "tlc5940", "tlc5902", "icn2053"])
def test_check_reads_numbered_probes(chip):
    trace = own_trace(chip)
    # Nothing tells the bits of a parallel port apart, nor the pins that a board may tie off.
    names = [n for n in trace.bits if n.endswith(("clk", "lat", "latch", "le", "blank"))]
    names = [n for n in names if "dc" not in n or n == "dclk"]
    names += [n for n in trace.bits if n.startswith(("sin", "sdi", "row"))]
    checked = renamed(trace, **{name: f"D{n}" for n, name in enumerate(names)}).check()
    assert rules(checked) == []
    assert (checked.picture == trace.check().picture).all()
    assert "clk=D0" in checked.notes[0]


def test_a_fault_under_the_right_names_stays_a_fault():
    trace = fm6373()
    trace.bits["trigger"] = trace.bits["B"]
    assert rules(check(trace.swapped("LAT", "OE")))[0] == "pins-swapped"
    trace.bits["trigger"] = trace.bits["LAT"]
    assert rules(check(trace.held(["LAT"], 0)))[0] == "pin-stuck"


def test_given_pins_hold_and_a_stranger_gets_advice():
    trace = renamed(fm6373(), CLK="D0", LAT="D1")
    assert rules(check(trace, {"ck": "D0", "stb": "D1"})) == []
    assert rules(check(trace, {"dclk": "D1", "le": "D0"}))[0] == "pins-swapped"
    with pytest.raises(InputError, match="give --pins dclk=NAME,le=NAME"):
        check(trace.held(["D1"], 0))


def test_no_data_line_is_passed_over_in_silence():
    assert "were not used: R2, G2, B2" in check(fm6373(), chains=3).notes[0]
    extra = renamed(fm6373().without("G2", "B2"), R2="yellow")
    assert any("carry data, and are left out: yellow" in text for text in learn(extra, {}).cautions)


@pytest.mark.thorough
def test_a_part_of_the_wires_needs_no_flag():
    checked = own_trace("tlc5958").without("gclk", "row0", "row1").check()
    assert rules(checked) == ["no-frame"]
    assert {"GCLK was not captured", "The rows were not cap"} <= {n[:21] for n in checked.notes}


def test_row_pulses_are_counted_in_clocks():
    even, uneven = (
        {s.key: s.value for s in learn(fm6373(slow=slow), {}).settings} for slow in (0, 90_000)
    )
    assert even["chip.line_clocks"] == uneven["chip.line_clocks"] == 128


def test_a_short_first_pulse_is_the_only_fault():
    trace = fm6373(first_pulse=4)
    assert rules(check(trace)) == ["no-long-pulse"]
    assert any("first after Vsync is short" in text for text in learn(trace, {}).cautions)


@pytest.mark.parametrize("names", [{}, {"CLK": "D0", "LAT": "D1", "R1": "D2"}])
def test_a_plain_module_is_called_that(names):
    step = np.arange(70 * 12) % 70
    levels = {"CLK": (step < 64) & step % 2, "LAT": step == 66, "OE": step > 64, "R1": step % 6 < 2}
    bits = {name: Changes(np.arange(len(step)) * 50_000, 1 * each) for name, each in levels.items()}
    trace = renamed(Trace(None, None, bits, len(step) * 50_000), **names)
    with pytest.raises(MisfitError, match="plain shift registers"):
        learn(trace, {})
    if names:
        with pytest.raises(InputError, match="plain shift registers"):
            check(trace)
    else:
        assert rules(check(trace)) == ["plain-module"]
