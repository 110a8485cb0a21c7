from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from ledscan_sim.board.vcd_writer import VcdWriter
from ledscan_sim.trace import Changes, Chunk
from waveforms import Waveform

CAPTURES = Path(__file__).parents[3] / "shared" / "captures"
PINS = {"sclk": 1, "sin": 1, "lat": 1, "gclk": 1, "row": 2}


def gradient(width, height):
    y, x = np.indices((height, width))
    return np.stack([7 * x + 31 * y + 3, 13 * x + 5 * y + 101, 255 - 3 * x - 17 * y], -1) % 256


def rules(result):
    return [violation["rule"] for violation in result.facts["violations"]]


@pytest.fixture
def check(ledscan, toml):
    def run(capture, *flags, width=32, lines=3):
        path = toml(panel={"width": width, "height": lines, "scan_lines": lines})
        result = ledscan("check", path, capture, "--out", "out.png", "--json", *flags)
        assert result.status == (1 if rules(result) else 0)
        result.right = np.array_equal(Image.open("out.png"), gradient(width, lines))
        return result

    return run


def public(name):
    if not (CAPTURES / name).exists():
        pytest.skip(f"the outside trace {name} is not here")
    return CAPTURES / name


def words(result, register):
    return [entry[register]["word"] for entry in result.facts["registers"]]


def test_a_public_driver_on_both_edges(check):
    result = check(public("one-chip-dual-edge.vcd"), width=16, lines=4)
    assert (rules(result), result.right) == ([], True)
    assert (words(result, "fc1"), words(result, "fc2")) == (["95FF6BAD0115"], ["600000088043"])


@pytest.mark.parametrize(
    "source",
    [
        ["two-chips-9-7.vcd"],
        ["two-chips-9-7.sr", "--pins=sclk=D0,sin=D1,lat=D2,gclk=D3,row0=D4,row1=D5,row2=D6"],
        ["two-chips-9-7.sr", "--pins=sclk=D0,sin=D1,lat=D2,gclk=D3,row=none"],
    ],
)
def test_a_public_driver_in_9_7_mode(check, source):
    result = check(public(source[0]), *source[1:], lines=6)
    assert (rules(result), result.right) == ([], True)
    assert words(result, "fc1") == ["912C89FFC005", "911889FFC015"]
    assert words(result, "fc2") == ["600000004005"] * 2
    assert ("tSU0" in result.facts["not_judged"]) == source[0].endswith(".sr")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("fault-lat-after-data.vcd", "follow the data instead of overlapping it"),
        ("fault-max-line.vcd", "MAX_LINE selects 2 lines where the panel has 4"),
    ],
)
def test_faults_from_support_threads(check, name, message):
    first, *others = check(public(name), lines=4).facts["violations"]
    assert message in first["message"]
    assert {other["follows"] for other in others} == {first["rule"]}


def controller(
    *, chips=2, unlock=True, max_line=2, pulses=257, sent=3, first_row=0, early=0, frames=1, **flags
):
    """A hand-made controller for a 32x3 panel, with a mistake for each argument."""
    wave = Waveform(chips=chips, row=0, sclk_ps=flags.get("sclk_ps", 100_000))
    if unlock:
        wave.command("FCWRTEN")
    if flags.get("late_lat"):
        wave.clock(wave.bits(0x600000000000 | max_line)).command("WRTFC")
    else:
        wave.command("WRTFC", 0x600000000000 | max_line)
    grayscale = 257 * gradient(16 * chips, 3).reshape(3, 1, chips, 48)
    for _ in range(frames):
        wave.upload(grayscale[:sent])
        if flags.get("vsync", True):
            wave.vsync()
        for segment in range(9):
            row = (first_row + segment) % 3
            wave.set(row=row).wait(500_000).gclk(pulses - early)
            wave.set(row=(row + 1) % 3 if early else row).wait(50_000).gclk(early).wait(500_000)
    return wave.wait(2 * 10**9).take()


