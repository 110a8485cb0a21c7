# amaranth: UnusedElaboratable=no
"""The controller and the bare driver in a design of the user's own."""

from dataclasses import replace

import numpy as np
import pytest
from amaranth import ClockDomain, Module
from amaranth.build import Pins, Resource, Subsignal
from amaranth.sim import Simulator
from amaranth_boards.ulx3s import ULX3S_25F_Platform

from helpers import put, put_frame, random_picture
from ledscan import Controller, Description, Driver, InputError, make_plan
from ledscan_boards import Pads
from ledscan_sim import VirtualPanel

CHIPS = ["tlc5958", "tlc5940", "tlc5941", "tlc5902", "tlc5911"]
MODULES = ["mbi5153", "icn2053", "fm6373"]


def plan(chip="tlc5958", hz=40e6, **keys):
    keys = {"width": 12, "height": 2, "scan_lines": 2, "gamma": 1.0, **keys}
    if chip in CHIPS[1:]:
        keys["pwm_bits"] = 8
    elif chip == "fm6373":
        keys["gray_bits"] = 10
    return make_plan(Description.from_keys(chip=chip, **keys), hz)


class Design:
    def __init__(self, *parts, clocks=(), glue=lambda m: None):
        m = Module()
        m.submodules += parts
        clocks = {part.domain: part.plan.clock_hz for part in parts} | dict(clocks)
        m.domains += [ClockDomain(name) for name in clocks]
        glue(m)
        self.sim, self.panels, self.frames = Simulator(m), [], []
        for name, hz in clocks.items():
            self.sim.add_clock(1 / hz, domain=name)
        for part in parts:
            self.frames.append([])
            self.panels.append(VirtualPanel(part.plan.description, on_frame=self.frames[-1].append))
            self.panels[-1].attach(
                self.sim, part.pins, clock_hz=part.plan.clock_hz, domain=part.domain
            )

    def run(self, *benches):
        for bench in benches:
            self.sim.add_testbench(bench)
        self.sim.run()
        for panel in self.panels:
            panel.check()
        return [panel.picture() for panel in self.panels]


async def until_shown(ctx, part):
    driver, hz = part.plan.driver, part.plan.clock_hz
    limit = ctx.delay((driver.start_cycles + 4 * driver.frame_cycles) / hz)
    assert not (await limit.posedge(part.shown))[0]
    await ctx.delay((2 * driver.sweep_cycles + 4) / hz)


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.thorough
def test_a_stream_from_another_domain_after_a_short_and_a_long_frame(chip):
    dut = Controller(plan(chip), domain="led", input_domain="sync")
    picture = random_picture(dut.plan)

    async def bench(ctx):
        await put_frame(ctx, dut.pixels, random_picture(dut.plan, 1), count=7)
        await put_frame(ctx, dut.pixels, np.concat([picture, ~picture]))
        await until_shown(ctx, dut)

    np.testing.assert_array_equal(Design(dut, clocks={"sync": 23e6}).run(bench), [picture])


@pytest.mark.parametrize("chip", ["tlc5958", "tlc5902"])
@pytest.mark.thorough
def test_writes_in_any_order_show_only_after_a_swap(chip):
    dut = Controller(plan(chip), interface="writes")
    picture = random_picture(dut.plan)
    design = Design(dut)

    async def bench(ctx):
        for y, x in np.random.default_rng(0).permutation(list(np.ndindex(2, 12))).tolist():
            color = dict(zip("rgb", picture[y, x].tolist(), strict=True))
            await put(ctx, dut.writes, {"x": x, "y": y, "color": color})
        await put(ctx, dut.writes, {"x": 13, "y": 0, "color": {"g": 255}})
        await ctx.tick().repeat(dut.plan.driver.frame_cycles)
        assert not design.panels[0].light.sweeps
        await put(ctx, dut.swap, 0)
        await until_shown(ctx, dut)

    np.testing.assert_array_equal(design.run(bench), [picture])


