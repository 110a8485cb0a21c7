# amaranth: UnusedElaboratable=no

import random
import re

import pytest
from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from boards.icarus import needs_icarus, simulate, to_verilog
from ledscan.lib.target import Pin
from ledscan_boards.catalog.board import find_board
from ledscan_boards.flow.top import Top

PINS = [
    Pin("pairs_in", "i", "", width=2, ddr=True),
    Pin("single_in", "i", ""),
    Pin("pairs_out", "o", "", width=2, ddr=True),
    Pin("single_out", "o", ""),
    Pin("busy_n", "o", "", idle=1),
]
HALF_CYCLES, HALF_NS, LOCK_NS = 1400, 10, 1000

PLL = f"""
    module SB_PLL40_PAD(input PACKAGEPIN, RESETB, BYPASS, output PLLOUTGLOBAL, output reg LOCK);
        parameter FEEDBACK_PATH = "", DIVR = 0, DIVF = 0, DIVQ = 0, FILTER_RANGE = 0;
        assign PLLOUTGLOBAL = PACKAGEPIN;
        initial begin LOCK = 0; #{LOCK_NS} LOCK = 1; end
    endmodule
"""


class Loopback(wiring.Component):
    pairs_in: In(4)
    single_in: In(1)
    pairs_out: Out(4)
    single_out: Out(1)
    busy_n: Out(1)

    def elaborate(self, platform):
        m = Module()
        busy = Signal()
        m.d.sync += busy.eq(1)
        m.d.comb += [
            self.pairs_out.eq(self.pairs_in),
            self.single_out.eq(self.single_in),
            self.busy_n.eq(~busy),
        ]
        return m


def rtlil(board, clock_hz):
    board = find_board(board)
    top = Top(board, Loopback(), pins=PINS, clock_hz=clock_hz)
    return board.new_platform().prepare(top).files["top.il"]


@pytest.fixture(scope="module")
def trace(tmp_path_factory):
    """The iCE40's pins in each half cycle, by name. The clock is low in the even ones."""
    inputs = ["pairs_in0", "pairs_in1", "single_in"]
    names = [*inputs, "pairs_out0", "pairs_out1", "single_out", "busy_n"]
    rng = random.Random(1)
    bench = f"""
        module bench;
            reg clk = 0;
            reg [2:0] levels;
            wire {", ".join(names)};
            assign {{{", ".join(inputs)}}} = levels;
            top dut(.clk12_0__io(clk), {", ".join(f".pad_{n}_0__io({n})" for n in names)});
            task half(input [2:0] next);
                #1 levels = next;
                #1 $display("%b", {{{", ".join(names)}}});
                #{HALF_NS - 2} clk = !clk;
            endtask
            initial begin {" ".join(f"half({rng.getrandbits(3)});" for _ in range(HALF_CYCLES))} end
        endmodule
    """
    folder = tmp_path_factory.mktemp("top")
    lines = simulate(folder, PLL, to_verilog(folder, rtlil("icebreaker", 49_500_000)), bench)
    assert len(lines) == HALF_CYCLES
    return {name: "".join(line[n] for line in lines) for n, name in enumerate(names)}


@needs_icarus
def test_ddr_samples_keep_their_order(trace):
    for bit in "01":
        assert trace[f"pairs_out{bit}"][9:] == trace[f"pairs_in{bit}"][5:-4]


@needs_icarus
def test_plain_pins_have_the_latency_of_ddr_pins(trace):
    # The later sample of a cycle comes out for both halves of the cycle after the next.
    assert trace["single_out"][10::2] == trace["single_in"][6:-4:2]
    assert trace["single_out"][9:-1:2] == trace["single_out"][10::2]


@needs_icarus
def test_reset_outlasts_lock_and_keeps_an_idle_high_pin_from_going_low(trace):
    released, high = re.fullmatch("(z+)(1+)0+", trace["busy_n"]).groups()
    assert len(released) * HALF_NS > LOCK_NS + 10_000
    assert len(high) == 4


def parameters(text, cell):
    body = re.search(rf"(?s)cell \\{cell} .*?\n  end", text)[0]
    return dict(re.findall(r"parameter (?:signed )?\\(\w+) (\S+)", body))


def test_ice40_pll_is_set_as_by_icepll():
    assert parameters(rtlil("icebreaker", 49_500_000), "SB_PLL40_PAD") == {
        "FEEDBACK_PATH": '"SIMPLE"',
        "DIVR": "4'0000",
        "DIVF": "7'1000001",
        "DIVQ": "3'100",
        "FILTER_RANGE": "3'001",
    }


def test_every_ecp5_pad_has_the_same_kind_of_register():
    text = rtlil("ulx3s-12f", 49_218_750)
    assert (text.count(r"cell \IDDRX1F"), text.count(r"cell \ODDRX1F")) == (3, 4)


@pytest.mark.parametrize(
    "pin", [Pin("absent", "o", ""), Pin("single_in", "o", ""), Pin("busy_n", "o", "", ddr=True)]
)
def test_port_must_match_its_pin(pin):
    with pytest.raises(ValueError, match=f"port '{pin.name}' must be Out"):
        Top(find_board("icebreaker"), Loopback(), pins=[pin], clock_hz=24_000_000)
