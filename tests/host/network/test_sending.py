"""send, status and Link over Ethernet, against stand-ins for the cards."""

import errno
import io
import re
import socket
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from host.mapping.viewer import say_what_is_lit
from host.network.stand_ins import HEADER, FakeSocket, serving
from ledscan import Description, InputError
from ledscan.inputs.ethernet.protocol import Drop
from ledscan.inputs.protocol import Request
from ledscan.wall import split_wall
from ledscan_boards.system import load_design
from ledscan_host import Link, LinkError
from ledscan_host.link import network, udp

WALL = {"across": 3, "down": 2}


@pytest.fixture
def describe(toml):
    """A card of 32x16 pixels, which take two packets."""

    def write(input=(), **tables):
        return toml(
            panel={"width": 32, "height": 16, "scan_lines": 8, "chains": 2},
            input={"kind": "ethernet", "ip": "192.0.2.10", **dict(input)},
            board={"name": "colorlight-5a75b-r7"},
            **tables,
        )

    return write


@pytest.fixture
def wire(monkeypatch):
    """No socket is opened, and no name is looked up."""
    wire = SimpleNamespace(log=[], errors={})

    def no_such_name(name):
        raise socket.gaierror

    monkeypatch.setattr(socket, "socket", lambda *_: FakeSocket(wire.log, wire.errors))
    monkeypatch.setattr(socket, "gethostbyname", no_such_name)
    return wire


def cards_of(path):
    return serving([card.plan for card in split_wall(load_design(Description.load(path)).plan)])


def hosts(cards):
    return ",".join(card.host for card in cards)


def noise(width, height):
    picture = np.random.default_rng(1).integers(0, 256, (height, width, 3), np.uint8)
    Image.fromarray(picture).save("noise.png")
    return picture


def test_send_waits_for_the_brightness_and_for_the_last_frame(ledscan, describe):
    path = describe({"first_channel": 1001}, color={"brightness": 1.0})
    picture = noise(32, 16)
    with cards_of(path) as [card]:
        card.deaf_for, card.late_for, card.earlier = 1, 2, 70
        result = ledscan(
            "send", path, "noise.png", "--host", card.host, "--brightness", 0.2, "--json"
        )
    assert (result.status, result.facts["frames_shown"], result.err) == (0, 1, "")
    assert (card.shown, card.brightness) == ([picture.tobytes()], 51)


def test_sixteen_bits_go_high_byte_first_and_the_host_can_dim(describe):
    path = describe(color={"bits": 16})
    with cards_of(path) as [card], Link(path, host=card.host) as link:
        link.show(np.full((16, 32, 3), 0x1234, np.uint16))
        link.show(np.full((16, 32, 3), 0x56, np.uint8))
        link.set_brightness(0.5)
        link.show(np.full((16, 32, 3), 0x80, np.uint8))
    assert card.shown == [pair * 1536 for pair in (b"\x12\x34", b"\x56\x56", b"\x40\x40")]


def test_each_card_of_a_wall_gets_its_part(ledscan, describe):
    path, picture = describe({"first_channel": 7}, wall=WALL), noise(96, 32)
    with cards_of(path) as cards:
        cards[4].earlier = 9
        result = ledscan("send", path, "noise.png", "--host", hosts(cards), "--json")
    assert (result.status, result.facts["frames_shown"]) == (0, 1)
    assert [card.first for card in cards] == [6 + 1536 * n for n in range(6)]
    parts = [picture[y : y + 16, x : x + 32].tobytes() for y in (0, 16) for x in (0, 32, 64)]
    assert [card.shown for card in cards] == [[part] for part in parts]


def test_a_wall_swaps_together_from_its_first_frame_on(describe, wire):
    with Link(describe(wall=WALL)) as link:
        for _ in range(2):
            link.show(np.zeros((32, 96, 3), np.uint8))
    everyone = [(f"192.0.2.{10 + n}", 4048) for n in range(6)]
    push, first, last = (0x41, 0, 0), (0x40, 0, 1440), (0x40, 1440, 96)
    steps = [push, first, last, push, first, last, push]
    heard = [(to, *HEADER.unpack_from(packet)) for to, packet in wire.log]
    assert [(h[0], (h[1], *h[5:])) for h in heard] == [(to, s) for s in steps for to in everyone]