@pytest.mark.thorough
def test_wishbone_waits_for_each_swap_and_takes_16_bit_pixels_in_two_words():
    dut = Controller(plan(bits=16, width=3), interface="wishbone")
    pictures, writes = [random_picture(dut.plan, seed) for seed in range(3)], []
    for picture in pictures:
        words = []
        for r, g, b in (257 * picture.reshape(-1, 3).astype(int)).tolist():
            words += [g << 16 | b, r]
        writes += [*enumerate([*words, 9, 9], 16), (2, 1)]

    async def bench(ctx):
        for address, word in writes:
            for name, level in {"cyc": 1, "stb": 1, "we": 1, "adr": address, "dat_w": word}.items():
                ctx.set(getattr(dut.wb, name), level)
            await ctx.tick().until(dut.wb.ack)
        ctx.set(dut.wb.stb, 0)
        await ctx.delay(3 / dut.plan.max_frame_rate_hz)

    design = Design(dut)
    last = design.run(bench)
    np.testing.assert_array_equal([light.picture() for light in design.frames[0]] + last, pictures)


@pytest.mark.parametrize("dropped", ["cyc", "stb"])
def test_an_aborted_wishbone_cycle_gets_no_ack_and_writes_nothing(dropped):
    dut = Controller(plan(), interface="wishbone")

    async def bench(ctx):
        for name, level in {"cyc": 1, "stb": 1, "we": 1, "adr": 4, "dat_w": 1}.items():
            ctx.set(getattr(dut.wb, name), level)
        await ctx.tick()
        ctx.set(getattr(dut.wb, dropped), 0)
        for _ in range(3):
            assert not ctx.get(dut.wb.ack)
            await ctx.tick()
        ctx.set(dut.wb.we, 0)
        ctx.set(getattr(dut.wb, dropped), 1)
        assert await ctx.tick().sample(dut.wb.dat_r).until(dut.wb.ack) == (0,)

    sim = Simulator(dut)
    sim.add_clock(1e-8)
    sim.add_testbench(bench)
    sim.run()


@pytest.mark.thorough
def test_two_controllers_swap_together():
    one = Controller(plan(), frame_sync=True)
    two = Controller(plan("tlc5941", 25e6), domain="other", frame_sync=True)
    pictures = [random_picture(one.plan), random_picture(two.plan, 1)]

    def glue(m):
        m.d.comb += [part.sync_in.eq(one.sync_out & two.sync_out) for part in (one, two)]

    design = Design(one, two, glue=glue)

    async def early(ctx):
        await put_frame(ctx, one.pixels, pictures[0])

    async def late(ctx):
        await ctx.delay(2 / one.plan.max_frame_rate_hz)
        assert not design.panels[0].light.sweeps
        await put_frame(ctx, two.pixels, pictures[1], domain="other")
        await ctx.delay(3 / one.plan.max_frame_rate_hz)
        assert not ctx.get(one.sync_out) and not ctx.get(two.sync_out)

    np.testing.assert_array_equal(design.run(early, late), pictures)


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.thorough
def test_the_driver_alone_with_a_source_that_stalls(chip):
    dut = Driver(plan(chip, width=32))
    full = (1 << dut.plan.color.gs_bits) - 1
    picture = random_picture(dut.plan)

    async def source(ctx):
        rng = np.random.default_rng(0)
        ctx.set(dut.update, 1)
        while ctx.get(dut.update):
            at = ctx.get(dut.position)
            value = int(picture[at.line, 16 * at.chip + at.channel, at.lane]) * full // 255
            await put(ctx, dut.samples, [value])
            if rng.random() < 0.05:
                await ctx.tick().repeat(50)

    async def bench(ctx):
        await until_shown(ctx, dut)
        await ctx.delay(1 / dut.plan.max_frame_rate_hz)
        await ctx.posedge(dut.busy)
        ctx.set(dut.update, 0)

    np.testing.assert_array_equal(Design(dut).run(source, bench), [picture])


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("chip", "interface"), list(zip(MODULES, ["stream", "writes", "wishbone"], strict=True))
)
def test_a_hub75_module_behind_each_interface(chip, interface):
    dut = Controller(plan(chip, 20e6), interface=interface)
    picture, design = random_picture(dut.plan), Design(dut)

    async def bench(ctx):
        if interface == "stream":
            await put_frame(ctx, dut.pixels, picture)
        elif interface == "writes":
            for y, x in np.ndindex(2, 12):
                color = dict(zip("rgb", picture[y, x].tolist(), strict=True))
                await put(ctx, dut.writes, {"x": x, "y": y, "color": color})
            await put(ctx, dut.swap, 0)
        else:
            words = (picture.reshape(-1, 3) @ np.array([1 << 16, 1 << 8, 1])).tolist()
            for address, word in [*enumerate(words, 32), (2, 1)]:
                levels = {"cyc": 1, "stb": 1, "we": 1, "adr": address, "dat_w": word}
                for name, level in levels.items():
                    ctx.set(getattr(dut.wb, name), level)
                await ctx.tick().until(dut.wb.ack)
            ctx.set(dut.wb.stb, 0)
        await until_shown(ctx, dut)

    design.run(bench)
    light = design.panels[0].light
    assert light.could_shine and not light.wrong(picture).any()
    if chip == "fm6373":
        # This register differs between red, green and blue.
        assert [design.panels[0].chips.word(0x1E, n, 0) for n in range(3)] == [0x42, 0x46, 0x48]


