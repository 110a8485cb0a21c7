"""`check` with a plain description on traces that others made, and our pins against the cards'."""

from itertools import groupby

import numpy as np
import pytest
from PIL import Image

from helpers import describe
from ledscan_boards.system import load_design
from ledscan_sim import VirtualPanel
from ledscan_sim.board.simulated import SimulatedBoard
from sim.hub75.test_traces import TRACES, read

pytestmark = pytest.mark.skipif(not TRACES.is_dir(), reason=f"{TRACES} is absent")
thorough = pytest.mark.thorough


@pytest.fixture
def check(ledscan, toml):
    def run(name, chip, width, height, lines, /, **tables):
        panel = {"chip": chip, "width": width, "height": height, "scan_lines": lines}
        path = toml(panel=panel, **tables)
        result = ledscan("check", path, TRACES / name, "--out", "seen.png", "--json")
        result.picture = np.asarray(Image.open("seen.png")).astype(int)
        result.rules = [violation["rule"] for violation in result.facts["violations"]]
        result.notes = " ".join(result.facts["notes"])
        first = result.facts["registers"][0]
        held = [report for name, report in first.items() if name.startswith("reg")]
        result.words = " ".join(report["word"] for report in held if report["written"])
        return result

    return run


def assert_listed(result, name, steps):
    """The picture is the trace's table, to within what one or two sweeps can tell."""
    x, y, color, word = np.loadtxt(TRACES / f"{name}.csv", int, delimiter=",", skiprows=1).T
    expected = np.zeros(result.picture.shape)
    expected[y, x, color] = word / 257
    assert expected.any() and np.abs(result.picture - expected).max() <= steps


def assert_only_uploaded(result):
    assert (result.status, result.rules, result.facts["seen_lit"]) == (1, ["no-frame"], False)
    assert "not seen lit" in result.notes


def test_icn2053_card(check):
    result = check("icn2053_card_pixel.vcd", "icn2053", 128, 16, 8)
    assert_only_uploaded(result)
    assert (result.words, result.facts["commands"]["DATA"]) == ("0770 7C80 40F7 4040 0008", 128)
    assert np.argwhere(result.picture).tolist() == [[0, 32, 0]] and result.picture.max() == 253
    assert "GCLK was not captured" in result.facts["violations"][0]["message"]
    assert "rows were not captured" in result.notes and "1, 2, 3, 4, 5" in result.notes


def test_fm6363_driver(check):
    result = check("fm6363_timer.vcd", "fm6363", 32, 16, 8)
    assert (result.rules, result.words) == (["gray-range"], "07B0 E79D 60B6 5A70 7E08")
    result = check("fm6363_timer.vcd", "fm6363", 32, 16, 8, chip={"gray_bits": 16})
    assert result.status == 0
    assert_listed(result, "fm6363_timer", 2)


@thorough
@pytest.mark.parametrize("name", ["fm6373_card_lines.vcd", "fm6373_card_lines_full.vcd.gz"])
def test_fm6373_card_lines(check, name):
    result = check(name, "fm6373", 128, 64, 32)
    assert_only_uploaded(result)
    commands = {"VSYNC": 1, "OUTPUTS_ON": 1, "PREACTIVE": 1, "WRITE": 5, "DATA": 512}
    assert result.facts["commands"] == commands and "other values" not in result.notes
    assert result.facts["registers"][0]["regf1"] == {"word": "00", "written": True}
    expected = np.zeros((64, 128, 3))
    expected[:2, :, 0] = expected[:, ::16, 0] = 255
    np.testing.assert_array_equal(result.picture, expected)


@thorough
def test_fm6373_card_circle(check):
    result = check("fm6373_card_circle.vcd", "fm6373", 128, 64, 32)
    assert_only_uploaded(result)
    y, x = np.indices((64, 128))
    red, radius = result.picture[..., 0].ravel(), np.hypot(x - 63.5, y - 31.5).ravel()
    assert abs(np.corrcoef(red, radius)[0, 1]) > 0.8


@thorough
def test_icn2053_driver_and_its_capture(check):
    result = check("icn2053_bitbang.vcd", "icn2053", 32, 64, 32)
    assert (result.status, result.words) == (0, "1F70 FFFF 40F3 0000 0000")
    assert_listed(result, "icn2053_bitbang", 2)
    # Its rows light before the upload, with memory that nothing has written. That is no frame.
    real = check("icn2053_bitbang_real.vcd", "icn2053", 64, 64, 32)
    assert_only_uploaded(real)
    assert real.words == result.words and "row4" in real.notes and not real.picture.any()


