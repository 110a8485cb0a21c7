"""The light and the rates of the HUB75 drivers, on awkward panels."""

import pytest

from compiled_rig import MODULE_MODELS, CompiledRig
from helpers import plan_for
from ledscan import InputError

# The chip, its number in a chain, the lines, and other tables.
PANELS = {
    "words must dodge the dead time": ("mbi5153", 1, 21, {"rows": {"driver": "sm5368"}}),
    "one line and a slow GCLK": (
        "mbi5153",
        3,
        1,
        {
            "chip": {"gclk_edges": "both", "gray_bits": 13, "vcc_v": 3.3},
            "timing": {"max_gclk_mhz": 2},
        },
    ),
    "a slow DCLK": (
        "icn2053",
        2,
        11,
        {"chip": {"gray_bits": 14}, "rows": {"driver": "sm5266"}, "timing": {"max_sclk_mhz": 2}},
    ),
    "64 lines": ("fm6363", 1, 64, {"chip": {"gray_bits": 11}}),
    "an upload of several periods": (
        "fm6373",
        5,
        7,
        {"chip": {"gray_bits": 10, "gray_shift": 2}, "rows": {"driver": "sm5368"}},
    ),
}


def plan_panel(name):
    chip, chips, lines, tables = PANELS[name]
    tables = {"timing": {}} | tables
    tables["timing"] = tables["timing"] | {"frame_rate_hz": 10}
    return plan_for(16 * chips, lines, chains=3, chip_name=chip, **tables)


@pytest.mark.thorough
@pytest.mark.parametrize("name", PANELS)
def test_on_times_equal_the_values_under_every_reading(compiler, name):
    plan = plan_panel(name)
    for options in MODULE_MODELS[PANELS[name][0]].Options.variants():
        rig = CompiledRig(plan, options)
        rig.show()
        rig.panel.check()
        rig.assert_exact()


@pytest.mark.thorough
@pytest.mark.parametrize("name", PANELS)
def test_the_plan_agrees_with_the_pins(compiler, name):
    plan = plan_panel(name)
    rig = CompiledRig(plan)
    rig.pulse("send", rig.load_cycles + plan.driver.start_cycles + 8 * plan.driver.frame_cycles)
    rig.panel.check()
    rates = rig.panel.meter.rates()
    assert rates["sclk_mhz"] == pytest.approx(plan.driver.sclk_hz / 1e6, rel=0.01)
    # Where an upload waits for each dead time, a short one may meet one more or less of them.
    wait_ms = 0
    if plan.driver.program.latch_needs_gclk:
        wait_ms = 1000 * (plan.driver.gap_cycles / plan.clock_hz + 16 / plan.driver.sclk_hz)
    assert rates["upload_ms"] == pytest.approx(plan.upload_ms, rel=0.01, abs=wait_ms)
    assert rates["frame_rate_hz"] == pytest.approx(plan.max_frame_rate_hz, rel=0.01)


def test_a_word_that_fits_into_no_burst_is_refused():
    timing = {"max_sclk_mhz": 1, "frame_rate_hz": 1}
    with pytest.raises(InputError, match=r"max_sclk_mhz = 1.*only while GCLK runs"):
        plan_for(16, 2, chains=3, chip_name="mbi5153", timing=timing, rows={"gap_ns": 50_000})
