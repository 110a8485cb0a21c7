"""Traces that others made: real captures, and public drivers run on stubs."""

import gzip
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest

from ledscan_sim import fm6373, icn2053, mbi5153
from ledscan_sim.captures.player import Player
from ledscan_sim.captures.readers.base import Probe
from ledscan_sim.captures.readers.formats import open_capture
from ledscan_sim.parts.violations import ViolationLog
from ledscan_sim.trace import Changes, Chunk
from sim.hub75.waves import Bench

TRACES = Path(__file__).parents[4] / "shared" / "captures" / "hub75"
pytestmark = pytest.mark.skipif(not TRACES.is_dir(), reason=f"{TRACES} is absent")

DATA_PINS = [f"{color}{group}" for group in "1234" for color in "rgb"]
PINS = {"dclk": ["clk"], "le": ["lat"], "gclk": ["oe"], "sdi": DATA_PINS, "row": list("abcde")}
ICN_START = "14 12 3 14 4 14 6 14 8 14 10 14 2"
CARD_FRAME = "3 11 14 5x5 1x512"


def read(path):
    capture = open_capture(path)
    probes = {wire.name: Probe(wire.source, 0) for wire in capture.wires}
    pins = {pin: [probes[n] for n in names if n in probes] for pin, names in PINS.items()}
    return list(Player(capture, {pin: found for pin, found in pins.items() if found}))


def sampled(step_ns):
    """The files have a timescale of 1 ns, whatever the analyzer's rate was."""
    return ViolationLog(step_ps=step_ns * 1000, sampled=True)


def lengths(run):
    runs = [(n, len(list(same))) for n, same in groupby(c.lat_clocks for c in run.commands)]
    return " ".join(f"{n}x{count}" if count > 1 else str(n) for n, count in runs)


def registers(run, count, chip=0):
    assert all(run.model.written(number + 1, 0, chip) for number in range(count))
    return " ".join(f"{run.model.word(number + 1, 0, chip):04X}" for number in range(count))


def upload(run, index, lines):
    """The words of an upload, indexed ``[line, chain, chip, output]``."""
    latches = [c.words for c in run.commands if c.name == "DATA"][16 * lines * index :]
    words = np.array(latches[: 16 * lines]).reshape(lines, 16, *latches[0].shape)
    return words[:, ::-1].transpose(0, 2, 3, 1)


