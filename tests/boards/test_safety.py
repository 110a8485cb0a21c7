"""What keeps a panel and a board whole at the first power-up."""

import re
import tomllib
from pathlib import Path

import pytest
from amaranth import Module
from amaranth.build import Attrs, Pins, Resource, Subsignal
from amaranth_boards.colorlight_5a75b_r7_0 import Colorlight_5A75B_R70Platform
from amaranth_boards.ulx3s import ULX3S_25F_Platform

from boards.toys import Toy, panel_pins
from helpers import describe, line_plan
from ledscan import Controller, Description, InputError
from ledscan_boards import Pads
from ledscan_boards.catalog.board import any_board, find_board
from ledscan_boards.catalog.bridge import FT231X, FT2232H
from ledscan_boards.errors import BuildError
from ledscan_boards.flow.top import Top
from ledscan_boards.system import load_design
from ledscan_host import cli
from ledscan_host.commands import build

ROOT = Path(__file__).parents[2]
COLORLIGHT = "colorlight-5a75b-r7"


def design(name, chip_name="tlc5958", lines=8, baud=1_000_000, board=(), **tables):
    board = {"name": name, **dict(board)}
    return load_design(
        describe(16, lines, chip_name=chip_name, input={"baud": baud}, board=board, **tables)
    )


def warned(design, key):
    return " ".join(warning.message for warning in design.warnings if warning.key == key)


@pytest.mark.parametrize("chip", ["tlc5958", "tlc5940", "tlc5941"])
@pytest.mark.first_case
def test_five_volts_into_a_lower_supply(chip):
    assert "stand 3.6 V at most" in warned(design(COLORLIGHT, chip), "chip.vcc_v")
    assert warned(design(COLORLIGHT, chip, chip={"vcc_v": 4.69}), "chip.vcc_v")
    assert not warned(design(COLORLIGHT, chip, chip={"vcc_v": 4.7}), "chip.vcc_v")
    assert not warned(design("icebreaker", chip, chip={"vcc_v": 3}), "chip.vcc_v")


def test_a_subclass_of_the_colorlight_still_drives_five_volts():
    mine = type("Mine", (Colorlight_5A75B_R70Platform,), {})
    assert any_board("mine", mine).pinout.output_v == 5


@pytest.mark.parametrize(
    ("name", "chip", "tables", "needed"),
    [
        ("ulx3s-25f", "tlc5902", {}, True),
        ("ulx3s-25f", "tlc5958", {"chip": {"vcc_v": 5}}, True),
        ("ulx3s-25f", "tlc5958", {}, False),
        (COLORLIGHT, "tlc5902", {}, False),
    ],
)
def test_a_level_shifter_is_a_note_and_no_warning(name, chip, tables, needed):
    found = design(name, chip, **tables)
    assert any("level shifter" in note for note in found.wiring_notes) == needed
    assert not warned(found, "chip.vcc_v") + warned(found, "board.pins")


def test_pull_resistors_follow_the_level_at_the_pad():
    [note] = design("ulx3s-25f", "tlc5940").wiring_notes
    assert "pull blank up to 3.3 V, and gsclk, row_en down to ground." in note
    [note] = design("ulx3s-25f", "tlc5940", board={"invert": ["row_en"]}).wiring_notes
    assert "pull blank, row_en up to 3.3 V, and gsclk down to ground." in note
    [note] = design(COLORLIGHT, "tlc5940").wiring_notes
    assert "factory bitstream" in note
    assert note.endswith("high to be safe: blank.")


@pytest.mark.parametrize("folder", ["examples", "tests/released/release1/inputs/examples"])
def test_the_example_with_a_row_on_an_led_and_its_remedy(folder):
    [path] = (ROOT / folder).rglob("tlc5940.toml")
    message = warned(load_design(Description.load(path)), "board.pins")
    assert re.match("row7 is on PMOD2 pin 1, .* an LED", message)
    remedy = tomllib.loads(re.search("pins = {.*}", message)[0])
    mended = Description.from_tables(tomllib.loads(path.read_text()) | {"board": remedy})
    assert not warned(load_design(mended), "board.pins")


@pytest.mark.parametrize(
    ("name", "signal", "place", "part"),
    [
        ("icebreaker", "row_en", "PMOD2 pin 4", "a button"),
        ("icebreaker", "blank", "37", "an LED"),
        ("ulx3s-85f", "blank", "GN12", "its ESP32"),
        ("ice40-hx8k-b-evn", "row0", "B5", "an LED"),
        ("icestick", "row_en", "98", "an LED"),
    ],
)
def test_loaded_pins(name, signal, place, part):
    message = warned(design(name, "tlc5940", board={"pins": {signal: place}}), "board.pins")
    assert re.match(f"{signal} is on .* also connects to {part}", message)
    remedy = tomllib.loads(re.search("pins = {.*}", message)[0])
    assert not warned(design(name, "tlc5940", board=remedy), "board.pins")
    assert not warned(design(name, "tlc5940", board={"pins": {"vprg": place}}), "board.pins")


