"""Dithered light at the pins. Each chip has one design, which all of its tests share."""

from fractions import Fraction
from functools import cache

import numpy as np
import pytest

from compiled_rig import MODULE_MODELS
from helpers import MADE_UP, PULSED, plan_for, random_picture
from ledscan.chips.gain import gain_level
from ledscan.chips.profiles import PROFILES
from ledscan.inputs.protocol import Request
from ledscan.lib.target import Target
from ledscan_sim import VirtualPanel, tlc5902, tlc5940, tlc5958
from ledscan_sim.board.response import measure_response
from ledscan_sim.board.simulated import SimulatedBoard, sweeps_to_judge
from serial_host import Host, tpm2

thorough = pytest.mark.thorough
MODELS = MODULE_MODELS | {
    "tlc5958": tlc5958,
    "tlc5940": tlc5940,
    "tlc5941": tlc5940,
    "tlc5902": tlc5902,
    "tlc5911": tlc5902,
}
# A slow clock keeps the runs short, and makes even two lines too many for a whole period.
SLOW = Target("test board", (Fraction(4_000_000),), ddr=True)
NO_GAIN = [*MADE_UP, *(name for name, p in PROFILES.items() if not (p.gain and p.gain.known))]
CHIP_KEYS = {
    "tlc5902": {"watchdog": False},
    "tlc5911": {"watchdog": False},
    "mbi5153": {"gain": 63},
    "fm6363": {"gray_bits": 15},
    "custom-burst": {"gray_bits": 15},
}
# One chip of each family.
FAMILIES = ["tlc5958", "tlc5941", "tlc5902", "mbi5153", "fm6363", "fm6373"]


@cache
def small_plan(chip):
    color = {"gamma": 2.2, "dither": True, "adjustable_current": chip not in NO_GAIN}
    return plan_for(
        16,
        2,
        chains=3 if chip in MODULE_MODELS else 1,
        chip_name=chip,
        target=SLOW,
        panel={"read_back": chip in ("tlc5941", "mbi5153")},
        color=color | {"offset_counts": int(chip == "tlc5941")},
        timing={"frame_rate_hz": 130, "camera_hz": 25},
        input={"baud": 500_000},
        chip=CHIP_KEYS.get(chip, {}),
    )


def exact_on_time(plan, picture):
    """Over a dither cycle."""
    color, dither = plan.color, plan.dither
    gray = np.broadcast_to(color.grayscale(np.arange(256)), (3, 256))[range(3), picture]
    return gray * plan.cycle_sweeps / (color.count * dither.chip_sweeps)


@pytest.mark.parametrize("chip", dict.fromkeys([*FAMILIES, *PULSED, *MADE_UP]))
@pytest.mark.thorough
def test_a_cycle_gives_each_value_its_exact_light_under_every_reading(compiler, chip):
    plan = small_plan(chip)
    assert bool(plan.dither.cut_bits) == (plan.driver.period.sure_bits is not None)
    picture = random_picture(plan)
    picture[0] = np.array([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 11, 13, 16, 20, 254, 255])[:, None]
    for options in MODELS[chip].Options.variants():
        board = SimulatedBoard(plan, VirtualPanel(plan.description, options=options))
        assert board.show(picture, plan.cycle_sweeps)
        board.panel.check()
        light, wanted = board.panel.light, exact_on_time(plan, picture)
        assert light.sweeps == plan.cycle_sweeps
        np.testing.assert_array_equal(light.on_time[picture < 255], wanted[picture < 255])
        # White loses a few pulses in the periods that are full already.
        np.testing.assert_allclose(light.on_time, wanted, rtol=0.002)
        assert light.error(picture) == 0
        assert not light.wrong(picture).any()
        picture_with_a_fault = picture.copy()
        picture_with_a_fault[0, 13] = 17
        assert light.wrong(picture_with_a_fault)[0, 13].all()


@thorough
@pytest.mark.parametrize("chip", FAMILIES)
def test_a_flat_dark_area_does_not_blink(compiler, chip):
    plan, periods = small_plan(chip), []
    board = SimulatedBoard(plan, VirtualPanel(plan.description, on_frame=periods.append))
    value = np.flatnonzero(plan.color.grayscale(np.arange(256))[0])[0]
    assert board.show(np.full((2, 16, 3), value, np.uint8), plan.cycle_sweeps)
    lit = np.array([light.on_time[..., 0] for light in periods[-plan.dither.periods :]])
    lit -= lit.min()
    assert lit.any()
    assert not (lit[:, 0] * lit[:, 1]).any()
    assert not (lit[:, :, 1:] * lit[:, :, :-1]).any()
    # A panel with fewer pixels than the cycle has periods cannot light one in each.
    assert np.ptp(lit.sum(axis=(1, 2))) <= (plan.dither.periods > 32)


