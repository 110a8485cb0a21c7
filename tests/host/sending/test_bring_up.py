"""`send`'s patterns, and the search for the port."""

from types import SimpleNamespace

import numpy as np
import pytest
import serial
from serial.tools import list_ports

from ledscan_host import Link
from ledscan_host.cli import main
from ledscan_host.link import line

PANEL = '[panel]\nchip = "tlc5958"\nwidth = 16\nheight = 8\nscan_lines = 8\n'


@pytest.fixture
def send(tmp_path, monkeypatch, capsys):
    """Runs `send` with these ports plugged in, and notes what it opens and shows."""

    def run(*flags, ports=(), more=""):
        seen = SimpleNamespace(opened=[], frames=[])

        def opening(plan, name):
            seen.opened.append(name)
            return SimpleNamespace(close=lambda: None)

        monkeypatch.setattr(list_ports, "comports", lambda: list(ports))
        monkeypatch.setattr(serial, "serial_for_url", None)
        monkeypatch.setattr(line, "_open_port", opening)
        monkeypatch.setattr(Link, "show", lambda self, picture: seen.frames.append(picture))
        (path := tmp_path / "panel.toml").write_text(PANEL + more)
        seen.status = main(["send", str(path), "--one-way", "--fps", "1e5", *flags])
        seen.said = capsys.readouterr().err
        return seen

    return run


def port(device, pid=0x6010, location=None, serial_number=None, vid=0x0403):
    return SimpleNamespace(**locals())


LINUX = [port("/dev/ttyUSB0", location="1-2:1.0"), port("/dev/ttyUSB1", location="1-2:1.1")]
MAC = [port(f"/dev/cu.usbserial-ib1{n}", location="20-1") for n in "01"]
WINDOWS = [port("COM7", serial_number="IB12A"), port("COM3", serial_number="IB12B")]
OTHERS = [port("/dev/ttyS0", None, vid=None), port("/dev/ttyUSB2", 0x6015, "1-3")]


@pytest.mark.parametrize(
    ("ports", "board", "chosen"),
    [
        (LINUX + OTHERS, "icebreaker", "/dev/ttyUSB1"),
        (LINUX + OTHERS, "ulx3s-25f", "/dev/ttyUSB2"),
        (MAC, "icebreaker", "/dev/cu.usbserial-ib11"),
        (WINDOWS, "icebreaker", "COM3"),
    ],
)
def test_the_boards_own_bridge_is_found(send, ports, board, chosen):
    seen = send("--grid", "--board", board, ports=ports)
    assert (seen.status, seen.opened) == (0, [chosen])
    assert chosen in seen.said


@pytest.mark.parametrize(
    ("ports", "more", "why"),
    [
        (OTHERS + LINUX[:1], "", "not to be plugged in"),
        ([*LINUX, port("/dev/ttyUSB5", location="1-4:1.1")], "", "ttyUSB1 and /dev/ttyUSB5"),
        ([port("COM3"), port("COM4")], "", "does not say"),
        (LINUX, '[board]\nname = "colorlight-5a75b-r7"', "no known USB serial bridge"),
        (LINUX, '[input]\nkind = "spi"', "SPI"),
    ],
)
def test_no_port_is_opened_on_a_guess(send, ports, more, why):
    seen = send("--grid", ports=ports, more=more)
    assert (seen.status, seen.opened) == (2, [])
    assert why in seen.said
    assert "--port" in seen.said


def test_patterns(send):
    def frames(*flags):
        return np.array(send("--port", "P", *flags).frames)

    assert (frames("--solid", "green") == (0, 255, 0)).all()
    [ramps] = frames("--ramps")
    assert (ramps[::2, -1] // 65535).tolist() == [[1, 1, 1], [1, 0, 0], [0, 1, 0], [0, 0, 1]]
    assert (ramps[0, :, 0] == np.arange(16) * 4369).all()
    [grid] = frames("--grid", "--color", "1,2,3")
    assert (grid[:, [0, 8, 15]] == (1, 2, 3)).all()
    assert not grid[1:7, 9:15].any()
    assert (frames("--walk")[..., 0].reshape(128, 128) == 255 * np.eye(128)).all()
    text = frames("--text", "Hi")
    assert text[0, :, -1].any()
    assert not text[-1].any()
    assert (text[1:, :, :-1] == text[:-1, :, 1:]).all()


@pytest.mark.parametrize(
    "flags",
    [
        [],
        ["--grid", "a.png"],
        ["--solid", "300,0,0"],
        ["--solid", ""],
        ["--ramps", "--color", "red"],
        ["--text", " "],
        ["--text", "\N{SNOWMAN}"],
    ],
)
def test_bad_patterns_are_refused_before_the_port_is_opened(send, flags):
    seen = send("--port", "P", *flags)
    assert (seen.status, seen.opened) == (2, [])
