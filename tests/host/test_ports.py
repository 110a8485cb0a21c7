"""The host's end of the wire, against stand-ins for what each system does to it."""

import array
import ctypes
import errno
import fcntl
import os
import struct
import termios
import threading
import time
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
import serial
from PIL import Image
from serial import serialposix

from helpers import random_picture
from ledscan import Description, InputError
from ledscan_boards.system import load_design
from ledscan_host import Link, LinkError
from ledscan_host.link import line, spi
from ledscan_host.link.port import Port
from ledscan_sim.board.senders import send_spi
from ledscan_sim.board.serve import Server
from ledscan_sim.trace import Changes
from released.fake_board import FakeBoard, plain_replies
from serial_host import Host


@pytest.fixture
def terminal():
    near, far = os.openpty()
    yield SimpleNamespace(near=near, far=far, name=os.ttyname(far))
    os.close(near), os.close(far)


def failing(error):
    def fail(*arguments):
        raise error

    return fail


@pytest.mark.skipif(not hasattr(serialposix, "TCGETS2"), reason="needs Linux")
@pytest.mark.parametrize("baud", [115_200, 6_000_000])
def test_any_rate_is_set_where_glibc_refuses_pyserials_placeholder(terminal, monkeypatch, baud):
    def tcsetattr(descriptor, when, settings, real=termios.tcsetattr):
        if settings[5] == serialposix.BOTHER:
            raise termios.error(errno.EINVAL, "Invalid argument")
        real(descriptor, when, settings)

    monkeypatch.setattr(termios, "tcsetattr", tcsetattr)
    with closing(Port(terminal.name, baud)) as port:
        port.write(b"\n\xff", time.monotonic() + 60)
        settings = array.array("i", [0] * 64)
        fcntl.ioctl(terminal.far, serialposix.TCGETS2, settings)
    assert (settings[10], os.read(terminal.near, 9)) == (baud, b"\n\xff")


def test_only_a_pseudo_terminal_may_refuse_the_rate(terminal, monkeypatch):
    refusal = OSError(errno.ENOTTY, "Inappropriate ioctl for device")
    monkeypatch.setattr(serial.Serial, "_set_special_baudrate", failing(refusal))
    with closing(Port(terminal.name, 6_000_000)) as port:
        port.write(b"x", time.monotonic() + 60)
    assert os.read(terminal.near, 9) == b"x"
    monkeypatch.setattr(os.path, "realpath", lambda name: "/dev/ttyUSB0")
    with pytest.raises(InputError, match="cannot run at 6,000,000 baud"):
        Port(terminal.name, 6_000_000)


def test_an_open_port_is_never_set_up_again(terminal, toml, monkeypatch):
    with Link(toml(), terminal.name, timeout_s=0.05) as link:
        monkeypatch.setattr(serial.Serial, "_reconfigure_port", failing(AssertionError()))
        link.show(np.zeros((2, 16, 3), np.uint8))
        with pytest.raises(LinkError, match="is silent"):
            link.status()


def test_status_gives_up_on_a_port_that_takes_nothing(terminal, toml):
    with Link(toml(), terminal.name, timeout_s=0.05) as link:
        termios.tcflow(terminal.far, termios.TCOOFF)
        with pytest.raises(LinkError, match="takes no more data"):
            link.status()


@pytest.mark.parametrize("limits", [(0.3, np.inf), (3600, 0.3)], ids=["each answer", "in all"])
def test_status_gives_up_on_a_board_that_answers_only_once(toml, limits):
    panel = toml(panel={"read_back": True})
    checksum = load_design(Description.load(panel)).plan.fingerprint
    # This board answers a self-test with the code of a status, which is no answer to it.
    board = FakeBoard(plain_replies(f"{checksum:x}"))
    answer = board._answer
    board._answer = lambda code, tag: answer(1, tag)
    with board, Link(panel, board.url, timeout_s=limits[0]) as link:
        assert link.status(self_test=False).stray_bytes is None
        with pytest.raises(LinkError, match="did not finish its test in time"):
            link.status(within_s=limits[1])


@pytest.mark.thorough
def test_the_socket_is_busy_while_a_program_has_the_terminal(compiler, ledscan, toml):
    panel, stop = toml(color={"brightness": 1}), threading.Event()
    host = Host(load_design(Description.load(panel)).plan, "cxxrtl")
    with closing(Server(host.board)) as server:

        def serve():
            while not stop.is_set():
                server.step()

        thread = threading.Thread(target=serve)
        thread.start()
        try:
            with Link(panel, server.port):
                busy = ledscan("status", panel, "--port", server.url, "--timeout", 60)
            free = ledscan("status", panel, "--port", server.url, "--timeout", 60)
        finally:
            stop.set()
            thread.join()
    assert (busy.status, "is busy" in busy.err, free.status) == (2, True, 0)


