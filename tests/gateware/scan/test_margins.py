"""What the plan says of its tightest pulse and of the rows' off time, against the pins."""

import itertools

import pytest

from helpers import line_plan, plan_for, random_picture
from ledscan_boards.catalog.board import find_board
from rig import Rig


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("tlc5958", {}),
        ("tlc5958", {"off_ns": 3010, "driver": "one-hot"}),
        ("tlc5958", {"off_ns": 1000, "driver": "shift", "enable_active": "high"}),
        ("tlc5940", {}),
        ("tlc5902", {"off_ns": 3010}),
    ],
    ids=str,
)
@pytest.mark.thorough
def test_the_rows_are_off_for_the_planned_time(name, rows):
    if name == "tlc5958":
        plan = plan_for(16, 2, rows=rows)
    else:
        plan = line_plan(name, 16, 2, rows=rows, chip={"pwm_bits": 8 if name == "tlc5940" else 4})
    rig, lit = Rig(plan), []
    port = rig.dut.pins.row if rows.get("driver") == "one-hot" else rig.dut.pins.row_en

    async def bench(ctx):
        await rig.show(ctx, random_picture(plan), sweeps=0)
        for _ in range(2 * plan.driver.sweep_cycles):
            lit.append((await ctx.tick().sample(port))[2] != 0)

    rig.run(bench)
    rig.panel.check()
    runs = [(on, len(list(run))) for on, run in itertools.groupby(lit)][1:-1]
    assert min(cycles for on, cycles in runs if not on) == plan.driver.rows_off_cycles
    assert plan.rows_off_ns >= rows.get("off_ns", 0)


def test_a_longer_off_time_adds_no_other_dark_time():
    usual, slow = (plan_for(rows={"off_ns": ns}).driver for ns in (0, 5000))
    assert slow.gap_cycles - slow.rows_off_cycles == usual.gap_cycles - usual.rows_off_cycles


def test_only_a_pulse_with_a_half_cycle_suffers_from_the_duty_cycle():
    pulses = {(pulse.pin, pulse.level): pulse.ns for pulse in plan_for().driver.pulses}
    cycle_ns = 1000 / 49.5
    whole = dict.fromkeys([("sclk", "high"), ("sclk", "low"), ("gclk", "high")], cycle_ns)
    assert pulses == pytest.approx(whole | {("gclk", "low"): 0.4 * cycle_ns})
    tightest = plan_for().tightest_pulse
    assert (tightest.pin, tightest.level, tightest.needed_ns) == ("gclk", "low", 10)


@pytest.mark.parametrize("name", ["tlc5958", "tlc5940"])
def test_a_margin_of_5_ns_covers_the_duty_cycle(name):
    tables = {"timing": {"margin_ns": 5}, "input": {"baud": 3_000_000}}
    plan = plan_for(chip_name=name, target=find_board("icebreaker").target, **tables)
    assert plan.tightest_pulse.spare_ns > 0
