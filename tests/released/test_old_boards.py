"""A board that carries a bitstream of release 1 works with today's `send` and `status`."""

import json
import tomllib
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image
from serial.urlhandler import protocol_socket

from released import fake_board, observe
from released.fake_board import FakeBoard
from released.observe import INPUTS

DESCRIPTIONS, BOARDS = observe.recorded("descriptions"), observe.recorded("boards")
ANSWERING = [name for name, entry in DESCRIPTIONS.items() if entry["checksum"]]
# These have the files, lists and chip keys that a checksum could easily treat another way.
QUICK = ("examples/others/", "examples/tlc5958/hexagon", "examples/tlc5958/true-color")


@pytest.fixture(autouse=True)
def close_sockets_at_once(monkeypatch):
    """pyserial otherwise sleeps for 0.3 s after each connection."""
    monkeypatch.setattr(protocol_socket, "time", SimpleNamespace(sleep=lambda seconds: None))


def replies_of(name):
    if name in BOARDS:
        return BOARDS[name]["replies"]
    checksum = DESCRIPTIONS[name]["checksum"]
    return fake_board.plain_replies(checksum) if checksum else {}


def send(name, folder, *options, bits=8):
    """Send a picture of noise. Returns it, the board, and the command's JSON."""
    panel = tomllib.loads((INPUTS / name).read_text("utf-8"))["panel"]
    shape = panel["height"], panel["width"], 3
    picture = np.random.default_rng(1).integers(0, 256, shape, np.uint8)
    Image.fromarray(picture).save(folder / "noise.png")
    sizes = {"pixels": picture.size // 3, "frame_bytes": picture.size * bits // 8}
    with FakeBoard(replies_of(name), **sizes) as board:
        arguments = INPUTS / name, folder / "noise.png", "--port", board.url, *options
        facts = observe.facts("send", *arguments)
    assert board.stray == b""
    return picture, board, facts


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=() if n.startswith(QUICK) else pytest.mark.thorough) for n in ANSWERING],
)
def test_the_checksum_of_a_description(name):
    with FakeBoard(fake_board.plain_replies(DESCRIPTIONS[name]["checksum"])) as board:
        facts = observe.facts("status", INPUTS / name, "--port", board.url, "--no-test")
    assert facts["same_description"] is True


def test_another_checksum_is_noticed():
    with FakeBoard(replies_of("currents/tlc5958-15.toml")) as board:
        description = INPUTS / "currents/tlc5958-2.toml"
        facts = observe.facts("status", description, "--port", board.url, status=1)
    assert facts["same_description"] is False


@pytest.mark.parametrize(
    ("case", "option"),
    [
        pytest.param(case, option, marks=pytest.mark.thorough if option == "--no-test" else ())
        for case in BOARDS
        for option in BOARDS[case]["status"]
    ],
)
def test_status_finds_what_release_1_found(case, option):
    expected = BOARDS[case]["status"][option]
    with FakeBoard(BOARDS[case]["replies"]) as board:
        arguments = INPUTS / case.split()[0], "--port", board.url, *option.split()
        facts = observe.facts("status", *arguments, status=expected["exit"])
    assert board.stray == b""
    assert observe.key_paths(facts) >= observe.key_paths(expected["facts"])
    for key, value in expected["facts"].items():
        if key == "problems":
            # Their wording may change.
            assert len(facts[key]) == len(value), json.dumps(facts[key])
        elif key == "dead_leds" and value == [] and facts["untested_chains"]:
            # Release 1 wrongly said "none" of LEDs that it had not tested.
            assert facts[key] is None
        else:
            assert without_new_keys(facts[key], value) == value, key

    codes = [code for code, _ in board.commands]
    assert codes.count(fake_board.WRITE_EEPROM) == (option == "--write-eeprom")
    assert codes.count(fake_board.SELF_TEST) == (option != "--no-test")


def without_new_keys(found, released):
    if released and isinstance(released, list) and isinstance(released[0], dict):
        return [{key: entry[key] for key in released[0]} for entry in found]
    return found


@pytest.mark.parametrize(
    "name",
    [
        "faults/tlc5958.toml",
        "faults/tlc5902.toml",
        "examples/tlc5958/hexagon.toml",
        # Its frame is too long for TPM2.
        "boards/ulx3s-85f.toml",
    ],
)
def test_send_delivers_the_pixels(name, tmp_path):
    picture, board, facts = send(name, tmp_path)
    assert board.frames == [picture.tobytes()]
    assert (facts["frames_sent"], facts["frames_shown"], facts["frames_dropped"]) == (1, 1, 0)
    assert set(facts) >= set(observe.recorded("commands")["send"])


def test_send_with_16_bits_and_a_dimmer(tmp_path):
    name = "examples/tlc5958/true-color.toml"
    picture, board, _ = send(name, tmp_path, "--brightness", 0.2, bits=16)
    assert board.frames == [np.repeat(picture, 2).tobytes()]
    assert (fake_board.BRIGHTNESS, 51) in board.commands


def test_send_expects_no_answer_from_an_icestick(tmp_path):
    picture, board, _ = send("boards/icestick.toml", tmp_path)
    assert board.frames == [picture.tobytes()]


@pytest.mark.parametrize("case", BOARDS)
def test_the_fake_board_answers_an_unknown_command_as_the_gateware_did(case):
    with FakeBoard(BOARDS[case]["replies"]) as board:
        with protocol_socket.Serial(board.url, timeout=fake_board.PATIENCE_S) as port:
            port.write(fake_board.command(0x7F, 0))
            assert [port.read(fake_board.REPLY_BYTES).hex()] == BOARDS[case]["unknown"]
