# amaranth: UnusedElaboratable=no
"""The SDRAM controller keeps its datasheet's rules, whatever is asked of it.

The memories have their true size and times, which gives too many states for the prover's search.
So the monitor brings the invariant, and random requests from reset find the way to a cover or a
refutation, whose last cycles the solver then finds again.
"""

import inspect
import json
import random
import sys
import types
from collections import deque

import numpy as np
import pytest
from amaranth.back import rtlil

from ledscan.lib.tools import run_tool
from ledscan.pixels.sdram import controller
from ledscan_boards.catalog.board import find_board
from ledscan_sim.sdram import PARTS
from proofs import sdram_monitor
from proofs.prover import Circuit, _Cells
from proofs.sdram_monitor import RULES, Watched

pytestmark = pytest.mark.thorough

# The fastest clock, one at which 60 ns are exactly three cycles, and the slowest.
DESIGNS = [("ulx3s-25f", 60), ("colorlight-i9", 50), ("ulx3s-25f", 20)]

# The clock, the texts to replace in the controller, and the rules that this breaks.
BROKEN = [
    # The mean interval is still right, but a refresh that has to wait is late.
    (20, {"0.96 *": "1.0 *"}, ["late_refresh"]),
    (
        20,
        {
            "200_000, 8": "180_000, 7",
            "_MODE_WAIT = 2": "_MODE_WAIT = 1",
            "cycles(spec.rfc_ns)": "1",
            "CAS_LATENCY + 2": "CAS_LATENCY + 1",
            "CAS_LATENCY << 4": "3 << 4",
        },
        ["turnaround", "pause", "start_up", "wr", "mrd", "rfc", "mode"],
    ),
    (60, {"Signal(cycles - 1,": "Signal(cycles - 2,"}, ["rcd", "rp", "ras", "rc", "rfc", "wr"]),
    # Below 67 MHz, a single cycle is as long as tRRD.
    (70, {"is_open.eq(1), ": "", "black | access": "black | activate"}, ["rrd", "bank_state"]),
]
TO_WORDS = (
    "read_rtlil design.il; proc -norom; flatten -noscopeinfo; delete -port w:rst; "
    "setundef -undriven -zero; opt_expr; opt_merge; opt_clean -purge; write_json words.json"
)
RUNS, LONGEST_RUN, LEAD_IN = 30, 30_000, 4


def watched(board, mhz, *, invariant=False):
    spec = find_board(board).target.sdram
    return Watched(spec, PARTS[spec.part], mhz * 10**6, invariant=invariant)


class Words(Circuit):
    """A monitor whose counters stay words, which the solver takes much faster than gates."""

    def __init__(self, monitor, folder):
        self.folder, self._depth = folder, monitor.depth
        (folder / "design.il").write_text(rtlil.convert(monitor, name="top", emit_src=False))
        result = run_tool(["yosys", "-q", "-p", TO_WORDS], folder)
        assert result.returncode == 0, result.stdout
        self.top = json.loads((folder / "words.json").read_text())["modules"]["top"]

    def prove(self, failures):
        extra = _Cells()
        for failure in failures:
            extra.check("$assert", extra.mux(self.top["ports"][failure]["bits"][0], "1", "0"))
        return self._sby(extra, f"mode prove\ndepth {self._depth}")


class Sampled(Circuit):
    """Searches with random requests, and not through all states."""

    def run(self, goals):
        """For each output that random requests raise, the last states on the way there."""
        rng, ones, flops = random.Random(1), (1 << RUNS) - 1, len(self.flops)
        # A word has a bit for each run. Past `valid` and `write`, bits seldom change, so that
        # requests meet the open row.
        levels, stimuli = [rng.getrandbits(RUNS) for _ in self.inputs], []
        for _ in range(1009):
            levels = [
                rng.getrandbits(RUNS)
                if name in ("bit0", "bit1")
                else level ^ ((1 << rng.randrange(4 * RUNS)) & ones)
                for name, level in zip(self.inputs, levels, strict=True)
            ]
            stimuli.append(levels)
        wanted = {goal: flops + list(self.outputs).index(goal) for goal in goals}
        recent, ways = deque([[ones * int(bit) for bit in self.reset]], LEAD_IN), {}
        for cycle in range(LONGEST_RUN):
            after = self._step(ones, *recent[-1], *stimuli[cycle % len(stimuli)])
            for goal, place in wanted.items():
                if after[place] and goal not in ways:
                    run = after[place].bit_length() - 1
                    ways[goal] = [bytes(((np.array(s) >> run) & 1).tolist()) for s in recent]
            if len(ways) == len(goals):
                break
            recent.append(after[:flops])
        self._ways = ways
        return ways

    def search(self, goal):
        return self._ways[goal]


@pytest.mark.parametrize(("board", "mhz"), DESIGNS)
def test_proved(tmp_path, board, mhz):
    assert Words(watched(board, mhz, invariant=True), tmp_path).prove([*RULES, "stray"]) == "PASS"


def test_covered(tmp_path):
    circuit = Sampled(watched("ulx3s-25f", 60), tmp_path)
    assert list(circuit.run(["covered"])) == ["covered"]
    assert circuit.reach("covered", mode="cover") == "PASS"


@pytest.mark.parametrize(("mhz", "changes", "rules"), BROKEN, ids=[r[0] for *_, r in BROKEN])
def test_refuted(tmp_path, monkeypatch, mhz, changes, rules):
    source, broken = inspect.getsource(controller), types.ModuleType(f"{controller.__name__}_bad")
    for old, new in changes.items():
        assert source.count(old) == 1
        source = source.replace(old, new)
    broken.__package__ = controller.__package__
    monkeypatch.setitem(sys.modules, broken.__name__, broken)
    exec(source, vars(broken))
    monkeypatch.setattr(sdram_monitor, "controller", broken)
    circuit = Sampled(watched("ulx3s-25f", mhz), tmp_path)
    assert set(circuit.run(rules)) == set(rules)
    assert circuit.reach(rules[0], mode="bmc") == "FAIL"


def test_every_rule_has_a_broken_variant():
    assert {rule for *_, rules in BROKEN for rule in rules} == set(RULES)
