"""Every command and snippet of the manual runs, and every key and link in it is real."""

import dataclasses
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import pytest

from ledscan import Description
from ledscan.chips.catalog import CHIPS
from ledscan.description.tables import TABLES
from ledscan_boards.system import load_design

ROOT = Path(__file__).parents[1]
PAGES = {
    path: path.read_text("utf-8")
    for path in [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
}


def blocks(language):
    # The README's two install lines are run by .ci/run.
    return [
        pytest.param(code, id=f"{path.stem}-{number}")
        for path, text in PAGES.items()
        for number, code in enumerate(re.findall(rf"(?ms)^```{language}\n(.*?)^```", text))
        if "pip install" not in code
    ]


def run(command, folder):
    shutil.copytree(ROOT / "examples", folder / "examples")
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    subprocess.run(command, cwd=folder, env=os.environ | {"PATH": path}, check=True, timeout=400)


@pytest.mark.thorough
@pytest.mark.parametrize("code", blocks("sh"))
def test_commands(compiler, icarus, tmp_path, code):
    run(["bash", "-e", "-o", "pipefail", "-c", code], tmp_path)


@pytest.mark.thorough
@pytest.mark.parametrize("code", blocks("python"))
def test_python(compiler, tmp_path, code):
    run([sys.executable, "-c", code], tmp_path)


@pytest.mark.thorough
def test_the_timing_diagrams_are_current(compiler, tmp_path):
    (tmp_path / "docs").mkdir()
    run([sys.executable, ROOT / "docs/draw.py"], tmp_path)
    drawn = {path.name: path.read_bytes() for path in tmp_path.glob("docs/images/*.svg")}
    assert drawn == {path.name: path.read_bytes() for path in ROOT.glob("docs/images/*.svg")}


@pytest.mark.parametrize("code", blocks("toml"))
def test_descriptions(code):
    tables = tomllib.loads((ROOT / "examples/panel.toml").read_text()) | {"input": {}}
    assert load_design(Description.from_tables(tables | tomllib.loads(code))).assignments


def test_every_key_is_in_the_manual():
    tables = [*TABLES.values(), *(chip.settings for chip in CHIPS.values())]
    keys = {field.name for table in tables for field in dataclasses.fields(table)}
    assert keys - set(re.findall(r"`(\w+)`", "".join(PAGES.values()))) == set()


def test_links():
    for path, text in PAGES.items():
        for target, anchor in re.findall(r'(?:\]\(|src=")(?!http)([^#)"]*)#?([^)"]*)', text):
            page = (path.parent / target).resolve() if target else path
            assert page.exists(), f"{path.name}: {target}"
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
                slugs = [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]
                assert anchor in slugs, f"{path.name}: {target}#{anchor}"
