"""Boards with the latch and BLANK on one wire."""

import pytest

from helpers import describe, line_plan, random_picture
from ledscan import InputError
from ledscan_sim import tlc5902
from ledscan_sim.tlc5940 import Options
from rig import run_picture, shows

TIED = {"latch_on_blank": True, "pwm_bits": 8, "dot_correction": 41}
CASES = [(chip, options) for chip in ("tlc5940", "tlc5941") for options in Options.variants()]


@pytest.mark.parametrize(
    ("chip", "options"),
    [CASES[1], *(pytest.param(*c, marks=pytest.mark.thorough) for c in CASES if c != CASES[1])],
)
def test_picture_and_dot_correction_arrive(chip, options):
    plan = line_plan(chip, 20, 2, chip=TIED)
    assert "xlat" not in [pin.name for pin in plan.pins]
    assert shows(plan, options).panel.chips.registers(0, 1)["dc"] == [41] * 16


@pytest.mark.thorough
@pytest.mark.parametrize("options", tlc5902.Options.variants())
@pytest.mark.parametrize(
    ("chip", "keys"),
    [("tlc5902", {}), ("tlc5911", {"clock_divider": 2}), ("tlc5911", {"dc_port": "b"})],
)
def test_on_a_parallel_port(chip, keys, options):
    plan = line_plan(chip, 20, 2, chip={"latch_on_blank": True, "pwm_bits": 4, **keys})
    picture = random_picture(plan)
    picture[:, 15] = 255
    assert run_picture(plan, picture, options).panel.light.error(picture) == 0


def test_one_place_for_both_pins_sets_the_key():
    def described(**pins):
        return describe(chip_name="tlc5940", board={"pins": pins})

    joined = described(xlat="PMOD1A 2", blank="PMOD1A 2")
    assert joined.chip.latch_on_blank
    assert joined.board.pins == (("blank", "PMOD1A 2"),)
    assert not described(xlat="PMOD1A 2", blank="PMOD1A 3").chip.latch_on_blank


def test_what_needs_two_wires_is_refused():
    with pytest.raises(InputError, match="pll_ratio = 262: only BLANK"):
        line_plan("tlc5911", chip={"latch_on_blank": True, "pll_ratio": 262})
    with pytest.raises(InputError, match=r"read_back = true: .* on one wire"):
        line_plan("tlc5940", chip=TIED, panel={"read_back": True})
