"""Rows without an enable: hand-made waveforms, and the gateware, on a whole virtual panel."""

import numpy as np
import pytest

from helpers import describe
from ledscan_sim import VirtualPanel
from ledscan_sim.panel.module_rows import SERIAL_ROWS
from ledscan_sim.parts.violations import ViolationLog
from own_traces import record, small_plan
from sim.hub75.test_row_pulse import Driver
from sim.hub75.waves import Wave, picture

LINES, PULSES = 10, 138
A, B, C = 1, 2, 4
GRAY = picture(16, LINES, 3, 1)


def binary(wave, line):
    wave.set(row=line).wait(600)


def sm5368(wave, line, high=500, blank=B):
    level = blank | (C if line == 0 else 0)
    wave.set(row=level).wait(100).set(row=level | A).wait(high).set(row=level).wait(100)
    wave.set(row=0).wait(100)


def sm5266(wave, line, shift=C):
    for place in range(7, -1, -1):
        level = shift | (B if place == line % 8 else 0)
        wave.set(row=level).wait(50).set(row=level | A).wait(50)
    wave.set(row=line // 8 << 3).wait(100)


STEPS = {"binary": binary, "sm5368": sm5368, "sm5266": sm5266}


def start(gray=GRAY):
    wave = Wave(chips=1, chains=3).write(0x0070 | LINES - 1 << 8, 4)
    for length in (6, 8, 10, 2):
        wave.write(0, length)
    return wave.upload(gray).command(14).command(12).command(3)


def scan(wave, step, sweeps=2):
    for line in [*range(LINES)] * sweeps:
        step(wave, line)
        wave.pulses(PULSES)
    return wave


def cleared(gray=GRAY):
    wave = start(gray)
    for _ in range(LINES):
        sm5368(wave, 1)
    return wave


def play(driver, wave, pieces=1):
    panel = VirtualPanel(describe(16, LINES, LINES, 3, "icn2053", rows={"driver": driver}))
    for chunk in wave.chunks(pieces):
        panel.feed(chunk)
    panel.finish()
    return panel


def rules(driver, wave):
    return [violation.rule for violation in play(driver, wave).violations]


@pytest.mark.parametrize("driver", STEPS)
def test_each_driver_lights_the_lines_on_their_own_rows(driver):
    wave = scan(cleared() if driver == "sm5368" else start(), STEPS[driver])
    panel = play(driver, wave, pieces=40)
    assert (panel.violations, panel.light.sweeps) == ([], 2)
    # Two of 512 sweeps show all but the lowest 9 bits twice.
    assert np.abs(panel.light.on_time - panel.light_of(GRAY).on_time / 256).max() <= 2


def test_b_may_stay_low():
    assert rules("sm5368", scan(cleared(), lambda w, line: sm5368(w, line, blank=0))) == []


def test_what_power_up_left_in_the_rows_matters_only_while_columns_are_lit():
    assert rules("sm5368", scan(start(), sm5368)) == ["rows-overlap"]
    assert rules("sm5368", scan(start(0 * GRAY), sm5368)) == []


def test_a_must_be_high_for_500_ns():
    wave = scan(cleared(), lambda w, line: sm5368(w, line, high=499))
    [violation] = play("sm5368", wave).violations
    assert (violation.rule, violation.measured, violation.required) == ("row-discharge", 499, 500)


@pytest.mark.parametrize(("pulses", "expected"), [(6, []), (8, ["row-setting"])])
def test_stray_pulses_on_b(pulses, expected):
    assert rules("sm5368", scan(b_pulses(cleared(), pulses), sm5368)) == expected


def b_pulses(wave, count):
    for _ in range(count):
        wave.set(row=B).wait(100).set(row=0).wait(100)
    return wave


@pytest.mark.parametrize(
    ("pulses", "ended", "setting", "expected"),
    [
        (7, True, None, []),
        (8, True, 0, []),
        (21, True, 13, []),
        (21, False, 14, ["row-setting-form"]),
        (24, True, 15, ["row-setting-form"]),
    ],
)
def test_an_icnd2018_takes_pulses_on_b_as_its_setting(pulses, ended, setting, expected):
    wave = b_pulses(cleared(), pulses)
    if ended:
        sm5368(wave, 1, blank=0)
    panel = play("icn2018", scan(wave, sm5368, 1))
    assert (panel.switches.setting, [v.rule for v in panel.violations]) == (setting, expected)


@pytest.mark.parametrize(("driver", "expected"), [("icn2018", []), ("sm5368", ["row-moved"])])
def test_b_does_not_blank_an_icnd2018(driver, expected):
    def step(wave, line):
        sm5368(wave, line, blank=0)
        wave.set(2000, row=B).set(2100, row=0)

    assert rules(driver, scan(cleared(), step, 1)) == expected


@pytest.mark.parametrize(
    ("bits", "setting", "expected"), [("01101001", 0x69, []), ("01101", None, ["row-setting-form"])]
)
def test_a_dp32020a_takes_eight_bits_from_a(bits, setting, expected):
    wave, log = Wave(), ViolationLog()
    for bit in map(int, bits):
        wave.set(row=bit).wait(50).set(row=bit | B).wait(50).set(row=bit).wait(50)
    wave.set(row=0).wait(100)
    for line in range(LINES):
        sm5368(wave, line)
    rows = SERIAL_ROWS["dp32020a"](LINES, log)
    masks = rows.masks(*next(wave.chunks())["row"])
    assert (rows.setting, [v.rule for v in log], masks[-1]) == (setting, expected, 1 << LINES - 1)


def test_a_row_may_change_within_its_pulse_but_is_reported():
    def shown(delay):
        wave = Driver("dp3264s").start(gray=picture(10))
        for line in range(4):
            wave.set(delay, row=line % 2).set(gclk=1).clock(4 if line else 12).set(gclk=0).clock(80)
        panel = VirtualPanel(describe(32, 2, 2, 3, "dp3264s"))
        panel.feed(next(wave.chunks()))
        return [violation.rule for violation in panel.violations]

    assert [shown(delay) for delay in (-100, 700, 1400)] == [[], ["late-row"], ["row-moved"]]


def test_data_that_changes_with_the_rows_clock():
    def step(wave, line):
        wave.set(row=A | (C if line == 0 else 0)).wait(500).set(row=0).wait(100)

    assert rules("sm5368", scan(cleared(), step)) == ["row-setup"]


def test_columns_are_not_lit_while_the_rows_are_blanked():
    def step(wave, line):
        sm5368(wave, line)
        wave.set(after=-100, row=B)

    assert rules("sm5368", scan(cleared(), step)) == ["row-off"]


def test_the_sm5266_shifts_only_while_c_is_high():
    assert "rows-overlap" in rules("sm5266", scan(start(), lambda w, n: sm5266(w, n, shift=0)))


@pytest.mark.parametrize("resumes", [False, True])
@pytest.mark.parametrize(
    ("gray", "pulses", "expected"),
    [(GRAY, 20, ["scan-stopped"]), (0 * GRAY, 20, []), (GRAY, 130, [])],
    ids=["lit", "black", "after the light"],
)
def test_the_scan_stops_only_with_the_columns_dark(gray, pulses, expected, resumes):
    wave = scan(start(gray), binary, 1)
    binary(wave, 0)
    wave.pulses(pulses).wait(200_000)
    if resumes:
        wave.pulses(PULSES - pulses)
    assert rules("binary", wave) == expected


@pytest.mark.parametrize("driver", STEPS)
def test_a_row_that_stays_on_while_the_chips_count(driver):
    wave = scan(cleared() if driver == "sm5368" else start(), STEPS[driver], 1)
    assert rules(driver, wave.pulses(2 * LINES * PULSES)) == ["row-stuck", "row-order"]


@pytest.mark.thorough
@pytest.mark.parametrize(("chip", "driver"), [("fm6373", "sm5368"), ("icn2053", "sm5266")])
def test_the_gateware_drives_the_serial_rows(compiler, chip, driver):
    trace = record(small_plan(chip, [(16, 20, 20, 3)], rows={"driver": driver}))
    assert trace.check(picture=trace.picture).violations == []
    assert trace.held(["row0"], 0).check().violations[0].pins == ("row0",)


@pytest.mark.thorough
@pytest.mark.parametrize("chip", ["mbi5153", "icn2053", "fm6373"])
def test_a_capture_may_start_anywhere_and_lack_an_address_bit(compiler, chip):
    trace = record(small_plan(chip, rows={"driver": "binary"}), repeats=3)
    # Each cut is in the middle of an LE pulse, of the start-up or of an upload.
    rises = trace.bits["le"].times[1::2]
    for rise_ps in rises[[1, 2, 5, len(rises) // 3, len(rises) // 2]]:
        part = trace.after(rise_ps + 1)
        assert part.check(picture=trace.picture).violations == []
    for bit in ("row0", "row1"):
        assert part.without(bit).check(picture=trace.picture).violations == []
    assert part.without("row0").held(["row1"], 0).check().violations[0].pins == ("row1",)