@thorough
def test_mbi5153_drivers(check):
    result = check("mbi5153_dma.vcd", "mbi5153", 80, 80, 20)
    assert (result.rules, result.words) == (["vsync-length", "ghost-time", "tdtl"], "D30F 901E")
    assert_listed(result, "mbi5153_dma", 1)
    result = check("mbi5153_bitbang.vcd", "mbi5153", 48, 64, 32)
    assert (result.status, result.words) == (0, "9F7F")
    # Its one chain, R1, has a chip for each color, so all three come out red.
    x, y, _, word = np.loadtxt(TRACES / "mbi5153_bitbang.csv", int, delimiter=",", skiprows=1).T
    assert np.abs(result.picture[y, x, 0] - word / 257).max() <= 1


def describe_card(chip, height, lines, **tables):
    timing = {"frame_rate_hz": 30}
    uart = {"baud": 3_000_000, "test_pattern": True}
    return describe(128, height, lines, 6, chip, timing=timing, input=uart, **tables)


class Heard:
    """The commands of a run, and the rises of its clocks."""

    def __init__(self, panel, chunks):
        self.commands, self.chunks = [], chunks
        panel.on_command.append(self.commands.append)

    @classmethod
    def card(cls, description, name):
        panel = VirtualPanel(description)
        heard = cls(panel, read(TRACES / name))
        for chunk in heard.chunks:
            panel.feed(chunk)
        return heard

    @classmethod
    def ours(cls, description, frames):
        board = SimulatedBoard(load_design(description).plan)
        heard = cls(board.panel, [])
        board.bench.listeners.append(heard.chunks.append)
        assert board.show(None, 2)
        # The pattern is a still picture, which is sent again once in each PWM period.
        driver = board.plan.driver
        board.bench.run(frames * max(driver.frame_cycles, driver.sweeps * driver.sweep_cycles))
        board.panel.check()
        return heard

    def last_frame(self, first):
        """The last whole run of commands from one LE of ``first`` clocks to the end of the data."""
        names = [command.name for command in self.commands]
        end = max(n for n in range(1, len(names)) if names[n - 1] == "DATA" != names[n])
        lengths = [command.lat_clocks for command in self.commands[:end]]
        start = max(n for n in range(end) if lengths[n : n + len(first)] == first)
        return self.commands[start:end]

    def edges(self, pin, level):
        times, levels = map(np.concat, zip(*(chunk[pin] for chunk in self.chunks), strict=True))
        return times[1:] if level is None else times[1:][levels[1:] == level]


def shape(commands):
    return [(n, len(list(same))) for n, same in groupby(c.lat_clocks for c in commands)]


def written(commands):
    return [int(c.words[0, 0]) for c in commands if c.name.startswith("WRITE")]


def usual(counts):
    return np.bincount(counts).argmax()


@thorough
def test_our_pins_follow_the_fm6373_card(compiler):
    description = describe_card("fm6373", 64, 32)
    card = Heard.card(description, "fm6373_card_lines_full.vcd.gz")
    ours = Heard.ours(description, 3)
    frame = ours.last_frame([3])
    assert shape(frame) == shape(card.commands)
    # Both write one register in a frame, each in its turn.
    assert np.delete(written(frame), 2).tolist() == np.delete(written(card.commands), 2).tolist()

    def lines(heard, vsync):
        """The widths of the first row pulses after a Vsync, and the clocks from one to the next."""
        clocks, rises, falls = heard.edges("dclk", 1), *(heard.edges("gclk", n) for n in (1, 0))
        rises, falls = (clocks.searchsorted(t[t > vsync.time_ps][:96]) for t in (rises, falls))
        rows = heard.edges("row", None)
        pulses = np.diff(heard.edges("gclk", 1).searchsorted(rows))
        # The card takes one or two clocks more for the last line of a sweep.
        lengths = np.delete(np.diff(rises), [31, 63])
        return (falls - rises).tolist(), lengths.tolist(), usual(pulses)

    assert lines(ours, frame[0]) == lines(card, card.commands[0])


@thorough
def test_our_pins_follow_the_icn2053_card(compiler):
    description = describe_card("icn2053", 16, 8)
    card = Heard.card(description, "icn2053_card_pixel.vcd")
    ours = Heard.ours(description, 3)
    frame = ours.last_frame([14, 12])
    assert (shape(frame), written(frame)) == (shape(card.commands), written(card.commands))

    # The card's capture has no GCLK. This real one has the same multiplier in register 1.
    real = Heard.card(describe(64, 64, 32, 6, "icn2053"), "icn2053_bitbang_real.vcd")
    pulses = [
        usual(np.diff(heard.edges("gclk", 1).searchsorted(heard.edges("row", None))))
        for heard in (ours, real)
    ]
    assert pulses == [138, 138]