@thorough
@pytest.mark.parametrize("chip", FAMILIES)
def test_the_light_is_the_same_at_any_frame_rate(compiler, chip):
    response = measure_response(small_plan(chip))
    assert not response.violations
    assert list(response.moving) == [24, 30, 60, 120]
    assert response.still[-1] > 0
    assert (np.diff(response.still) >= 0).all()
    for light in response.moving.values():
        np.testing.assert_allclose(light, response.still, rtol=0.005)


@thorough
@pytest.mark.parametrize("chip", FAMILIES)
def test_a_short_run_is_within_one_and_keeps_the_cameras_rate(compiler, chip):
    plan = small_plan(chip)
    board, picture = SimulatedBoard(plan), random_picture(plan) // 16
    assert board.show(picture, sweeps_to_judge(plan))
    assert board.panel.light.error(picture) <= 1
    assert not board.panel.light.wrong(picture).any()

    starts = []
    board.panel.on_exposure.append(lambda exposure: starts.append(exposure.edges_ps[0]))
    board.bench.run(18 * plan.driver.frame_cycles)
    sweeps = 16 * plan.driver.sweeps
    refresh_hz = sweeps * 1e12 / (starts[2 * sweeps] - starts[0])
    camera = plan.driver.report.facts["camera"]
    assert refresh_hz == pytest.approx(25 * camera["multiple"] * (1 + camera["error"]), rel=2e-4)


def mbi5153_gain(code):
    return (3 * (code - 32) + 33) / 65 if code >= 32 else (3 * code + 32) / 256


def dp3264s_gain(words):
    code = int(words["reg08"]["word"], 16)
    return (code % 64 + 1) * (code // 64 + 1)


# From a chip's registers, as its model holds them: what its current is in proportion to.
CURRENTS = {
    "tlc5958": lambda words: words["fc1"]["ccg"],
    "tlc5941": lambda words: int(words["dc"]["word"].split(",")[0]),
    "tlc5902": lambda words: 33 + int(words["bc"]["word"], 16) % 32,
    "mbi5153": lambda words: mbi5153_gain(words["reg1"]["gain_code"]),
    "fm6363": lambda words: words["reg2"]["gain_code"] * 4 ** words["reg2"]["high_range"],
    **dict.fromkeys(
        ["fm6373", "icnd2055", "icn2065"], lambda words: int(words["reg1c"]["word"], 16)
    ),
    **dict.fromkeys(["dp3264s", "dp3265s"], dp3264s_gain),
    "dp3364s": lambda words: int(words["reg08"]["word"], 16),
}


@thorough
@pytest.mark.parametrize(
    "chip", dict.fromkeys([*CURRENTS, *(c for c in PULSED if c not in NO_GAIN)])
)
def test_the_host_lowers_the_current_and_the_gray_stays(compiler, chip):
    plan = small_plan(chip)
    host, picture = Host(plan, engine="cxxrtl"), random_picture(plan)
    assert host.board.show(picture, 2)

    def current():
        return CURRENTS[chip](host.panel.fitted.registers(0, 0))

    def registers():
        return [host.panel.fitted.registers(chain, 0) for chain in range(plan.layout.chains)]

    full, before = current(), registers()
    for share in (0.75, 1, 0):
        host.write(tpm2(bytes([Request.CURRENT_GAIN, gain_level(share)]), 0xC0))
        host.bench.run(host.end - host.bench.cycle + plan.driver.heal_cycles)
        assert current() <= full
        assert current() / full == pytest.approx(max(share, plan.driver.lowest_gain), abs=0.03)
    if chip in PULSED:
        for old, new in zip(before, registers(), strict=True):
            assert len([name for name in old if old[name] != new[name]]) == 1
    host.bench.run(plan.dither.periods * plan.driver.frame_cycles)
    assert host.panel.light.error(picture) == 0
    if plan.self_test:
        assert host.self_test().problems == []
    host.panel.check()