def listed(name, run, lines):
    """The words of a trace's table, indexed alike."""
    x, y, color, word = np.loadtxt(TRACES / f"{name}.csv", int, delimiter=",", skiprows=1).T
    chains, chips = run.model.chains, run.model.chips
    words = np.zeros((lines, chains, chips, 16), int)
    words[y % lines, (y // lines * 3 + color) % chains, chips - 1 - x // 16, 15 - x % 16] = word
    return words


def assert_shows(run, frame, gray):
    exposures = [e for e in run.exposures if e.frame == frame]
    assert {e.line for e in exposures if e.complete} == set(range(len(gray)))
    assert all(np.array_equal(e.on, e.response(gray[e.line])) for e in exposures)
    assert any(e.on.any() for e in exposures)


def assert_rows_hold(run, chunks, frame):
    """Each line's light falls on the row of that number, and on no other."""
    times, rows = (np.concatenate(part) for part in zip(*(c["row"] for c in chunks), strict=True))
    for exposure in run.exposures:
        if exposure.frame == frame:
            first, last = times.searchsorted([exposure.edges_ps[0], exposure.edges_ps[-1]], "right")
            assert (first, rows[first - 1]) == (last, exposure.line)


def test_mbi5153_dma_driver():
    chunks = read(TRACES / "mbi5153_dma.vcd")
    run = Bench(mbi5153.MBI5153, mbi5153.Diagnosis, 20, 5, 12).play(chunks)
    assert lengths(run) == "10 14 4 14 8 10 1x320 3 1x320 3"
    assert registers(run, 2) == "D30F 901E"
    words = listed("mbi5153_dma", run, 20)
    assert not upload(run, 0, 20).any() and np.array_equal(upload(run, 1, 20), words)
    assert_shows(run, 2, words >> 2)
    assert_rows_hold(run, chunks, 2)
    broken = {violation.rule: violation.measured for violation in run.model.log}
    assert broken == {"vsync-length": 3, "tdtl": 400, "ghost-time": None}

    options = mbi5153.Options(dclk_after_vsync="stopped")
    strict = Bench(mbi5153.MBI5153, mbi5153.Diagnosis, 20, 5, 12, options=options).play(chunks)
    assert strict.rules == {*broken, "vsync-dclk"}


def test_mbi5153_bitbang_driver():
    chunks = read(TRACES / "mbi5153_bitbang.vcd")
    run = Bench(mbi5153.MBI5153, mbi5153.Diagnosis, 32, 3, 1).play(chunks)
    assert lengths(run) == "10 14 4 1x512 2"
    assert [registers(run, 1, chip) for chip in (2, 1, 0)] == ["9F54", "9F63", "9F7F"]
    words = listed("mbi5153_bitbang", run, 32)
    assert np.array_equal(upload(run, 0, 32), words)
    assert_shows(run, 1, words >> 2)
    assert_rows_hold(run, chunks, 1)
    # The last pulse is not stretched, but at 800 kHz it is long enough as it is.
    assert run.rules == set()


@pytest.mark.parametrize("light", ["early", "late"])
def test_icn2053_bitbang_driver(light):
    chunks, options = read(TRACES / "icn2053_bitbang.vcd"), icn2053.Options(light=light)
    log = ViolationLog(step_ps=1000)
    run = Bench(icn2053.ICN2053, icn2053.Diagnosis, 32, 2, 6, options=options, log=log).play(chunks)
    assert lengths(run) == f"{ICN_START} 3 1x512 3 1x33"
    assert registers(run, 5) == "1F70 FFFF 40F3 0000 0000"
    words = listed("icn2053_bitbang", run, 32)
    assert np.array_equal(upload(run, 0, 32), words)
    assert_shows(run, 3, words)
    assert_rows_hold(run, chunks, 3)
    assert run.rules == set()


def test_icn2053_bitbang_capture():
    run = Bench(icn2053.ICN2053, icn2053.Diagnosis, 32, 4, 1, log=sampled(42))
    run.play(read(TRACES / "icn2053_bitbang_real.vcd"))
    assert lengths(run) == f"{ICN_START} 3 1x512 3 1x8"
    assert registers(run, 5) == "1F70 FFFF 40F3 0000 0000"
    assert not upload(run, 0, 32).any()
    assert [e.line for e in run.exposures if e.frame == 2] == [*range(32)] * 16
    assert run.rules == set()


def test_icn2053_card_capture():
    run = Bench(icn2053.ICN2053, icn2053.Diagnosis, 8, 8, 1, log=sampled(10))
    run.play(read(TRACES / "icn2053_card_pixel.vcd"))
    assert lengths(run) == f"{ICN_START} 1x128"
    assert registers(run, 5) == "0770 7C80 40F7 4040 0008"
    words = upload(run, 0, 8)
    assert np.argwhere(words).tolist() == [[0, 0, 5, 15]] and words.max() == 0xFDC1
    assert run.rules == set()


@pytest.mark.parametrize("light", ["early", "late"])
def test_fm6363_timer_driver(light):
    chunks, options = read(TRACES / "fm6363_timer.vcd"), icn2053.Options(light=light)
    run = Bench(icn2053.FM6363, icn2053.Diagnosis, 8, 2, 6, gray_bits=16, options=options)
    run.play(chunks)
    assert lengths(run) == " ".join(["14 12 3 14 2 14 4 14 6 14 8 14 10 1x128"] * 3)
    assert registers(run, 5) == "07B0 E79D 60B6 5A70 7E08"
    words = listed("fm6363_timer", run, 8)
    assert np.array_equal(upload(run, 0, 8), words)
    assert_shows(run, 2, words)
    assert_rows_hold(run, chunks, 2)
    assert run.rules == set()


def card(chunks, options=None):
    options = options or fm6373.Options()
    run = Bench(fm6373.FM6373, fm6373.Diagnosis, 32, 8, 6, options=options, log=sampled(20))
    run.model.preset({2: 31, 3: 63}, running=True)
    return run.play(chunks)


def card_writes(run):
    words = [np.unique(c.words).item() for c in run.commands if c.name == "WRITE" and c.accepted]
    return " ".join(f"{word:04X}" for word in words)


def card_lines():
    words = np.zeros((32, 6, 8, 16), int)
    words[:2, 0] = words[:, 0, :, 15] = words[:, 3, :, 15] = 0x1FFF
    return words


def test_fm6373_card_lines():
    run = card(read(TRACES / "fm6373_card_lines.vcd"))
    assert (lengths(run), card_writes(run)) == (CARD_FRAME, "00AA 01AA F100 0055 0155")
    assert np.array_equal(upload(run, 0, 32), card_lines())
    assert run.model.written(0xF1, 5, 7) and run.rules == set()


def test_fm6373_card_circle():
    run = card(read(TRACES / "fm6373_card_circle.vcd"))
    assert (lengths(run), card_writes(run)) == (CARD_FRAME, "00AA 01AA F500 0055 0155")
    words = upload(run, 0, 32)[:, :, ::-1, ::-1].reshape(32, 6, 128)
    red = np.concatenate((words[:, 0], words[:, 3]))
    y, x = np.indices(red.shape)
    # A radial gradient: gray and the distance from the middle put the pixels in one order.
    ranks = [a.ravel().argsort().argsort() for a in (red, np.hypot(x - 63.5, y - 31.5))]
    assert abs(np.corrcoef(ranks)[0, 1]) > 0.9
    assert red.max() <= 0x1FFF and run.rules == set()


def twice(chunks):
    """The second playing leaves out the starting levels that are no change."""
    offset = chunks[-1].end_ps + 1000
    last = {pin: c.values[-1] for chunk in chunks for pin, c in chunk.pins.items() if len(c.values)}
    yield from chunks
    for chunk in chunks:
        pins = {}
        for pin, (times, values) in chunk.pins.items():
            skip = int(chunk is chunks[0] and values[0] == last[pin])
            pins[pin] = Changes(times[skip:] + offset, values[skip:])
        yield Chunk(chunk.end_ps + offset, pins)


def test_fm6373_card_shows_its_picture_in_64_sweeps(tmp_path):
    path = tmp_path / "full.vcd"
    path.write_bytes(gzip.decompress((TRACES / "fm6373_card_lines_full.vcd.gz").read_bytes()))
    chunks = list(twice(read(path)))
    strict = fm6373.Options(
        light="late", writes="one-register", enable_lasts="one-frame", after_last_sweep="dark"
    )
    for options in (fm6373.Options(), strict):
        run = card(chunks, options)
        assert lengths(run) == f"{CARD_FRAME} {CARD_FRAME}"
        assert len(run.exposures) == 2 * 2048
        assert np.array_equal(run.light(2), card_lines())
        assert_rows_hold(run, chunks, 2)
        assert run.rules == set()
