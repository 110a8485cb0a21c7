"""The serial row drivers' pins, into shift registers that start with every row on."""

from dataclasses import replace

import pytest
from amaranth.sim import Simulator

from helpers import describe, plan_for
from ledscan import InputError
from ledscan.lib.clocks import Clock
from ledscan.scan.module_rows import STEPS, ModuleRows
from ledscan.scan.rows import RowDriver, plan_rows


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


@pytest.mark.parametrize("setting", [0, 13, 15])
def test_an_icn2018_gets_its_setting_before_its_first_clock(setting):
    description = describe(16, 3, chains=3, chip_name="fm6373", rows={"driver": "icn2018"})
    rows = replace(description.rows, setting=setting)
    plan = plan_rows(replace(description, rows=rows), Clock(20e6, False, 0))
    driver, counts = RowDriver(plan), [0]

    async def bench(ctx):
        before = 0
        for cycle in range(-plan.start_cycles, 4 * 30):
            ctx.set(driver.scan.lit, cycle >= 0 and cycle % 30 >= 20)
            assert cycle < 0 or ctx.get(driver.ready)
            await ctx.tick()
            pins = ctx.get(driver.pins.row)
            assert pins & 3 != 3
            counts[-1] += bool(pins & ~before & 2)
            if pins & ~before & 1:
                counts.append(0)
            before = pins

    sim = Simulator(driver)
    sim.add_clock(1e-6)
    sim.add_testbench(bench)
    sim.run()
    assert counts == [setting + 8] + [0] * 6


def test_only_an_icn2018_takes_a_setting():
    with pytest.raises(InputError, match="setting = 15: it has no effect"):
        plan_for(16, 2, chains=3, chip_name="dp3364s", rows={"driver": "sm5368", "setting": 15})
