"""The block for the settings, alone."""

import random

import pytest
from amaranth.hdl import ClockDomain, Module
from amaranth.sim import Simulator

from ledscan.inputs.protocol import Request
from ledscan.inputs.settings import Settings

NAMES = {Request.BRIGHTNESS: "brightness", Request.CURRENT_GAIN: "current_gain"}


@pytest.mark.parametrize("brightness", [None, 0, 77])
@pytest.mark.parametrize("current_gain", [False, True])
def test_each_setting_follows_only_its_own_command(brightness, current_gain):
    m = Module()
    m.domains.sync = ClockDomain()
    m.submodules.dut = dut = Settings(2, brightness=brightness, current_gain=current_gain)
    wanted = {"brightness": 255 if brightness is None else brightness, "current_gain": 255}
    adjustable = {"brightness": brightness is not None, "current_gain": current_gain}
    chance = random.Random(1)
    # Every code that is one bit away from a setting's, too.
    codes = [*Request, *(code ^ 1 << bit for code in NAMES for bit in range(8)), *[*NAMES] * 8]

    async def bench(ctx):
        for _ in range(300):
            assert {name: ctx.get(getattr(dut, name)) for name in wanted} == wanted
            for command in dut.commands:
                valid, code, value = (
                    chance.random() < 0.7,
                    chance.choice(codes),
                    chance.randrange(256),
                )
                ctx.set(command.valid, valid)
                ctx.set(command.payload, {"code": int(code), "argument": value})
                if valid and adjustable.get(NAMES.get(code)):
                    wanted[NAMES[code]] = value
            await ctx.tick()

    sim = Simulator(m)
    sim.add_clock(1e-6)
    sim.add_testbench(bench)
    sim.run()