@pytest.mark.thorough
@pytest.mark.parametrize("chip", [*MODULES, "fm6363"])
def test_a_hub75_driver_with_a_source_that_stalls_inside_a_word(chip):
    planned = plan(chip, 20e6, width=48, height=1, scan_lines=1)
    dut = Driver(replace(planned, driver=planned.driver.for_stalls()))
    values = np.random.default_rng(0).integers(0, 1 << planned.color.gs_bits, (1, 3, 3, 16))
    design = Design(dut)

    async def bench(ctx):
        rng = np.random.default_rng(0)
        ctx.set(dut.update, 1)
        await ctx.tick().until(dut.busy)
        ctx.set(dut.update, 0)
        for _ in range(48):
            at = ctx.get(dut.position)
            await put(ctx, dut.samples, values[at.line, :, at.chip, at.channel].tolist())
            if rng.random() < 0.2:
                await ctx.tick().repeat(200)
        await until_shown(ctx, dut)

    design.run(bench)
    np.testing.assert_array_equal(design.panels[0].fitted.uploads().gray, values)


def test_pads_on_an_ecp5():
    platform, dut = ULX3S_25F_Platform(), Controller(plan("tlc5940"))
    names = ["sclk", "xlat", "gsclk", "blank", "vprg", "sin", "row", "row_en"]
    pins = [
        Subsignal(name, Pins(f"{n}+", dir="o", conn=("gpio", 0))) for n, name in enumerate(names)
    ]
    platform.add_resources([Resource("panel", 0, *pins)])
    ports, m = platform.request("panel", dir="-"), Module()
    with pytest.raises(ValueError, match="xlat needs a port of 1 bits"):
        Pads(dut, {"sclk": ports.sclk})
    m.submodules += [dut, Pads(dut, ports)]
    netlist = platform.prepare(m).files["top.il"]
    assert (netlist.count("cell \\ODDRX1F"), netlist.count("cell \\OBZ")) == (8, 1)


def test_mistakes_are_named():
    with pytest.raises(InputError, match="gama: no such key; did you mean gamma"):
        plan(gama=2)
    with pytest.raises(InputError, match="clock_hz = 50: give the frequency in hertz"):
        plan(hz=50)
    with pytest.raises(InputError, match="use a faster clock"):
        plan(hz=1e5)
    with pytest.raises(ValueError, match="input_domain needs a stream"):
        Controller(plan(), interface="writes", input_domain="cpu")
