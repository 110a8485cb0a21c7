"""The virtual panel on a design that is not ours: a testbench that wiggles the pins."""

import pytest
from amaranth.hdl import ClockDomain, Module, Signal
from amaranth.lib import io
from amaranth.sim import Simulator

from helpers import describe
from ledscan_sim import VirtualPanel


class Wiggler:
    def __init__(self):
        for name in ("sclk", "sin", "lat", "gclk", "row", "row_en", "sout"):
            setattr(self, name, Signal(name=name))
        self.panel = VirtualPanel(describe(16, 2))
        self.ports = {}

    def run(self, bench):
        m = Module()
        m.domains.sync = ClockDomain()
        sim = Simulator(m)
        sim.add_clock(1e-7)
        self.panel.attach(sim, self, clock_hz=10e6, **self.ports)
        sim.add_testbench(bench)
        sim.run()

    async def set(self, ctx, **levels):
        for name, level in levels.items():
            ctx.set(getattr(self, name), level)
        await ctx.tick()

    async def shift(self, ctx, word, bits, lat_clocks):
        heard = 0
        for bit in reversed(range(bits)):
            await self.set(ctx, sclk=0, sin=word >> bit & 1, lat=bit < lat_clocks)
            await ctx.tick()
            heard = heard << 1 | ctx.get(self.sout)
            await self.set(ctx, sclk=1)
        await self.set(ctx, sclk=0, lat=0)
        return heard

    async def load(self, ctx):
        """Red 0x0400 everywhere: four clocks in every segment."""
        await self.shift(ctx, 0, 15, 15)
        await self.shift(ctx, 0x600000000001, 48, 5)
        for _ in range(32):
            await self.shift(ctx, 0x0400, 48, 1)
        await self.shift(ctx, 0, 3, 3)
        await ctx.tick().repeat(30)

    async def pulses(self, ctx, count):
        for _ in range(count):
            await self.set(ctx, gclk=1)
            await self.set(ctx, gclk=0)


@pytest.mark.parametrize(
    ("rows", "enable", "moved", "rules", "on_time"),
    [
        ((0, 1), 1, False, [], [4, 4]),
        ((0, 0), 1, False, ["row-order"], [8, 0]),
        ((0, 1), 0, False, ["row-off"], [0, 0]),
        ((0, 1), 1, True, ["row-moved"], [3, 5]),
    ],
)
@pytest.mark.first_case
def test_rows(rows, enable, moved, rules, on_time):
    dut = Wiggler()

    async def bench(ctx):
        await dut.load(ctx)
        for row in rows:
            await dut.set(ctx, row=row, row_en=enable)
            await dut.pulses(ctx, 3)
            await dut.set(ctx, row=row | moved)
            await dut.pulses(ctx, 254)

    dut.run(bench)
    assert [violation.rule for violation in dut.panel.violations] == rules
    assert dut.panel.light.on_time[:, 5].tolist() == [[time, 0, 0] for time in on_time]
    if rules:
        with pytest.raises(AssertionError, match=rules[0]):
            dut.panel.check()


@pytest.mark.parametrize("as_port", [False, True])
def test_sout_is_driven(as_port):
    dut = Wiggler()
    if as_port:
        dut.ports = {"sout": io.SimulationPort("i", 1)}
        dut.sout = dut.ports["sout"].i

    async def bench(ctx):
        await dut.shift(ctx, 0, 10, 10)
        assert await dut.shift(ctx, 0xC0FFEE123456, 48, 0) == 0x090080400015
        assert await dut.shift(ctx, 0, 48, 0) == 0xC0FFEE123456

    dut.run(bench)
    dut.panel.check()


def test_a_missing_or_misshapen_pin_is_named():
    panel, pins = VirtualPanel(describe(16, 4)), Wiggler()
    with pytest.raises(TypeError, match="needs the pin lat"):
        panel.attach(Simulator(Module()), clock_hz=1e6, sclk=pins.sclk)
    with pytest.raises(ValueError, match="row must be 2 bits wide for this panel, not 1"):
        panel.attach(Simulator(Module()), pins, clock_hz=1e6)
