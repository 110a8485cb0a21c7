"""People have soldered to release 1's default pins, and to the resistors that it asked for."""

import pytest

from released import observe
from released.observe import INPUTS

DESCRIPTIONS = observe.recorded("descriptions")


def cases(*quick):
    """Every description. Only those that start with one of ``quick`` are in the default run."""
    return [
        pytest.param(name, marks=() if name.startswith(quick) else pytest.mark.thorough)
        for name in DESCRIPTIONS
    ]


def test_every_input_is_recorded():
    found = {path.relative_to(INPUTS).as_posix() for path in INPUTS.rglob("*.toml")}
    assert found == set(DESCRIPTIONS)


@pytest.mark.parametrize("name", cases("boards/", "faults/", "examples/others/"))
def test_default_pins(name):
    assert observe.pins(name) == DESCRIPTIONS[name]["pins"]


@pytest.mark.parametrize("name", cases("currents/", "examples/tlc5958/true-color"))
def test_resistor_currents_and_straps(name):
    found = observe.facts("plan", INPUTS / name)
    for key, value in DESCRIPTIONS[name]["plan"].items():
        if key == "straps":
            assert {pin: found[key].get(pin) for pin in value} == value
        else:
            assert found[key] == pytest.approx(value), key


def test_the_init_template_still_means_the_same_wiring(tmp_path):
    assert observe.run("init", tmp_path / "new.toml")[0] == 0
    assert observe.pins(tmp_path / "new.toml") == DESCRIPTIONS["examples/others/init.toml"]["pins"]
