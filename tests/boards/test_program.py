import os
import subprocess
from pathlib import Path

import pytest
from amaranth_boards.icestick import ICEStickPlatform
from amaranth_boards.versa_ecp5 import VersaECP5Platform

from boards.toys import Toy, panel_pins
from ledscan import InputError
from ledscan_boards.catalog.board import any_board, find_board
from ledscan_boards.catalog.platforms import library_platforms
from ledscan_boards.errors import BuildError
from ledscan_boards.flow import build as flow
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


@pytest.mark.parametrize(
    ("board", "command"),
    [
        ("icebreaker", "iceprog"),
        ("ulx3s-45f", "openFPGALoader -b ulx3s -f"),
        ("colorlight-5a75b-r7", "openFPGALoader -c ft232 -f --unprotect-flash"),
        ("versa-ecp5", "openFPGALoader -c ft2232 -f"),
        ("versa-ecp5-5g", "openFPGALoader -c ft2232 -f"),
        ("ecp5-5g-evn", "openFPGALoader -b ecp5_evn -f"),
        ("ecpix5-85", "openFPGALoader -c ft2232 -f"),
        ("ice40-hx8k-b-evn", "iceprog"),
        ("icestick", "iceprog"),
        ("butterstick", "dfu-util -d 1209:5af1 -a 0 -D"),
    ],
)
def test_flash(install, capfd, board, command):
    for name in ("iceprog", "openFPGALoader", "dfu-util"):
        install(name)
    Path("top.bin").write_bytes(b"bits")
    program(find_board(board), Path("top.bin"), flash=True)
    assert Path("called").read_text().splitlines()[:-1] == command.split()
    assert capfd.readouterr().out == ""


def test_every_library_board_but_the_blackice_can_be_flashed():
    boards = [any_board(name, platform) for name, platform in library_platforms().items()]
    left = [b.name for b in boards if b.programmers.memory != "flash" and not b.programmers.flash]
    assert left == ["blackice", "blackice-ii"]


def test_an_own_programmer_is_never_assumed_to_write_flash(install):
    asked = []

    class Silent(ICEStickPlatform):
        def toolchain_program(self, products, name):
            asked.append("silent")

    class Offering(ICEStickPlatform):
        def toolchain_program(self, products, name, flash=False):
            asked.append(flash)

    with pytest.raises(InputError, match="--flash: no way is known"):
        program(any_board("mine", Silent), Path("my top.bin"), flash=True)
    program(any_board("mine", Offering), Path("my top.bin"), flash=True)
    program(any_board("mine", Offering), Path("my top.bin"))
    assert asked == [True, False]


def test_a_subclass_is_flashed_like_its_parent(install):
    install("openFPGALoader")
    board = any_board("mine", type("Mine", (VersaECP5Platform,), {}))
    assert find_programmer(board, flash=True)[1:] == ("-c", "ft2232", "-f")


@pytest.mark.parametrize("name", ["versa-ecp5", "ecp5-5g-evn"])
def test_openocd_gets_its_files(install, monkeypatch, name):
    """The tools are stand-ins that write what their command lines name."""

    def run_tool(command, folder, *listeners):
        for option in ("--bit", "--svf"):
            if option in command:
                (folder / command[command.index(option) + 1]).write_text(option)
        (folder / "top.tim").write_text("log")
        return subprocess.CompletedProcess(command, 0, "")

    monkeypatch.setattr(flow, "run_tool", run_tool)
    usage = {"logic cells": None, "block RAMs": None}
    monkeypatch.setattr(flow, "_route", lambda *arguments: (usage, 99))
    board, pins = find_board(name), panel_pins()
    clock_hz = board.target.clocks_hz[0]
    result = flow.build(board, Toy(pins), pins=pins, clock_hz=clock_hz, out=Path("out"))
    kept = {file.name for file in Path("out").iterdir()}
    assert kept == {"top.bit", "top.tim", "top.svf", "top-openocd.cfg"}

    install("openocd", then='/bin/cp "$2" settings')
    program(board, result.bitstream)
    assert "jtag newtap ecp5" in Path("settings").read_text()
    assert "top.svf" in Path("called").read_text()
