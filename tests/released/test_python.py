"""Release 1's public names are still there, and the code that it showed still runs."""

import importlib
import os
import shutil
import subprocess
import sys
import sysconfig

import pytest

from released import observe
from released.observe import HERE, INPUTS

NAMES = observe.recorded("names")
SNIPPETS = sorted(HERE.glob("snippets/*.txt"))


@pytest.fixture
def examples(tmp_path, monkeypatch):
    """A working folder that holds examples/ as it was released."""
    for part in ("tlc5958", "others"):
        shutil.copytree(INPUTS / "examples" / part, tmp_path / "examples", dirs_exist_ok=True)
    shutil.copytree(INPUTS / "examples/embed", tmp_path / "examples/embed")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)


@pytest.mark.parametrize("name", NAMES["all"])
def test_public_names(name):
    module = importlib.import_module(name)
    released = {*NAMES["all"][name], *NAMES["shown"].get(name, [])}
    assert released - set(module.__all__) == set()
    assert released - set(dir(module)) == set()


@pytest.mark.parametrize(
    "path",
    [
        # That one starts a simulated board.
        pytest.param(path, id=path.stem, marks=pytest.mark.thorough if "live" in path.stem else ())
        for path in SNIPPETS
    ],
)
def test_the_manuals_snippets(examples, path, request):
    """Each snippet ends with an assertion of its own."""
    if "live" in path.stem:
        request.getfixturevalue("compiler")
        subprocess.run([sys.executable, path], check=True, timeout=400)
    else:
        exec(compile(path.read_text("utf-8"), path, "exec"), {"__name__": "__main__"})


@pytest.mark.thorough
def test_the_amaranth_example(examples, tmp_path):
    script = "examples/embed/animation.py"
    subprocess.run([sys.executable, script, "simulate"], check=True, timeout=400)
    assert (tmp_path / "rings.gif").stat().st_size


@pytest.mark.thorough
def test_the_verilog_example(icarus, examples):
    description = "examples/embed/panel.toml"
    observe.facts("verilog", description, "--clock-mhz", 50, "--out", "ledscan.v")
    for command in ("iverilog -o bench examples/embed/testbench.v ledscan.v", "vvp -n bench"):
        subprocess.run(command.split(), check=True, timeout=400)
    checked = observe.facts("check", description, "pins.vcd")
    assert checked["frames"] >= 1
    assert checked["violations"] == []