def test_frames_keep_the_panels_pace_though_every_sleep_is_too_long(describe, wire, monkeypatch):
    clock, starts = SimpleNamespace(now=0.0), []

    def sleep(seconds):
        clock.now += seconds + 1e-4

    monkeypatch.setattr(network, "time", SimpleNamespace(monotonic=lambda: clock.now, sleep=sleep))
    with Link(describe()) as link:
        for _ in range(102):
            link.show(np.zeros((16, 32, 3), np.uint8))
            starts.append(clock.now)
    assert 100 / (starts[-1] - starts[1]) == pytest.approx(link.plan.max_frame_rate_hz, rel=1e-6)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ([], [("192.0.2.10", 4048), ("192.0.2.11", 4048)]),
        (["--card", 2], [("192.0.2.11", 4048)]),
        (["--host", "198.51.100.7:99"], [("198.51.100.7", 99), ("198.51.100.8", 99)]),
        (["--host", "192.0.2.9, 192.0.2.3:5"], [("192.0.2.9", 4048), ("192.0.2.3", 5)]),
    ],
)
def test_where_the_frames_go(ledscan, describe, wire, flags, expected):
    noise(4, 4)
    result = ledscan("send", describe(wall={"down": 2}), "noise.png", "--one-way", *flags)
    assert result.status == 0
    assert list(dict.fromkeys(to for to, _ in wire.log)) == expected


def test_a_card_out_of_reach_does_not_stop_the_wall(ledscan, describe, wire):
    noise(4, 4)
    wire.errors["192.0.2.10"] = OSError(errno.EHOSTUNREACH, "No route to host")
    result = ledscan("send", describe(wall={"down": 2}), "noise.png", "--one-way")
    assert result.status == 1
    assert "192.0.2.10 cannot be reached (No route to host)" in result.out
    assert [len(packet) for _, packet in wire.log] == [10, 1450, 106, 10]
    assert ledscan("send", describe(), "noise.png", "--one-way").status == 1


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--host", "192.0.2"], "is no IPv4 address"),
        (["--host", "nowhere.invalid"], "no known name"),
        (["--host", "192.0.2.1:65536"], "a port from 1 to 65535"),
        (["--host", "192.0.2.1:0"], "a port from 1 to 65535"),
        (["--host", ""], "give an address"),
        (["--host", "udp://192.0.2.1"], "give an address"),
        (["--host", "239.255.0.1"], "not the address of one device"),
        (["--host", "255.255.255.255"], "not the address of one device"),
        (["--host", "0.0.0.0"], "not the address of one device"),
        (["--host", "192.0.2.1,192.0.2.1:4048"], "192.0.2.1 is there twice"),
        (["--host", "192.0.2.1,192.0.2.2,192.0.2.3"], "one for each of 2"),
        (["--port", "COM4"], "give --host"),
        (["--card", 3], "from 1 to 2"),
        (["--write-eeprom"], "no EEPROM can be written from the network"),
    ],
)
@pytest.mark.first_case
def test_what_is_refused(ledscan, describe, wire, flags, words):
    result = ledscan("status", describe(wall={"down": 2}), *flags)
    assert (result.status, wire.log) == (2, [])
    assert words in result.err


def test_a_serial_design_takes_no_host(toml, wire):
    with pytest.raises(InputError, match="give --port"):
        Link(toml(), host="127.0.0.1:9")


@pytest.mark.parametrize(
    ("cause", "count", "shown", "advice"),
    [
        (Drop.UNSUPPORTED, 5000, 0, None),
        (Drop.OUTSIDE, 3, 0, "that `ledscan plan` prints"),
        (Drop.OUTSIDE, 3, 1, None),
        (Drop.FRAME_CHECK, 3, 299, "another cable"),
        (Drop.FRAME_CHECK, 3, 300, None),
    ],
)
def test_status_gives_drops_by_cause(ledscan, describe, cause, count, shown, advice):
    path, name = describe(), cause.name.lower()
    with cards_of(path) as [card]:
        card.drops[cause], card.earlier = count, shown
        result = ledscan("status", path, "--host", card.host)
    assert f"{name}: {count:,}" in result.out and "gigabit" in result.out
    assert result.status == (1 if advice else 0)
    assert (advice or "No problem found.") in result.out