def test_no_trade_is_offered_onto_a_button():
    message = warned(design("icebreaker", lines=19, rows={"driver": "one-hot"}), "board.pins")
    assert "a button" in message
    assert "use fewer pins" in message


def test_build_warns_before_it_builds(tmp_path, monkeypatch, capsys):
    def stop(*arguments, **options):
        raise BuildError(f"seen so far: {capsys.readouterr().err!r}")

    monkeypatch.setattr(build, "build_plan", stop)
    assert cli.main(["build", str(ROOT / "examples/tlc5940.toml"), "--out", str(tmp_path)]) == 1
    assert re.search(r"seen so far: .*WARNING: \[board\] pins: row7", capsys.readouterr().err)


def test_flash_needs_program(capsys):
    assert cli.main(["build", str(ROOT / "examples/tlc5940.toml"), "--flash"]) == 2
    assert "give both" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "baud", "rates"),
    [
        ("icebreaker", 10_000_000, "8_000_000 or 12_000_000"),
        ("icebreaker", 7_000_000, "6_000_000 or 8_000_000"),
        ("icebreaker", 5_820_000, "5_647_059 or 6_000_000"),
        ("icestick", 10_000_000, "8_000_000 or 12_000_000"),
        ("ulx3s-25f", 2_500_000, "2_000_000 or 3_000_000"),
        ("ulx3s-25f", 1_843_200, "1_500_000 or 2_000_000"),
    ],
)
def test_a_rate_that_the_bridge_cannot_make(name, baud, rates):
    with pytest.raises(InputError, match=rf"\[input\] baud = {baud}: .* use {rates}$"):
        design(name, baud=baud)


@pytest.mark.parametrize("bridge", [FT2232H, FT231X])
def test_usual_rates_and_named_neighbors_are_made(bridge):
    usual = [9600, 57_600, 115_200, 250_000, 460_800, 921_600, 1_000_000, 2_000_000, 3_000_000]
    assert all(map(bridge.makes, usual))
    rates = [bridge.top_baud * 8 / eighths for eighths in (8, 12, *range(16, 400))]
    for baud in range(250_000, 12_000_001, 49_999):
        assert bridge.makes(baud) == any(abs(rate / baud - 1) <= 0.02 for rate in rates)
        assert all(map(bridge.makes, bridge.neighbors(baud)))


def test_any_rate_goes_where_no_bridge_is_used():
    for found in (
        design(COLORLIGHT, baud=10_000_000),
        design("ulx3s-25f", baud=10_000_000, board={"pins": {"uart_rx": "GP20"}}),
    ):
        assert found.plan.description.input.baud == 10_000_000
    assert load_design(describe(input={"kind": "spi", "baud": 10_000_000})).assignments


def test_the_esp32_of_any_ulx3s_is_pulled_up_and_not_driven():
    board, pins = find_board("ulx3s-25f"), panel_pins()
    files = board.new_platform().prepare(Top(board, Toy(pins), pins=pins, clock_hz=25e6)).files
    for ball in ("L2", "F1"):
        assert re.search(f'SITE "{ball}";\\s*IOBUF .* PULLMODE=UP', files["top.lpf"])
        buffer = re.search(rf"(?s)module \\top\.high_{ball}\n.*?\nend", files["top.il"])[0]
        assert "connect \\oe 1'0" in buffer


def test_pads_pull_up_what_idles_high_on_an_ecp5():
    platform, controller = ULX3S_25F_Platform(), Controller(line_plan("tlc5940"))
    names = ["sclk", "xlat", "gsclk", "blank", "vprg", "dcprg", "sin", "row", "row_en"]
    pins = [
        Subsignal(
            name, Pins(f"{n}+", dir="o", conn=("gpio", 0), invert=name in ("row_en", "dcprg"))
        )
        for n, name in enumerate(names)
    ]
    platform.add_resources([Resource("panel", 0, *pins, Attrs(IO_TYPE="LVCMOS33"))])
    m = Module()
    m.submodules += [controller, Pads(controller, platform.request("panel", dir="-"))]
    lpf = platform.prepare(m).files["top.lpf"]
    pulled = re.findall(r'"panel_0__(\w+)__io" IO_TYPE=LVCMOS33 PULLMODE=UP', lpf)
    assert sorted(pulled) == ["blank", "row_en"]
