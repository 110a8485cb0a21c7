"""A controller in Amaranth's simulator, watched at its pins by a virtual panel."""

import numpy as np
from amaranth.hdl import ResetInserter, Signal
from amaranth.sim import Simulator

from helpers import put_frame, random_picture
from ledscan import Controller
from ledscan_sim import VirtualPanel


class Rig:
    def __init__(self, plan, options=None):
        self.plan, self.frames, self.commands = plan, [], []
        self.dut, self.reset = Controller(plan), Signal()
        self.panel = VirtualPanel(plan.description, options=options, on_frame=self.frames.append)
        self.panel.on_command.append(self.commands.append)

    def run(self, bench):
        sim = Simulator(ResetInserter(self.reset)(self.dut))
        sim.add_clock(1 / self.plan.clock_hz)
        self.panel.attach(sim, self.dut.pins, clock_hz=self.plan.clock_hz)
        sim.add_testbench(bench)
        sim.run()

    async def wait(self, ctx, cycles):
        await ctx.delay(cycles / self.plan.clock_hz)

    async def show(self, ctx, picture, sweeps=2):
        await put_frame(ctx, self.dut.pixels, picture)
        await self.wait_shown(ctx, sweeps)

    async def wait_shown(self, ctx, sweeps):
        driver = self.plan.driver
        limit = ctx.delay((driver.start_cycles + 4 * driver.frame_cycles) / self.plan.clock_hz)
        timed_out, _ = await limit.posedge(self.dut.shown)
        assert not timed_out
        await self.wait(ctx, sweeps * self.plan.driver.sweep_cycles + 4)


def run_picture(plan, picture, options=None, sweeps=2, on_exposure=lambda exposure: None):
    rig = Rig(plan, options)
    rig.panel.on_exposure.append(on_exposure)

    async def bench(ctx):
        await rig.show(ctx, picture, sweeps)

    rig.run(bench)
    rig.panel.check()
    return rig


def shows(plan, options=None):
    picture = random_picture(plan)
    rig = run_picture(plan, picture, options)
    np.testing.assert_array_equal(rig.panel.picture(), picture)
    return rig
