import itertools
import random

import pytest
from amaranth.hdl import ClockDomain, Module
from amaranth.sim import Simulator

from ledscan.inputs.ethernet.mac.crossing import Crossing


def play(edges):
    """Makes the edges: "c" of the core, "r" of the core in reset, "p" of the PHY.

    Each side sends the number of the edge. Gives ``at_phy``, ``at_core`` and ``turn`` after each.
    """
    m, seen = Module(), []
    m.domains.sync = core = ClockDomain()
    m.domains.eth = phy = ClockDomain(reset_less=True)
    m.submodules.dut = dut = Crossing(12, 12)

    async def bench(ctx):
        for number, edge in enumerate(edges):
            ctx.set(dut.from_phy if edge == "p" else dut.from_core, number)
            ctx.set(core.rst, edge == "r")
            for level in (1, 0):
                ctx.set(phy.clk if edge == "p" else core.clk, level)
            seen.append(tuple(map(ctx.get, (dut.at_phy, dut.at_core, dut.turn))))

    sim = Simulator(m)
    sim.add_testbench(bench)
    sim.run()
    return seen


@pytest.mark.parametrize("mix", ["cp", "cppppp", "cccccp"])
def test_a_word_is_steady_for_two_edges_before_the_other_side_takes_it(mix):
    edges = "".join(random.Random(mix).choices(mix, k=400))
    seen = play(edges)
    for side, (taker, giver) in enumerate(("pc", "cp")):
        words = [row[side] for row in seen]
        taken = [(now, b) for now, (a, b) in enumerate(itertools.pairwise(words), 1) if a != b]
        assert len(taken) > 8
        assert words == sorted(words)
        for now, set_out in taken:
            assert edges[set_out] == giver
            assert edges[set_out:now].count(taker) == 2


def test_the_last_words_stay_and_the_turns_end_while_the_phy_clock_stops():
    seen = play("cp" * 20 + "c" * 30 + "cp" * 20)
    at_phy, at_core, _ = seen[45]
    assert min(at_phy, at_core) > 20
    assert set(seen[45:70]) == {(at_phy, at_core, 0)}
    assert min(seen[-1][:2]) > 70


def test_a_reset_of_the_core_changes_nothing():
    assert play("cp" * 20 + "rp" * 20 + "cp" * 20) == play("cp" * 60)
