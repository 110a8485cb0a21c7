"""The serial row drivers' pins, into shift registers that start with every row on."""

import pytest
from amaranth.sim import Simulator

from ledscan.scan.module_rows import STEPS, ModuleRows


@pytest.mark.parametrize(
    ("kind", "lines", "width"), [("sm5368", 5, 3), ("sm5266", 8, 3), ("sm5266", 20, 5)]
)
def test_one_row_after_the_other(kind, lines, width):
    rows = ModuleRows(kind, lines=lines, width=width, step_cycles=2)
    length = lines if kind == "sm5368" else 8
    seen = []

    async def bench(ctx):
        bits, before = [1] * length, 0

        async def run(cycles):
            nonlocal bits, before
            for _ in range(cycles):
                await ctx.tick()
                a, b, c = (ctx.get(rows.row) >> n & 1 for n in range(3))
                if a and not before and (c or kind == "sm5368"):
                    bits = [c if kind == "sm5368" else b, *bits[:-1]]
                before = a

        change = 2 * STEPS[kind] + 2
        await run(change * lines)
        assert ctx.get(rows.ready)
        for _ in range(lines + 2):
            ctx.set(rows.lit, 1)
            await run(3)
            group = ctx.get(rows.row) >> 3
            seen.append([8 * group + n for n, bit in enumerate(bits) if bit])
            ctx.set(rows.lit, 0)
            await run(change)

    sim = Simulator(rows)
    sim.add_clock(1e-6)
    sim.add_testbench(bench)
    sim.run()
    assert seen == [[line % lines] for line in range(lines + 2)]
