"""A board that carries a released bitstream works with today's `send` and `status`."""

import tomllib
from types import SimpleNamespace

import pytest
from serial.urlhandler import protocol_socket

from released import fake_board, observe
from released.fake_board import FakeBoard
from released.releases import each, each_release

# These have the files, lists and chip keys that a checksum could easily treat another way.
QUICK = ("examples/others/", "examples/tlc5958/hexagon", "examples/tlc5958/true-color")
QUICK += ("examples/color-groups", "examples/fm6353", "examples/mbi5153", "currents/tlc5958-dither")


@pytest.fixture(autouse=True)
def close_sockets_at_once(monkeypatch):
    """pyserial otherwise sleeps for 0.3 s after each connection."""
    monkeypatch.setattr(protocol_socket, "time", SimpleNamespace(sleep=lambda seconds: None))


def replies_of(release, name):
    if name in (boards := release.recorded("boards")):
        return boards[name]["replies"]
    checksum = release.recorded("descriptions")[name]["checksum"]
    return fake_board.plain_replies(checksum) if checksum else {}


def send(release, name, folder, *options):
    """Send a picture of noise, which must arrive. Returns the board and the command's JSON."""
    description = release.inputs / name
    panel = tomllib.loads(description.read_text("utf-8"))["panel"]
    [frame] = observe.noise(description, folder)
    sizes = {"pixels": panel["width"] * panel["height"], "frame_bytes": len(frame)}
    with FakeBoard(replies_of(release, name), **sizes) as board:
        arguments = description, folder / "noise.png", "--port", board.url, *options
        facts = observe.facts("send", *arguments)
    assert board.stray == b""
    assert board.frames == [frame]
    return board, facts


def answering(release):
    descriptions = release.recorded("descriptions")
    return [name for name, entry in descriptions.items() if isinstance(entry["checksum"], str)]


def named(*endings):
    """Those of a release's descriptions whose names end so."""
    return lambda release: [n for n in release.recorded("descriptions") if n.endswith(endings)]


@each(answering, quick=QUICK)
def test_the_checksum_of_a_description(release, case):
    checksum = release.recorded("descriptions")[case]["checksum"]
    with FakeBoard(fake_board.plain_replies(checksum)) as board:
        facts = observe.facts("status", release.inputs / case, "--port", board.url, "--no-test")
    assert facts["same_description"] is True


@each(named("currents/tlc5958-2.toml"))
def test_another_checksum_is_noticed(release, case):
    with FakeBoard(replies_of(release, "currents/tlc5958-15.toml")) as board:
        facts = observe.facts("status", release.inputs / case, "--port", board.url, status=1)
    assert facts["same_description"] is False


def status_commands(release):
    """The cases ``OPTION: BOARD``, where the option may be empty."""
    boards = release.recorded("boards")
    return [f"{option}: {case}" for case in boards for option in boards[case]["status"]]


@each(status_commands, quick=(":", "--write-eeprom"))
def test_status_finds_what_the_release_found(release, case):
    option, name = case.split(": ")
    recording = release.recorded("boards")[name]
    with FakeBoard(recording["replies"]) as board:
        arguments = release.inputs / name.split()[0], "--port", board.url, *option.split()
        facts = observe.facts("status", *arguments, status=recording["status"][option]["exit"])
    assert board.stray == b""
    expected = observe.findings(recording["status"][option]["facts"])
    if release.name == "release1" and expected["dead_leds"] == [] and facts["untested_chains"]:
        # It wrongly said "none" of LEDs that it had not tested.
        expected["dead_leds"] = None
    assert not observe.changes(expected, observe.findings(facts))

    codes = [code for code, _ in board.commands]
    assert codes.count(fake_board.WRITE_EEPROM) == (option == "--write-eeprom")
    assert codes.count(fake_board.SELF_TEST) == (option != "--no-test")


# The frame of ulx3s-85f.toml is too long for TPM2.
@each(
    named(
        "faults/tlc5958.toml",
        "faults/tlc5902.toml",
        "hexagon.toml",
        "85f.toml",
        "faults/icn2053.toml",
    )
)
def test_send_delivers_the_pixels(release, case, tmp_path):
    _, facts = send(release, case, tmp_path)
    assert (facts["frames_sent"], facts["frames_shown"], facts["frames_dropped"]) == (1, 1, 0)
    assert set(facts) >= set(release.recorded("commands")["send"])


@each(named("true-color.toml"))
def test_send_with_16_bits_and_a_dimmer(release, case, tmp_path):
    board, _ = send(release, case, tmp_path, "--brightness", 0.2)
    assert (fake_board.BRIGHTNESS, 51) in board.commands


@each(named("tlc5940-adjustable.toml"))
def test_send_with_a_current_gain(release, case, tmp_path):
    board, _ = send(release, case, tmp_path, "--current-gain", 0.5)
    # The argument's upper four bits, plus one, are the 16ths of the current.
    assert (dict(board.commands)[fake_board.CURRENT_GAIN] >> 4) + 1 == 8


@each_release
def test_send_expects_no_answer_from_an_icestick(release, tmp_path):
    _, facts = send(release, "boards/icestick.toml", tmp_path)
    assert facts["frames_sent"] == 1


@each("boards")
def test_the_fake_board_answers_an_unknown_command_as_the_gateware_did(release, case):
    recording = release.recorded("boards")[case]
    with FakeBoard(recording["replies"]) as board:
        with protocol_socket.Serial(board.url, timeout=fake_board.PATIENCE_S) as port:
            port.write(fake_board.command(0x7F, 0))
            assert [port.read(fake_board.REPLY_BYTES).hex()] == recording["unknown"]