def test_a_slow_link_and_the_causes_of_a_later_release(ledscan, describe):
    with cards_of(path := describe()) as [card]:
        card.link, card.drops = 2, [0] * 16 + [4]
        result = ledscan("status", path, "--host", card.host, "--json")
    assert (result.status, result.facts["link"]) == (1, "100 Mbit/s")
    assert list(result.facts["drops"].items())[-2:] == [("rate_limit", 0), ("cause_16", 4)]


@pytest.mark.parametrize(
    ("garble", "words"),
    [
        (lambda reply: reply[:11] + bytes([reply[11] ^ 1]) + reply[12:], "is silent"),
        (lambda reply: reply[:40], "another device"),
        (lambda reply: b"?", "another device"),
    ],
)
def test_nothing_is_well_without_the_right_answer(ledscan, describe, garble, words):
    with cards_of(path := describe()) as [card]:
        card.garble = garble
        result = ledscan("status", path, "--host", card.host, "--timeout", 0.2)
    assert (result.status, result.out) == (1, "")
    assert words in result.err


def test_an_unconfirmed_brightness_is_an_error(describe):
    path = describe(color={"brightness": 1.0})
    with cards_of(path) as [card], Link(path, host=card.host, timeout_s=0.05) as link:
        card.deaf_for = 99
        with pytest.raises(LinkError, match="is silent"):
            link.set_brightness(0.5)


def test_status_and_send_name_a_silent_and_a_misplaced_card(ledscan, describe):
    path = describe(wall={"across": 3})
    noise(4, 4)
    with cards_of(path) as cards:
        cards[2].deaf_for = 99
        flags = "--host", hosts([cards[1], cards[0], cards[2]]), "--timeout", 0.3
        result = ledscan("status", path, *flags, "--json")
        text = ledscan("status", path, *flags).out
        sent = ledscan("send", path, "noise.png", *flags)
    first, second, third = result.facts["problems"]
    assert "This is card 2" in first and "This is card 1" in second
    assert third.startswith(f"Card 3 at {cards[2].host} is silent")
    assert [card["status"] is None for card in result.facts["cards"]] == [False, False, True]
    assert (result.status, result.facts["link"], result.facts["dead_leds"]) == (1, None, None)
    assert "no answer" in text and "No problem" not in text
    assert (sent.status, [len(card.shown) for card in cards]) == (1, [1, 1, 1])
    assert "Card 3" in sent.out


def test_an_empty_pipe_is_no_success(ledscan, describe, monkeypatch):
    path = describe()
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=io.BytesIO()))
    with cards_of(path) as [card]:
        result = ledscan("send", path, "-", "--host", card.host)
    assert result.status == 2
    assert "standard input is empty" in result.err


@pytest.mark.thorough
def test_map_works_on_one_card_of_a_wall(ledscan, describe):
    path = describe(wall={"across": 2})
    with cards_of(path) as [_, card]:
        flags = ["map", path, "--host", card.host, "--out", "new.toml", "--no-page"]
        assert "--card N" in ledscan(*flags).err
        command = [sys.executable, "-m", "ledscan_host", *flags, "--card", "2"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(command, text=True, **pipes) as mapper:
            sketch = []
            for line in mapper.stdout:
                if re.fullmatch(r"[.RGYBMCW]{32}\n", line):
                    sketch.append([".RGYBMCW".index(letter) for letter in line.strip()])
                elif re.match(r"\d+\. ", line):
                    expected = np.array(sketch)[..., None] >> np.arange(3) & 1 if sketch else None
                    light, sketch = np.frombuffer(card.shown[-1], np.uint8).reshape(16, 32, 3), []
                    print(say_what_is_lit(light, expected), file=mapper.stdin, flush=True)
    assert mapper.returncode == 0
    assert Description.load("new.toml") == Description.load(path)


def test_samples_are_put_in_order_and_end_at_a_gap():
    answer = udp.Answer()
    for offset, data in (2, b"cd"), (0, b"ab"), (2, b"cd"), (6, b"gh"):
        reply = HEADER.pack(0x44, 0, 0, 76, offset, 4) + b"\0\7" + data
        answer.take(reply, Request.SELF_TEST, 7)
    assert answer.samples == b"abcd"
