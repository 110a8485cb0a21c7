"""The TLC5958's self-test: chain lengths, FC1 and FC2, and open LEDs on every line."""

import numpy as np

from ...description.tables import CHANNELS
from ...lib.clocks import Clock
from ...selftest.chain import Port, as_numbers
from ...selftest.findings import Findings, Samples, SelfTest
from ...selftest.script import Script
from ..gain import find_step
from . import limits
from .plan import Tlc5958Plan
from .registers import Command

__all__ = ["plan_self_test"]

_WORD_BITS = limits.LANES * limits.GS_BITS
# The address reads as 0.
_READ_MASK = (1 << 44) - 1


def plan_self_test(plan: Tlc5958Plan, clock: Clock) -> SelfTest:
    inputs = tuple(pin for pin in plan.pins if pin.direction == "i")
    script = Script(clock, plan.rows, dict.fromkeys(("sclk", "lat", "gclk", "sin"), 0), inputs)
    delay_ns = max(limits.T_D1, *limits.T_D0)
    port = Port(
        "sclk", "sin", "sout", _WORD_BITS, plan.chips, plan.chains, 1e9 / plan.sclk_hz, delay_ns
    )
    word = _WORD_BITS * plan.chips

    def command(name: Command) -> None:
        script.set(port.period_ns / 2, lat=1)
        script.pulses("sclk", name.value, port.period_ns)
        script.set(limits.T_SU2_READ, lat=0)

    with script.test():
        port.check_chains(script, report=False)
    with script.test():
        port.check_chains(script, report=True)
        if plan.rows.off_cycles:
            # The driver hands over in the middle of a gap.
            script.row_off()
        for name, read in (("FC1", Command.READFC1), ("FC2", Command.READFC2)):
            command(read)
            port.read(script, name, word)

        command(Command.VSYNC)
        for _ in script.repeat(plan.lines * CHANNELS):
            port.shift(script, 1, word - 1)
            command(Command.WRTGS)
        command(Command.VSYNC)
        script.set(limits.T_SU4 if plan.wake_slots else limits.T_SU3, sin=0)
        for _ in script.repeat(plan.lines):
            script.set(limits.T_OUTPUT_OFF, lit=1)
            script.pulses("gclk", plan.scan.pulses, 1e9 / plan.gclk_hz)
            script.set(limits.T_OUTPUT_OFF)
            script.row_off()
            command(Command.READSID)
            port.read(script, "open", word)

    def interpret(samples: Samples) -> Findings:
        fc2 = np.full((1, plan.chains, plan.chips), plan.fc2)
        registers = {}
        for name, steps in {"FC1": np.array(plan.fc1_by_gain), "FC2": fc2}.items():
            read = as_numbers(port.by_chip(samples, name)[:, :, 0])
            registers[name] = read, find_step(read, (steps & _READ_MASK).tolist())
        # Red comes first here, and channel 15 first in each color.
        bits = port.by_chip(samples, "open").reshape(plan.chains, plan.chips, -1, 3, CHANNELS)
        return Findings(port.measure_chains(samples), registers, bits[..., ::-1].swapaxes(3, 4) > 0)

    return SelfTest(script, interpret)
