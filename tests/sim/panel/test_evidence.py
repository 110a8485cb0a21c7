"""A testbench in Amaranth's simulator cannot pass without evidence, nor fail a correct design."""

import numpy as np
import pytest
from amaranth.hdl import Cat, ClockDomain, Module, Signal
from amaranth.lib import io
from amaranth.sim import Simulator
from PIL import Image

from helpers import describe, put_frame, random_picture
from ledscan import Controller, make_plan
from ledscan_boards import Pads
from ledscan_sim import VirtualPanel

HZ = 24e6
PLAN = make_plan(describe(16, 2, color={"gamma": 2.2}), HZ)
PICTURE = random_picture(PLAN)


def simulate(bench, real_hz=HZ, **pins):
    dut, panel = Controller(PLAN), VirtualPanel(PLAN.description)
    sim = Simulator(dut)
    sim.add_clock(1 / real_hz)
    panel.attach(sim, dut.pins, clock_hz=HZ, **pins)

    async def testbench(ctx):
        await bench(ctx, dut, panel)

    sim.add_testbench(testbench)
    sim.run()
    return panel


async def start_up(ctx, dut, panel):
    await ctx.tick().repeat(400)


async def show(ctx, dut, panel):
    await put_frame(ctx, dut.pixels, PICTURE)
    await panel.until_shown(ctx, PICTURE)


@pytest.fixture(scope="module")
def shown():
    return simulate(show)


def test_a_panel_that_has_seen_no_pin_fails():
    with pytest.raises(AssertionError, match="has seen no pin"):
        VirtualPanel(PLAN.description).check()
    dut, panel = Controller(PLAN), VirtualPanel(PLAN.description)
    without_a_clock = Simulator(dut)
    panel.attach(without_a_clock, dut.pins, clock_hz=HZ)
    without_a_clock.run()
    with pytest.raises(AssertionError, match="has seen no pin"):
        panel.check()


@pytest.mark.parametrize("pin", ["sclk", "lat"])
def test_a_pin_that_is_not_the_designs_fails(pin):
    with pytest.raises(AssertionError):
        simulate(start_up, **{pin: Signal()}).check()


def test_a_start_up_passes_but_is_no_picture():
    panel = simulate(start_up)
    panel.check()
    with pytest.raises(AssertionError, match="no whole frame has been lit"):
        panel.check(picture=np.zeros_like(PICTURE))


@pytest.mark.parametrize("real_hz", [200e6, 1e6])
def test_a_contradicted_clock_fails(real_hz):
    panel = simulate(start_up, real_hz)
    (violation,) = panel.violations
    assert (violation.rule, violation.required) == ("wrong-clock", 24)
    assert violation.measured == pytest.approx(real_hz / 1e6)
    with pytest.raises(AssertionError, match="was told 24 MHz"):
        panel.check()


def test_a_rounded_clock_gets_a_warning():
    with pytest.warns(UserWarning, match=r"at 24\.0385 MHz"):
        simulate(start_up, 1 / 41.6e-9).check()


def test_a_correct_design_passes_after_one_sweep(shown):
    assert shown.light.sweeps == 1
    assert (shown.picture() != PICTURE).any()
    for picture in PICTURE, PICTURE.tolist(), Image.fromarray(PICTURE), PICTURE * np.uint16(257):
        shown.check(picture=picture)


def test_another_picture_fails(shown):
    other = PICTURE.copy()
    other[1, 5, 2] ^= 0x80
    with pytest.raises(AssertionError, match="wrong in 1 of 32 pixels, first at x=5, y=1"):
        shown.check(picture=other)


@pytest.mark.parametrize(
    ("picture", "error", "words"),
    [
        (PICTURE.swapaxes(0, 1), ValueError, r"shape \(2, 16, 3\), not the shape \(16, 2, 3\)"),
        ("sunset.png", ValueError, "not 'sunset.png'"),
        (PICTURE / 255, TypeError, "not float64"),
        (np.full(PICTURE.shape, 256), ValueError, "from 256 to 256"),
    ],
)
def test_a_picture_of_the_wrong_kind_is_named(shown, picture, error, words):
    with pytest.raises(error, match=words):
        shown.check(picture=picture)


def test_the_wait_for_a_frame_gives_up_and_says_why():
    async def never_sends(ctx, dut, panel):
        await panel.until_shown(ctx, timeout=30e-6)

    with pytest.raises(AssertionError, match=r"after 0\.03 ms, no whole frame has been lit"):
        simulate(never_sends)
    with pytest.raises(AssertionError, match="wrong-clock"):
        simulate(never_sends, 200e6)


@pytest.mark.parametrize(("invert", "rules"), [(False, []), (True, ["row-off"])])
@pytest.mark.thorough
def test_simulation_ports_are_read_at_the_pad(invert, rules):
    m = Module()
    m.submodules.dut = dut = Controller(PLAN)
    ports = {
        pin.name: io.SimulationPort("o", pin.width, invert=invert and pin.name == "row_en")
        for pin in PLAN.driver.pins
    }
    m.submodules.pads = Pads(dut, ports)
    sim, panel = Simulator(m), VirtualPanel(PLAN.description)
    sim.add_clock(1 / HZ)
    panel.attach(sim, ports, clock_hz=HZ)

    async def bench(ctx):
        await show(ctx, dut, panel)

    sim.add_testbench(bench)
    if rules:
        with pytest.raises(AssertionError, match=rules[0]):
            sim.run()
    else:
        sim.run()
        panel.check(picture=PICTURE)


def test_an_asynchronous_reset_is_no_clock_edge():
    m, pins = Module(), {name: Signal() for name in ("sclk", "sin", "lat", "gclk", "row")}
    m.domains.sync = sync = ClockDomain(async_reset=True)
    m.d.sync += Cat(pins.values()).eq(0)
    sim, panel = Simulator(m), VirtualPanel(PLAN.description)
    sim.add_clock(1 / HZ)
    panel.attach(sim, pins, clock_hz=HZ)

    async def bench(ctx):
        await ctx.delay(2.25 / HZ)
        ctx.set(sync.rst, 1)
        await ctx.delay(3 / HZ)

    sim.add_testbench(bench)
    sim.run()
    assert panel.violations == []


def test_wrong_arguments_are_named(shown):
    with pytest.raises(TypeError, match="description must be a Description, not a Plan"):
        VirtualPanel(PLAN)
    with pytest.raises(TypeError, match="faults must be a Faults"):
        VirtualPanel(PLAN.description, faults={"dead": []})
    with pytest.raises(TypeError, match="on_frame must be a function"):
        VirtualPanel(PLAN.description, on_frame=[])
    dut, panel = Controller(PLAN), VirtualPanel(PLAN.description)
    sim = Simulator(dut)
    with pytest.raises(TypeError, match="sim must be a Simulator, not a Controller"):
        panel.attach(dut, dut.pins, clock_hz=HZ)
    with pytest.raises(ValueError, match="clock_hz = 24: give the frequency in hertz"):
        panel.attach(sim, dut.pins, clock_hz=24)
    with pytest.raises(TypeError, match="lat must be a Value or a SimulationPort, not 'lat'"):
        panel.attach(sim, dut.pins, clock_hz=HZ, lat="lat")
    with pytest.raises(ValueError, match='lat needs a port of direction "o"'):
        panel.attach(sim, dut.pins, clock_hz=HZ, lat=io.SimulationPort("i", 1))
    with pytest.raises(ValueError, match="in use"):
        shown.attach(sim, dut.pins, clock_hz=HZ)
