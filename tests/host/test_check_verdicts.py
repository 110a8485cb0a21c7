"""Verdicts of `check` on hand-made captures of one TLC5940 or TLC5941, and those of `sim`."""

import gzip
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from ledscan_host.commands import serving


def capture(*, lines=1, hold=1, idle_us=1, tied=None, pulses=16, value=9, digits=9):
    """Four sweeps as a CSV file. Each step takes 1 us, and `tied` pins never move."""
    levels = {"sclk": 0, "sin": 0, "xlat": 0, "blank": 1, "gsclk": 0, "row": 0}
    steps = [{}]
    for line in list(range(lines)) * 4:
        for bit in f"{value:012b}" * 16:
            steps += [{"sclk": 0, "sin": int(bit)}, {"sclk": 1}]
        steps += [{"sclk": 0, "row": line}, {"xlat": 1}, {"xlat": 0}]
        steps += [{"blank": 0}, *[{"gsclk": 1}, {"gsclk": 0}] * pulses, {"blank": 1}] * hold
    rows = []
    for number, step in enumerate(steps):
        levels |= step | (tied or {})
        time_s = (number + idle_us if number else 0) / 1e6
        rows.append(",".join([f"{time_s:.{digits}f}", *map(str, levels.values())]))
    Path("c.csv").write_text("\n".join([",".join(["Time [s]", *levels]), *rows]))


@pytest.fixture
def check(ledscan, toml):
    def run(*flags, chip="tlc5940", **shape):
        capture(**shape)
        lines = shape.get("lines", 1)
        panel = {"chip": chip, "height": lines, "scan_lines": lines}
        path = toml(panel=panel, chip={"pwm_bits": 4})
        result = ledscan("check", path, "c.csv", "--json", *flags)
        rules = [violation["rule"] for violation in result.facts["violations"]]
        assert result.status == bool(rules)
        return rules, result.facts

    return run


@pytest.mark.parametrize(
    ("shape", "first", "words"),
    [
        ({"tied": {"blank": 0}}, "no-restart", "BLANK stays low"),
        ({"tied": {"xlat": 0}}, "pin-stuck", "XLAT stays low"),
        ({"tied": {"dcprg": 0}}, "strap", 'against dc_source = "register"'),
        ({"tied": {"xlat": 0, "gsclk": 0}}, "no-frame", "XLAT and GSCLK stay low"),
        ({"digits": 5}, "sample-rate", "line 4 repeats the time"),
        ({"chip": "tlc5941", "idle_us": 20_000}, "dc-unknown", "before DC has been written"),
    ],
)
def test_what_goes_first(check, shape, first, words):
    rules, facts = check(**shape)
    assert rules[0] == first
    assert words in facts["violations"][0]["message"]
    assert "swapped" not in facts["violations"][0]["cause"]


def test_a_row_that_is_held_counts_once(check):
    rules, facts = check(lines=2, hold=4)
    assert (rules, facts["frames"]) == ([], 4)
    assert facts["measured"]["refresh_hz"] == pytest.approx(1e6 / (2 * (384 + 3 + 4 * 34)))


def test_the_flag_overrides_the_guess_about_the_start_up(check):
    assert check("--start-up=no", chip="tlc5941", idle_us=20_000)[0] == []
    assert check("--start-up=yes")[0] == ["dc-unknown"]
    rules, facts = check(idle_us=20_000)
    assert (rules, facts["mid_run"]) == ([], False)
    assert "DC is never written" in " ".join(facts["notes"])


def test_black_passes_with_its_doubt_and_nothing_assumed_is_given_as_seen(check):
    rules, facts = check(value=0)
    assert rules == []
    assert "cannot tell a dead data wire" in " ".join(facts["notes"])
    [chip] = facts["registers"]
    assert (chip["dc"]["written"], chip["eeprom"]["assumed"]) == (False, True)


@pytest.mark.thorough
def test_sim_fails_when_the_pattern_does_not_come_back(compiler, ledscan, toml):
    result = ledscan("sim", toml(), "--dead=0,0", "--json")
    first = result.facts["violations"][0]
    assert (result.status, first["rule"]) == (1, "wrong-picture")
    assert "--dead 0,0" in first["cause"]


@pytest.mark.thorough
def test_sim_fails_when_the_watchdog_blanks_the_picture(compiler, ledscan, toml):
    Image.new("RGB", (16, 8), "orange").save("still.png")
    size = {"height": 8, "scan_lines": 8}
    panel = toml(panel=size, color={"gamma": 2.2}, input={"blank_after_ms": 1})
    result = ledscan("sim", panel, "--image", "still.png", "--json")
    first = result.facts["violations"][0]
    assert (result.status, first["rule"]) == (1, "wrong-picture")
    assert "blank_after_ms" in first["cause"]


def test_a_gzipped_capture_is_read_and_a_damaged_one_is_refused(ledscan, toml):
    text = "$timescale 1ns $end " + " ".join(
        f"$var wire 1 {code} {name} $end"
        for code, name in zip("!%&", ("clk", "lat", "r1"), strict=True)
    )
    text += " $enddefinitions $end\n#0 0! 0% 0&\n#100 1%\n#200 1!\n#300 0!\n#400 0%\n#500\n"
    path, packed = toml(panel={"chip": "icn2053"}), gzip.compress(text.encode())
    Path("c.vcd.gz").write_bytes(packed)
    result = ledscan("check", path, "c.vcd.gz", "--json")
    assert (result.status, result.facts["commands"]) == (1, {"DATA": 1})
    Path("c.vcd.gz").write_bytes(packed[:-20])
    result = ledscan("check", path, "c.vcd.gz")
    assert result.status == 2 and "cannot be unpacked" in result.err


def test_serving_says_when_it_has_shown_no_frame(compiler, ledscan, toml, monkeypatch):
    # The stop is asked for as soon as the board listens for it.
    monkeypatch.setattr(
        serving,
        "signal",
        SimpleNamespace(SIGINT=2, SIGTERM=15, signal=lambda n, stop: stop(n, None)),
    )
    result = ledscan("sim", toml(), "--serve")
    assert "No frame was shown" in result.err and "No violation" not in result.err


@pytest.mark.thorough
def test_sim_keeps_the_low_bits_of_a_deep_picture(compiler, ledscan, toml):
    # Its upper 8 bits alone are black, and rounded they are 1.
    Image.fromarray(np.full((2, 16), 0x00F0, np.uint16)).save("deep.png")
    path = toml(color={"bits": 16})
    result = ledscan(
        "sim", path, "--image", "deep.png", "--full-period", "--out", "o.png", "--json"
    )
    assert (result.status, result.facts["max_error"]) == (0, 0)
    assert (np.asarray(Image.open("o.png")) == 1).all()
