"""The plans of dithering, the offset, the camera's rate and the current gain."""

from dataclasses import replace

import numpy as np
import pytest

from helpers import describe
from ledscan import Controller, Description, Driver, InputError, make_plan
from ledscan.chips.catalog import CHIPS
from ledscan.chips.gain import GAIN_STEPS, dim_linear, dim_listed, gain_level
from ledscan.chips.mbi5153.registers import gain_of
from ledscan.chips.tlc5958.registers import FC1
from ledscan.pixels.dither.plan import plan_dither

DEPTHS = {"tlc5902": 12, "tlc5911": 14, "icnd1065l": 15, "sm16380sh": 15}


def plan(chip="tlc5958", width=64, lines=None, hz=48e6, **keys):
    lines = lines or (8 if CHIPS[chip].line_by_line else 32)
    description = Description.from_keys(
        chip=chip, width=width, height=lines, scan_lines=lines, **keys
    )
    return make_plan(description, hz, ddr=True)


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("rate", [20, 50])
def test_the_period_keeps_the_frame_rate_and_the_bits_are_reached(chip, rate):
    found = plan(chip, dither=True, frame_rate_hz=rate)
    assert found.effective_bits == DEPTHS.get(chip, 16)
    assert found.refresh_hz / found.driver.sweeps == pytest.approx(found.max_frame_rate_hz)
    assert found.max_frame_rate_hz >= rate
    assert found.flicker_hz == pytest.approx(found.max_frame_rate_hz / found.dither.periods)
    assert found.driver.period.busy_cycles <= found.driver.sweeps * found.driver.sweep_cycles


def test_a_period_is_whole_if_it_can_be_and_else_short_enough_for_its_bursts():
    assert plan(lines=4, dither=True).dither.periods == 1
    cut = plan(width=16, dither=True)
    assert (cut.driver.sweeps, cut.dither.burst_bits, cut.cycle_sweeps) == (8, 1, 256)
    assert cut.max_frame_rate_hz / 2 >= 60


def test_lines_wait_where_no_power_of_two_holds_the_upload_and_keeps_the_rate():
    plain, dithered = plan(width=208), plan(width=208, dither=True)
    assert 32 < plain.driver.upload_cycles / plain.driver.sweep_cycles < 64
    assert dithered.driver.sweeps == 32
    assert dithered.max_frame_rate_hz == pytest.approx(plain.max_frame_rate_hz, rel=0.03)
    assert "Longer lines" in dict(dithered.driver.report.remarks)


@pytest.mark.parametrize("width", [64, 48, 15])
def test_neighbors_are_out_of_phase(width):
    addresses, color = np.arange(32 * width).reshape(32, width), plan(dither=True).color
    taps = plan_dither(color, sweeps=16, chip_sweeps=256, sure_bits=2, addresses=addresses).taps
    phase = sum(
        (np.bitwise_count(addresses & tap) & 1).astype(int) << n for n, tap in enumerate(taps)
    )
    assert np.diff(phase, axis=0).all()
    assert np.diff(phase, axis=1).all()
    if width == 64:
        squares = phase.reshape(16, 2, 32, 2).swapaxes(1, 2).reshape(-1, 4)
        assert (np.sort(squares & 3) == range(4)).all()
        assert (np.sort(squares >> 2) == range(4)).all()


