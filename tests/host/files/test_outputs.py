"""No output replaces an input, and a suffix names the format."""

import shutil
from pathlib import Path

import pytest
from PIL import Image

EXAMPLES = Path(__file__).parents[3] / "examples"
COMMANDS = [
    ["plan", "--wiring"],
    ["sim", "--out"],
    ["sim", "--render"],
    ["sim", "--vcd"],
    ["check", "none.vcd", "--out"],
    ["status", "--port", "none", "--out"],
    ["verilog", "--clock-mhz", "50", "--out"],
]


@pytest.fixture
def panel(toml, tmp_path):
    (tmp_path / "gains").write_text("0,0,0.5")
    return toml(color={"calibration": "gains"})


@pytest.mark.parametrize("command", COMMANDS, ids=" ".join)
def test_every_command_spares_a_named_file_and_checks_the_suffix(ledscan, panel, command):
    for name, message in (("gains", "is also an input"), ("w.svg", "cannot be written as .svg")):
        result = ledscan(command[0], panel, *command[1:], name)
        assert (result.status, message in result.err) == (2, True)
    assert Path("gains").read_text() == "0,0,0.5"
    assert not Path("w.svg").exists()


@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
@pytest.mark.parametrize("name", ["w.png", "top.bin", "top.tim", "failed.log"])
def test_a_link_is_the_same_file(ledscan, panel, link, name):
    link(Path(name), "gains")
    command = ["plan", panel, "--wiring", name] if name == "w.png" else ["build", panel, "--out=."]
    result = ledscan(*command)
    assert (result.status, "is also an input" in result.err) == (2, True)


def test_the_platform_file_is_an_input(ledscan):
    for name in ("own-board.toml", "own_board.py"):
        shutil.copy(EXAMPLES / name, name)
    result = ledscan("verilog", "own-board.toml", "--clock-mhz=50", "--out", "own_board.py")
    assert (result.status, "is also an input" in result.err) == (2, True)


@pytest.mark.parametrize(
    ("name", "kind"), [("w.JPG", "JPEG"), ("w.bmp", "BMP"), ("w.webp", "WEBP"), ("w", "PNG")]
)
def test_the_suffix_picks_the_format(ledscan, toml, name, kind):
    assert ledscan("plan", toml(), "--wiring", name).status == 0
    with Image.open(name) as image:
        assert image.format == kind
