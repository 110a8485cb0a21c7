import os
from pathlib import Path

import pytest

from ledscan_boards.catalog.board import find_board
from ledscan_boards.errors import BuildError
from ledscan_boards.flow.program import find_programmer, program

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the fake programmers are shell scripts")


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Leaves only fake programmers on PATH, which note their arguments in the file "called"."""
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    Path("my top.bin").write_bytes(b"bits")

    def install(name, then=""):
        script = tmp_path / name
        script.write_text(f'#!/bin/sh\nprintf "%s\\n" {name} "$@" > called\necho busy\n{then}\n')
        script.chmod(0o755)

    return install


@pytest.mark.parametrize(
    ("board", "installed", "command"),
    [
        ("icebreaker", ["iceprog", "openFPGALoader"], "iceprog"),
        ("icebreaker", ["openFPGALoader"], "openFPGALoader -b ice40_generic"),
        ("ulx3s-45f", ["iceprog", "openFPGALoader"], "openFPGALoader -b ulx3s"),
        ("colorlight-5a75b-r7", ["openFPGALoader"], "openFPGALoader -c ft232"),
    ],
)
def test_command(install, capfd, board, installed, command):
    for name in installed:
        install(name)
    program(find_board(board), Path("my top.bin"))
    expected = [*command.split(), str(Path("my top.bin").absolute())]
    assert Path("called").read_text().splitlines() == expected
    assert capfd.readouterr().out == ""


def test_no_programmer(install):
    install("iceprog")
    with pytest.raises(BuildError, match=r"Install openFPGALoader \(apt install"):
        find_programmer(find_board("ulx3s-12f"))


def test_failure_shows_the_output(install):
    install("iceprog", then="echo no FTDI device >&2; exit 2")
    with pytest.raises(BuildError, match=r"(?s)exit status 2.*no FTDI device.*plugged in"):
        program(find_board("icebreaker"), Path("my top.bin"))


def test_missing_bitstream(install):
    install("iceprog")
    with pytest.raises(BuildError, match="no bitstream"):
        program(find_board("icebreaker"), Path("other.bin"))
