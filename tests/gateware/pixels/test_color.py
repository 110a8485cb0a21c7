import numpy as np
import pytest
from amaranth.sim import Simulator

from helpers import describe, plan_for, put_frame, random_picture
from ledscan import InputError
from ledscan.pixels.color import ColorPipeline
from ledscan.pixels.curves import plan_color
from rig import Rig, run_picture


def through(values, *, color=0, gain=255, level=255, **table):
    plan = plan_color(describe(color=table))
    dut, results = ColorPipeline(plan), []

    async def bench(ctx):
        ctx.set(dut.brightness, level)
        ctx.set(dut.color, color)
        ctx.set(dut.gain, gain)
        for value in [*values, *[0] * plan.latency]:
            ctx.set(dut.value, int(value))
            results.append((await ctx.tick().sample(dut.grayscale))[2])

    sim = Simulator(dut)
    sim.add_clock(1e-8)
    sim.add_testbench(bench)
    sim.run()
    return results[plan.latency :]


@pytest.mark.parametrize(
    ("color", "shares"),
    # L* 20 and 60; sRGB's and gamma 2's tabulated values at 0.2 and 0.6.
    [(0, [0.02989, 0.28123]), (1, [0.03310, 0.31855]), (2, [0.04, 0.36])],
)
def test_a_curve_for_each_color(color, shares):
    found = through([0, 51, 153, 255], color=color, gamma=["cie1931", "sRGB", 2])
    np.testing.assert_allclose(found, 65535 * np.array([0, *shares, 1]), atol=1)


def test_16_bits():
    values = np.r_[0, 1, 255, 256, 65535, np.random.default_rng(0).integers(0, 65536, 300)]
    assert through(values, bits=16) == values.tolist()
    curved = through(values, bits=16, gamma=2.2)
    np.testing.assert_allclose(curved, 65535 * (values / 65535) ** 2.2, atol=2)
    assert (curved[0], curved[4]) == (0, 65535)


@pytest.mark.parametrize(("level", "share"), [(0, 0), (64, 0.25), (127, 127 / 256), (255, 1)])
def test_brightness_scales_the_light(level, share):
    values = np.arange(0, 256, 17)
    assert through(values, level=level, brightness=1) == (257 * values * share // 1).tolist()


@pytest.mark.parametrize("more", [{}, {"bits": 16, "brightness": 1}])
@pytest.mark.thorough
def test_calibration_reaches_its_own_pixel(tmp_path, more):
    (tmp_path / "c.csv").write_text("x,y,r,g,b\n3,1,0.25,0,1\n4,0,100%,25%,0")
    plan = plan_for(32, 2, chains=2, color={"calibration": str(tmp_path / "c.csv"), **more})
    wanted = np.full((2, 32, 3), 200)
    picture = wanted * (257 if more else 1)
    wanted[1, 3], wanted[0, 4] = (50, 0, 200), (200, 50, 0)
    np.testing.assert_array_equal(run_picture(plan, picture).panel.picture(), wanted)


def test_a_gain_above_one_is_refused(tmp_path):
    (tmp_path / "c.csv").write_text("3,1,95")
    with pytest.raises(InputError, match=r"c\.csv, line 1: gain = 95: .* use 0 to 1"):
        plan_for(color={"calibration": str(tmp_path / "c.csv")})


def test_mono_leds_show_the_luma():
    picture = np.zeros((1, 4, 3), int)
    picture[0] = (255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 255, 255)
    rig = run_picture(plan_for(4, 1, panel={"leds": "mono"}), picture)
    assert rig.panel.picture()[0, :, 0].tolist() == [63, 159, 31, 255]


@pytest.mark.thorough
def test_brightness_changes_a_still_picture_and_never_tears():
    plan = plan_for(color={"brightness": 1})
    rig, picture = Rig(plan), random_picture(plan) & 0xFC

    async def bench(ctx):
        ctx.set(rig.dut.brightness, 7)
        await rig.wait(ctx, plan.driver.frame_cycles)
        ctx.set(rig.dut.brightness, 255)
        await put_frame(ctx, rig.dut.pixels, picture)
        await rig.wait(ctx, plan.driver.upload_cycles // 2)
        ctx.set(rig.dut.brightness, 64)
        await rig.wait(ctx, 3 * plan.driver.frame_cycles)

    rig.run(bench)
    rig.panel.check()
    seen = [light.picture() for light in [*rig.frames, rig.panel.light]]
    np.testing.assert_array_equal(seen, [picture, picture // 4])
