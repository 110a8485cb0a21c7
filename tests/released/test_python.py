"""The released public names are still there, and the code that each release showed still runs."""

import importlib
import os
import pkgutil
import re
import shutil
import subprocess
import sys
import sysconfig

import pytest

from released import observe
from released.releases import RELEASES, each


@pytest.fixture
def examples(release, tmp_path, monkeypatch):
    """A working folder that holds examples/ as it was released."""
    shutil.copytree(release.inputs / "examples", tmp_path / "examples")
    # The first release's are kept in two folders.
    for part in ("tlc5958", "others"):
        for path in (tmp_path / "examples" / part).glob("*"):
            shutil.copy(path, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)


def first_shown(pattern):
    """The files of a release that match, without those that an earlier one had word for word."""

    def files(release):
        earlier = RELEASES[: RELEASES.index(release)]
        seen = {path.read_bytes() for old in earlier for path in old.folder.glob(pattern)}
        paths = sorted(release.folder.glob(pattern))
        return [path.name for path in paths if path.read_bytes() not in seen]

    return files


def snippets(*, run_tools):
    def chosen(release):
        names = first_shown("snippets/*.txt")(release)
        texts = {name: (release.folder / "snippets" / name).read_text("utf-8") for name in names}
        return [n for n in names if bool(re.search("subprocess|use_yowasp", texts[n])) == run_tools]

    return chosen


@each(lambda release: release.recorded("names")["all"])
def test_public_names(release, case):
    module, names = importlib.import_module(case), release.recorded("names")
    released = {*names["all"][case], *names["shown"].get(case, [])}
    assert released - set(module.__all__) == set()
    assert [name for name in released if not hasattr(module, name)] == []


@each(lambda release: release.recorded("names").get("members", []))
def test_the_members_and_parameters_that_the_manual_names(release, case):
    found = observe.members(pkgutil.resolve_name(case))
    assert set(release.recorded("names")["members"][case]) - found == set()


@each(snippets(run_tools=False))
def test_the_manuals_snippets(examples, release, case):
    """Nearly every snippet ends with an assertion of its own."""
    path = release.folder / "snippets" / case
    exec(compile(path.read_text("utf-8"), path, "exec"), {"__name__": "__main__"})


@each(snippets(run_tools=True), quick=())
def test_the_snippets_that_run_tools(compiler, examples, release, case):
    subprocess.run([sys.executable, release.folder / "snippets" / case], check=True, timeout=400)


@each(first_shown("inputs/examples/embed/animation.py"), quick=())
def test_the_amaranth_example(examples, case, tmp_path):
    subprocess.run([sys.executable, f"examples/embed/{case}", "simulate"], check=True, timeout=400)
    assert (tmp_path / "rings.gif").stat().st_size


@pytest.mark.parametrize("bus", ["axi", "wishbone"])
@each(first_shown("inputs/examples/embed/bus_models.py"), quick=())
def test_the_cocotb_example(icarus, examples, case, bus, monkeypatch):
    # With this variable, cocotb's runner would take itself for a part of this test run.
    monkeypatch.delenv("PYTEST_CURRENT_TEST")
    subprocess.run([sys.executable, f"examples/embed/{case}", bus], check=True, timeout=400)


@each(first_shown("inputs/examples/embed/testbench.v"), quick=())
def test_the_verilog_example(icarus, examples, case):
    description = "examples/embed/panel.toml"
    observe.facts("verilog", description, "--clock-mhz", 50, "--out", "ledscan.v")
    for command in (f"iverilog -o bench examples/embed/{case} ledscan.v", "vvp -n bench"):
        subprocess.run(command.split(), check=True, timeout=400)
    checked = observe.facts("check", description, "pins.vcd")
    assert checked["frames"] >= 1
    assert checked["violations"] == []
