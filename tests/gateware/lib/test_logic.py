from amaranth.hdl import Module, Signal
from amaranth.sim import Simulator
from hypothesis import given, settings
from hypothesis import strategies as st

from ledscan.lib.logic import lookup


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
