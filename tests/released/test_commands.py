"""Release 1's commands, flags, JSON keys, Verilog ports and registers. New ones may be added."""

import json
import subprocess
import sys

import pytest

from released import observe
from released.observe import INPUTS

COMMANDS = observe.recorded("commands")
EXPORTS, SIMULATIONS = observe.recorded("exports"), observe.recorded("simulations")


def missing(released, found):
    return sorted(set(released) - set(found))


@pytest.mark.parametrize("command", COMMANDS["flags"])
def test_flags(command):
    assert not missing(COMMANDS["flags"][command], observe.flags(command))


@pytest.mark.parametrize("chip", COMMANDS["plan"])
def test_keys_of_plan(chip):
    facts = observe.facts("plan", INPUTS / f"faults/{chip}.toml")
    assert not missing(COMMANDS["plan"][chip], facts)


def test_keys_of_a_violation(tmp_path):
    assert not missing(COMMANDS["violation"], observe.violation_keys(tmp_path))


@pytest.mark.thorough
@pytest.mark.parametrize("name", SIMULATIONS)
def test_keys_of_sim_and_check_and_the_codes_that_reach_the_chips(compiler, name, tmp_path):
    found, released = observe.simulation(name, tmp_path), SIMULATIONS[name]
    assert not missing(released["sim"], found["sim"])
    assert not missing(released["check"], found["check"])
    assert not missing(released["registers"].items(), found["registers"].items())


@pytest.mark.thorough
def test_keys_of_serve(compiler):
    name = "faults/tlc5902.toml"
    serve = [sys.executable, "-m", "ledscan_host", "sim", INPUTS / name, "--serve", "--json"]
    with subprocess.Popen(serve, stdout=subprocess.PIPE) as process:
        try:
            address = json.loads(process.stdout.readline())
        finally:
            process.kill()
    assert not missing(observe.recorded("boards")[name]["serve"], address)


@pytest.mark.thorough
def test_keys_of_build(tmp_path):
    assert not missing(observe.recorded("build"), observe.build_keys(tmp_path))


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(case, marks=pytest.mark.thorough if number else ())
        for number, case in enumerate(EXPORTS)
    ],
)
def test_verilog_ports_and_wishbone_registers(case, tmp_path):
    found, released = observe.export(case, tmp_path), EXPORTS[case]
    assert found["module"] == released["module"]
    # A new port would be left open, or shift the others, in a design that uses the module.
    assert found["ports"] == released["ports"]
    assert not missing(released["macros"].items(), found["macros"].items())
    assert not missing(released["keys"], found["keys"])
