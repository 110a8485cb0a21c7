"""A controller on the compiled engine, with a source of one picture and a reset."""

import numpy as np
from amaranth.hdl import Module, ResetInserter, Signal
from amaranth.lib import memory, wiring

from helpers import MADE_UP, PULSED, random_picture
from ledscan import Controller
from ledscan.lib.logic import forward, step
from ledscan.lib.target import Pin, pins_signature
from ledscan_sim import VirtualPanel, icn2053, mbi5153, row_pulse
from ledscan_sim.board.bench import Bench
from ledscan_sim.trace import Changes

# The package that has each HUB75 chip's model.
MODULE_MODELS = {
    "mbi5153": mbi5153,
    "icn2053": icn2053,
    "fm6353": icn2053,
    "fm6363": icn2053,
    **dict.fromkeys([*PULSED, *MADE_UP], row_pulse),
}
CONTROLS = (Pin("send", "i", "start frames"), Pin("reset", "i", "the FPGA's reset"))


class Sender(wiring.Component):
    """Starts one frame after the other while ``send`` is high."""

    def __init__(self, plan, picture):
        self.plan, self.picture = plan, picture
        super().__init__(pins_signature((*plan.driver.pins, *CONTROLS)))

    def elaborate(self, platform):
        m, dut = Module(), Controller(self.plan)
        m.submodules.dut = ResetInserter(self.reset)(dut)
        forward(m, dut.pins, self)
        words = (self.picture.reshape(-1, 3) @ np.array([1, 1 << 8, 1 << 16])).tolist()
        m.submodules.rom = rom = memory.Memory(shape=24, depth=len(words), init=words)
        port, pixels = rom.read_port(domain="comb"), dut.pixels
        index = Signal(range(len(words)))
        m.d.comb += [
            port.addr.eq(index),
            pixels.p.color.eq(port.data),
            pixels.p.first.eq(index == 0),
        ]
        with m.If(pixels.valid & pixels.ready):
            step(m, index, len(words))
            m.d.sync += pixels.valid.eq(index != len(words) - 1)
        with m.If(self.send):
            m.d.sync += pixels.valid.eq(1)
        return m


class CompiledRig:
    def __init__(self, plan, options=None, panel=VirtualPanel):
        self.plan, self.driver, self.picture = plan, plan.driver, random_picture(plan)
        self.frames = []
        self.panel = panel(plan.description, options=options, on_frame=self.frames.append)
        pins = (*plan.driver.pins, *CONTROLS)
        self.bench = Bench(Sender(plan, self.picture), pins, plan.clock_hz, self.panel)
        self.run = self.bench.run
        self.load_cycles = 4 * plan.description.panel.pixels + 8
        self.still_cycles = self.driver.sweeps * self.driver.sweep_cycles + self.driver.frame_cycles

    def pulse(self, pin, cycles=1):
        times = self.bench.timebase.ps(self.bench.cycle + np.array([1, 1 + cycles])) - 1000
        self.bench.drive({pin: Changes(times, np.array([1, 0]))})
        self.run(cycles + 2)

    def show(self):
        """Send the picture once, and wait until a whole PWM period of it has been replaced."""
        self.frames.clear()
        self.pulse("send")
        self.run(self.load_cycles + self.driver.start_cycles + self.driver.frame_cycles)
        self.run(self.still_cycles + self.driver.sweep_cycles)

    def assert_exact(self):
        """In the last finished frame, each LED was on for its value in every PWM period."""
        light = self.frames[-1]
        periods, rest = divmod(light.sweeps, self.driver.sweeps)
        assert periods and not rest
        values = self.plan.color.grayscale(np.arange(256))[0][self.picture]
        np.testing.assert_array_equal(light.on_time, periods * values)