class Spidev:
    """Linux's spidev, with a simulated board on its wires and the board's time as the clock."""

    LOCK_EX, LOCK_NB, flock = fcntl.LOCK_EX, fcntl.LOCK_NB, staticmethod(fcntl.flock)

    def __init__(self, host, bufsiz):
        self.host, self.bufsiz, self.mode = host, bufsiz, 3
        self.selected, self.periods, self.calls_left = False, [], np.inf

    def ioctl(self, descriptor, request, argument):
        assert (request >> 30, request >> 8 & 255) == (1, ord("k"))
        assert request >> 16 & 0x3FFF == len(argument)
        if request & 255 == 1:
            self.mode = argument[0]
            return
        tx, rx, size, hz, delay, bits, cs_change, *rest = struct.unpack("=QQIIHBBBBBB", argument)
        assert (request & 255, self.mode, rx, delay, bits, rest) == (0, 0, 0, 0, 8, [0] * 4)
        if -(-size // 128) * 128 > self.bufsiz:
            raise OSError(errno.EMSGSIZE, "Message too long")
        self.calls_left -= 1
        if self.calls_left == -1:
            raise KeyboardInterrupt
        data = ctypes.string_at(tx, size)
        if not self.selected:
            self.periods.append(b"")
        self.periods[-1] += data
        self.selected = bool(cs_change)

        def transfer(start):
            made = send_spi(data, hz, start)
            if cs_change:
                made.pins["spi_cs_n"] = Changes(np.array([start]), np.array([0]))
            return made

        if self.host:
            self.host.end = self.host.board.queue(transfer, 1_000_000)
            self.host.bench.run(self.host.end - self.host.bench.cycle)

    def monotonic(self):
        return self.host.bench.time_ps / 1e12

    def sleep(self, seconds):
        self.host.bench.run(int(seconds * self.host.plan.clock_hz))


@pytest.fixture
def spidev(tmp_path, monkeypatch):
    def make(host=None, bufsiz=4096):
        kernel = Spidev(host, bufsiz)
        kernel.path = tmp_path / "spidev0.0"
        kernel.path.touch()
        monkeypatch.setattr(spi, "fcntl", kernel)
        if host:
            monkeypatch.setattr(line, "time", kernel)
        return kernel

    return make


@pytest.mark.thorough
def test_spi_frames_longer_than_the_kernels_buffer_all_show(compiler, toml, spidev):
    size = {"width": 64, "height": 32, "scan_lines": 32}
    port = {"kind": "spi", "test_pattern": False}
    panel = toml(panel=size, input=port, color={"brightness": 1}, timing={"max_sclk_mhz": 12.5})
    host = Host(load_design(Description.load(panel)).plan, "cxxrtl")
    kernel, pictures = spidev(host), [random_picture(host.plan, n) & 0xFC for n in range(4)]
    with Link(panel, str(kernel.path)) as link:
        for picture in pictures:
            link.show(picture)
        np.testing.assert_array_equal(host.seen(), pictures)
        link.set_brightness(64 / 255)
    np.testing.assert_array_equal(host.seen()[-1], pictures[-1] // 4)


@pytest.mark.parametrize("bufsiz", [4096, 5000, 65536, 1 << 20])
def test_send_puts_a_frame_in_one_period_of_chip_select(ledscan, toml, spidev, bufsiz):
    size = {"width": 256, "height": 96, "scan_lines": 32, "chains": 6}
    board, timing = {"name": "ulx3s-85f"}, {"frame_rate_hz": 10}
    panel = toml(panel=size, input={"kind": "spi"}, board=board, timing=timing)
    picture = np.random.default_rng(0).integers(0, 256, (96, 256, 3), np.uint8)
    Image.fromarray(picture).save("still.png")
    kernel = spidev(bufsiz=bufsiz)
    result = ledscan("send", panel, "still.png", "--port", kernel.path, "--json")
    assert (result.status, result.facts["frames_shown"]) == (0, None)
    assert (kernel.periods, kernel.selected) == ([b"", picture.tobytes()], False)


def test_an_interrupted_spi_frame_is_ended(spidev):
    kernel = spidev()
    with closing(spi.SpiPort(str(kernel.path), 1_000_000)) as port:
        kernel.calls_left = 1
        with pytest.raises(KeyboardInterrupt):
            port.write(bytes(10_000))
    assert (len(kernel.periods[-1]), kernel.selected) == (4096, False)


@pytest.mark.parametrize(
    ("kind", "name", "message"),
    [
        ("spi", "spidev9.9", "does not exist; turn SPI on"),
        ("spi", "spidev0.0", "is no SPI device"),
        ("spi", "ttyUSB0", "give a port such as /dev/spidev0.0"),
        ("uart", "spidev0.0", "is an SPI device; give the serial port"),
    ],
)
def test_a_port_of_the_wrong_kind(toml, tmp_path, kind, name, message):
    (tmp_path / "spidev0.0").touch()
    with pytest.raises(InputError, match=message):
        Link(toml(input={"kind": kind}), str(tmp_path / name))