def save(chunk, start_ps=0):
    """Write the trace as an analyzer that was started late would have."""
    pins = {}
    for pin, (times, values) in chunk.pins.items():
        first = times.searchsorted(start_ps, "right") - 1
        pins[pin] = Changes(np.maximum(times[first:], start_ps), values[first:])
    with Path("pins.vcd").open("wb") as file:
        writer = VcdWriter(file, PINS)
        writer(Chunk(chunk.end_ps, pins))
        writer.finish()
    return "pins.vcd"


@pytest.mark.parametrize(
    ("mistake", "first", "measured", "required"),
    [
        ({"late_lat": True}, "lat-after-data", 101, 96),
        ({"unlock": False}, "no-fcwrten", None, None),
        ({"max_line": 1}, "max-line", 2, 3),
        ({"chips": 1}, "chain-length", 1, 2),
        ({"chips": 3}, "chain-length", 3, 2),
        ({"pulses": 256}, "segment-length", 256, 257),
        ({"sent": 2}, "part-frame", 32, 48),
        ({"first_row": 1}, "row-order", 1, 0),
        ({"early": 100}, "row-moved", None, None),
        ({"sclk_ps": 36_000}, "fSCLK", 36, 40),
        ({"vsync": False, "frames": 2}, "no-vsync", None, None),
        ({"pulses": 0}, "no-gclk", None, None),
    ],
)
@pytest.mark.first_case
def test_the_first_cause_comes_first(check, mistake, first, measured, required):
    result = check(save(controller(**mistake)))
    violation = result.facts["violations"][0]
    assert (violation["rule"], violation["follows"]) == (first, None)
    assert (violation["measured"], violation["required"]) == (measured, required)
    assert violation["cause"]
    assert len(rules(result)) == len(set(rules(result)))


def test_a_limit_finer_than_the_samples_is_not_judged(check):
    capture = save(controller(sclk_ps=36_000))
    result = check(capture, "--sample-mhz=100")
    assert (rules(result), result.right) == ([], True)
    assert {"fSCLK", "tSU0"} <= set(result.facts["not_judged"])
    assert not {"fGCLK", "tSU3"} & set(result.facts["not_judged"])
    assert rules(check(capture, "--sample-mhz=500")) == ["fSCLK"]


@pytest.mark.parametrize("start_us", [1, 5, 11.2, 100, 250, 478.3, 480, 600, 900])
@pytest.mark.first_case
def test_a_capture_that_starts_in_mid_run_locks_on(check, start_us):
    result = check(save(controller(frames=3), round(start_us * 1e6)))
    assert (rules(result), result.right) == ([], True)
    assert result.facts["mid_run"]


def test_a_fault_is_found_in_mid_run(check):
    assert rules(check(save(controller(frames=2, pulses=256), 500 * 10**6)))[0] == "segment-length"


def test_a_silent_capture_is_no_pass(check):
    assert rules(check(save(Waveform(row=0).take()))) == ["no-activity"]


@pytest.mark.thorough
def test_check_on_our_own_trace_gives_the_picture_of_sim(ledscan, toml):
    path = toml(panel={"width": 32, "chains": 2}, color={"gamma": 1.1})
    Image.fromarray(gradient(32, 2).astype(np.uint8)).save("in.png")
    sim = ledscan("sim", path, "--image=in.png", "--out=sim.png", "--vcd=pins.vcd", "--json")
    result = ledscan("check", path, "pins.vcd", "--out=check.png", "--json")
    assert (result.status, result.facts["not_judged"], result.facts["mid_run"]) == (0, [], False)
    assert result.facts["measured"] == pytest.approx(sim.facts["measured"])
    np.testing.assert_array_equal(Image.open("check.png"), Image.open("sim.png"))
    assert "MAX_LINE=1 " in ledscan("check", path, "pins.vcd").out