@pytest.mark.parametrize("dither", [False, True])
def test_the_offset_spares_black_and_white(dither):
    color = plan("tlc5941", dither=dither, offset_counts=2).color
    [gray] = color.grayscale(np.arange(256)) / color.count
    assert (gray[0], gray[-1]) == (0, 4095)
    assert 2 < gray[gray > 0].min() <= 3
    assert (np.diff(gray) >= 0).all()
    with pytest.raises(InputError, match=r"offset_counts = 5.*use 4 at most"):
        plan("tlc5941", pwm_bits=4, offset_counts=5)


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("dither", [False, True])
def test_the_refresh_rate_is_a_multiple_of_the_cameras(chip, dither):
    free, found = (
        plan(chip, dither=dither, frame_rate_hz=30, **k) for k in ({}, {"camera_hz": 50})
    )
    camera = found.driver.report.facts["camera"]
    assert found.refresh_hz == pytest.approx(50 * camera["multiple"] * (1 + camera["error"]))
    # A line is a whole number of cycles, or with a row pulse of DCLK's periods.
    line = found.driver.sweep_cycles / found.driver.lines
    if getattr(found.driver, "row_pulses", None):
        assert abs(camera["error"]) <= 0.6 * found.driver.dclk.period / line
        # One clock more in a line can pass over a multiple.
        assert abs(camera["multiple"] - free.refresh_hz // 50) <= 1
    else:
        assert abs(camera["error"]) <= 0.6 / line
        assert camera["multiple"] == free.refresh_hz // 50


def test_a_camera_that_is_faster_than_the_panel_is_refused():
    with pytest.raises(InputError, match=r"camera_hz = 5000.*refresh rate is lower"):
        plan(camera_hz=5000)


def test_no_step_of_the_gain_is_above_the_description_or_below_the_step_before():
    codes = np.arange(512)
    dimmed, lowest = dim_linear(codes)
    assert (dimmed[-1] == codes).all()
    assert (np.diff(dimmed, axis=0) >= 0).all()
    assert (lowest, dimmed[0, 1], dimmed[7, 400]) == (1 / GAIN_STEPS, 1, 200)

    gains = {code: gain_of(code) for code in range(64)}
    for code in gains:
        dimmed, lowest = dim_listed(np.array([code, 63]), gains)
        assert dimmed[-1].tolist() == [code, 63]
        assert (np.diff(dimmed, axis=0) >= 0).all()
        assert gain_of(dimmed[0, 1]) / gain_of(63) == pytest.approx(lowest, rel=0.1)
    assert [gain_level(share) >> 4 for share in (0, 0.25, 0.5, 0.51, 1)] == [0, 3, 7, 8, 15]


def test_a_tlc5958_dims_by_cc_alone_and_keeps_its_least_current():
    driver = plan(adjustable_current=True, current_ma=[12, 6, 4]).driver
    low, full = (FC1.from_bits(driver.fc1_by_gain[step][0][0]) for step in (0, -1))
    assert driver.fc1_by_gain[-1] == driver.fc1
    assert driver.lowest_gain == pytest.approx(1 / 4, rel=0.01)
    assert [low[cc] / full[cc] for cc in ("ccr", "ccg", "ccb")] == pytest.approx([0.25] * 3, 0.02)
    assert low.as_bits() ^ full.as_bits() & ~(2**27 - 1 << 14) == low.as_bits() & 2**27 - 1 << 14


@pytest.mark.parametrize(
    ("chip", "keys", "message"),
    [
        ("icn2053", {}, "adjustable_current = true.*might give more current"),
        ("fm6353", {}, "adjustable_current = true.*might give more current"),
        ("sm16380sh", {}, "adjustable_current = true.*no document"),
        ("fm6363", {"registers": {"2": 0xE602}}, "registers.*gain under 64"),
        ("tlc5940", {"dc_source": "eeprom"}, "dc_source.*beside adjustable_current"),
        ("tlc5940", {"eeprom_writer": True, "read_back": True}, "eeprom_writer.*beside"),
    ],
)
def test_a_gain_that_cannot_be_set_safely_is_refused(chip, keys, message):
    with pytest.raises(InputError, match=message):
        plan(chip, adjustable_current=True, **keys)


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
@pytest.mark.parametrize("kind", [Controller, Driver])
def test_the_gains_port_is_there_only_if_asked_for(kind):
    description = describe()
    adjustable = replace(description, color=replace(description.color, adjustable_current=True))
    plain, more = (kind(make_plan(each, 48e6)) for each in (description, adjustable))
    assert more.signature.members.keys() - plain.signature.members.keys() == {"current_gain"}


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_a_bare_driver_keeps_the_chips_own_period():
    assert Driver(plan(dither=True)).plan.driver.sweeps == 256
