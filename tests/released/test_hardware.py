"""People have soldered to a release's default pins, and to the resistors that it asked for."""

from released import observe
from released.releases import each, each_release

PINS = ("release1-boards/", "boards/rows", "faults/", "examples/others/", "examples/fm63")
CURRENTS = ("currents/", "examples/tlc5958/true-color", "examples/mbi5153", "examples/wall")


@each_release
def test_every_input_is_recorded(release):
    found = {path.relative_to(release.inputs).as_posix() for path in release.inputs.rglob("*.toml")}
    assert found == set(release.recorded("descriptions"))


@each("descriptions", quick=PINS)
def test_default_pins(release, case):
    assert observe.pins(release.inputs / case) == release.recorded("descriptions")[case]["pins"]


@each("balls", quick=("boards/colorlight-5a75b-r8",))
def test_the_balls_of_a_cards_connectors_and_parts(release, case):
    found = observe.balls(release.inputs / case)
    assert not observe.changes(release.recorded("balls")[case], found)


@each("descriptions", quick=CURRENTS)
def test_chains_currents_registers_straps_and_addresses(release, case):
    found = observe.facts("plan", release.inputs / case)
    assert not observe.changes(release.recorded("descriptions")[case]["plan"], found)


@each(lambda release: [n for n in release.recorded("descriptions") if n.endswith("/init.toml")])
def test_the_init_template_still_means_the_same_wiring(release, case, tmp_path):
    assert observe.run("init", tmp_path / "new.toml")[0] == 0
    assert observe.pins(tmp_path / "new.toml") == release.recorded("descriptions")[case]["pins"]
