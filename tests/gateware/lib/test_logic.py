import pytest
from amaranth.hdl import Module, Signal
from amaranth.sim import Simulator
from hypothesis import given, settings
from hypothesis import strategies as st

from ledscan.lib.logic import OneHot, lookup


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.dictionaries(st.integers(0, 31), st.integers(0, 15), min_size=1))
def test_lookup_gives_every_entry(table):
    index = Signal(5)
    result = lookup(index, table)

    async def bench(ctx):
        for key, value in table.items():
            ctx.set(index, key)
            assert ctx.get(result) == value

    sim = Simulator(Module())
    sim.add_testbench(bench)
    sim.run()


def two_states(m, target="b", second="b"):
    with OneHot(m) as fsm:
        with fsm.state("a"):
            fsm.go(target)
        with fsm.state(second):
            fsm.go("a")
    return fsm


def test_one_hot_starts_in_its_first_state_and_moves():
    m, seen = Module(), []
    fsm = two_states(m)

    async def bench(ctx):
        for _ in range(3):
            seen.append([ctx.get(fsm.ongoing(name)) for name in "ab"])
            await ctx.tick()

    sim = Simulator(m)
    sim.add_clock(1e-6)
    sim.add_testbench(bench)
    sim.run()
    assert seen == [[1, 0], [0, 1], [1, 0]]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda m: two_states(m, target="c"), "no state 'c', only 'a', 'b'"),
        (lambda m: two_states(m, second="a"), "'a' is already defined"),
        (lambda m: two_states(m).ongoing("c"), "no state 'c'"),
        (lambda m: two_states(m).go("a"), "outside the block of any state"),
    ],
)
def test_one_hot_refuses_an_unknown_state(mistake, message):
    with pytest.raises(NameError, match=message):
        mistake(Module())
