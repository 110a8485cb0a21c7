"""The released commands, flags, JSON keys, Verilog ports and registers. New ones may be added."""

import pytest

from released import observe
from released.releases import each, each_release

# The keys of `build`, by the description's text, since releases share it and a build is slow.
BUILT = {}


def missing(released, found):
    return sorted(set(released) - set(found))


@each_release
def test_every_case_is_recorded(release):
    for part in ("exports", "simulations", "boards", "keys", "cards", "balls"):
        assert list(release.recorded(part)) == list(release.cases.get(part, [])), part
    assert bool(release.recorded("mapping")) == ("map" in release.cases["commands"])
    assert release.recorded("build")


@each(lambda release: release.recorded("commands")["flags"])
def test_flags(release, case):
    assert not missing(release.recorded("commands")["flags"][case], observe.flags(case))


@each(lambda release: release.recorded("commands")["plan"])
def test_keys_of_plan(release, case):
    found = observe.key_paths(observe.facts("plan", release.inputs / f"faults/{case}.toml"))
    assert not missing(release.recorded("commands")["plan"][case], found)


@each("keys", quick=("plan examples/wall", "plan currents/"))
def test_further_keys(release, case, tmp_path, request):
    if case.startswith("sim"):
        request.getfixturevalue("compiler")
    assert not missing(release.recorded("keys")[case], observe.keys(release.inputs, case, tmp_path))


@each_release
def test_keys_of_a_violation(release, tmp_path):
    found = observe.violation_keys(release.inputs, tmp_path)
    assert not missing(release.recorded("commands")["violation"], found)


@each("simulations", quick=())
def test_keys_of_sim_and_check_and_the_codes_that_reach_the_chips(
    compiler, release, case, tmp_path
):
    found = observe.simulation(release.inputs / case, tmp_path)
    released = release.recorded("simulations")[case]
    assert not missing(released["sim"], found["sim"])
    assert not missing(released["check"], found["check"])
    assert not missing(released["registers"].items(), found["registers"].items())


@each(lambda release: ["map"] if release.recorded("mapping") else [], quick=())
def test_keys_of_map(release, case, tmp_path):
    assert not missing(release.recorded("mapping"), observe.mapping(release, tmp_path))


def served(release):
    recordings = release.recorded("boards") | release.recorded("cards")
    names = "faults/tlc5902.toml", "examples/wall.toml"
    return {case: entry["serve"] for case, entry in recordings.items() if case in names}


@each(served, quick=())
def test_keys_of_serve(compiler, release, case):
    with observe.served(release.inputs / case) as address:
        assert not missing(served(release)[case], observe.key_paths(address))


@pytest.mark.thorough
@each_release
def test_keys_of_build(release, tmp_path):
    text = (release.inputs / "boards/icestick.toml").read_text("utf-8")
    if text not in BUILT:
        BUILT[text] = observe.build_keys(release.inputs, tmp_path)
    assert not missing(release.recorded("build"), BUILT[text])


@each("exports", quick=("release2-examples/embed/panel.toml --interface wishbone",))
def test_verilog_ports_and_wishbone_registers(release, case, tmp_path):
    found = observe.export(release.inputs, case, tmp_path)
    released = release.recorded("exports")[case]
    assert found["module"] == released["module"]
    # A new port would be left open, or shift the others, in a design that uses the module.
    assert found["ports"] == released["ports"]
    assert not missing(released["macros"].items(), found["macros"].items())
    assert not missing(released["keys"], found["keys"])
