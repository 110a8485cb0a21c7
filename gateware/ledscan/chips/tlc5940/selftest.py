"""The self-test of the TLC5940 and TLC5941, and the programming of the TLC5940's EEPROM."""

import math

import numpy as np

from ...description.tables import CHANNELS
from ...lib.clocks import Clock
from ...selftest.chain import Port, as_numbers
from ...selftest.findings import Findings, Samples, SelfTest
from ...selftest.script import STEP_CYCLES, Script
from ..gain import find_step
from ..latched.plan import LinePlan, Register
from . import limits

__all__ = ["plan_self_test"]

_WORD_BITS = CHANNELS * limits.GS_BITS
_TEF, _DC = CHANNELS, slice(24, 24 + CHANNELS * limits.DC_BITS)
# For the user's 22 V switch to turn on or off, on top of TI's waits.
_SWITCH_NS = 1_000_000


def plan_self_test(plan: LinePlan, clock: Clock) -> SelfTest:
    levels = {pin.name: int(pin.idle) for pin in plan.pins if pin.direction == "o"}
    levels = {name: levels[name] for name in levels if not name.startswith("row")}
    script = Script(clock, plan.rows, levels, tuple(pin for pin in plan.pins if pin.name == "sout"))
    port = Port(
        "sclk", "sin", "sout", _WORD_BITS, plan.chips, plan.chains, 1e9 / plan.sclk_hz, limits.T_PD0
    )
    word = _WORD_BITS * plan.chips

    def latch() -> None:
        """The extra clock after it puts the first bit of the status on SOUT."""
        script.set(limits.T_EDGE)
        script.set(limits.T_WH2, xlat=1)
        script.set(limits.T_EDGE, xlat=0)
        script.pulses("sclk", 1, port.period_ns)

    with script.test():
        port.check_chains(script, report=False)
    with script.test():
        port.check_chains(script, report=True)
        port.shift(script, 1, word)
        latch()
        port.shift(script, 1, word)
        # Latching the same data again while lit suits both of TI's accounts of when LOD is taken.
        for _ in script.repeat(plan.lines):
            script.set(limits.T_OUTPUT_OFF, lit=1)
            script.set(limits.T_EDGE, blank=0)
            period_ns = max(1e9 / plan.gclk_hz, 2e9 * STEP_CYCLES / clock.hz)
            script.pulses("gsclk", math.ceil(limits.T_LOD / period_ns) + 2, period_ns)
            latch()
            script.set(limits.T_OUTPUT_OFF, blank=1)
            script.row_off()
            port.read(script, "status", word)
    if "vprg_22v" in levels:
        with script.test():
            source = levels["dcprg"]
            script.set(limits.T_EDGE, dcprg=0, vprg=1)
            script.set(limits.T_SU6 + _SWITCH_NS, vprg_22v=1)
            script.set(1.05 * limits.T_PROG, dcprg=1)
            script.set(1.05 * limits.T_H5, dcprg=0)
            script.set(_SWITCH_NS, vprg_22v=0)
            script.set(limits.T_EDGE, vprg=0)
            port.check_chains(script, report=True)
            port.shift(script, 1, word)
            latch()
            port.read(script, "stored", word)
            script.set(limits.T_EDGE, dcprg=source)

    [dc] = [s.action for s in plan.steps if isinstance(s.action, Register) and s.settings]
    steps = []
    for words in dc.dimmed or [dc.words]:
        codes = np.array(words).T.reshape(plan.chains, plan.chips, CHANNELS)[..., ::-1, None]
        written = codes >> np.arange(limits.DC_BITS)[::-1] & 1
        steps.append(as_numbers(written.reshape(plan.chains, plan.chips, -1)))

    def interpret(samples: Samples) -> Findings:
        findings = Findings(port.measure_chains(samples))
        label = "stored" if "stored" in samples else "status"
        bits = port.by_chip(samples, label)
        name = "DC" if label == "status" and levels.get("dcprg", 1) else "EEPROM"
        read = as_numbers(bits[:, :, 0, _DC])
        findings.registers[name] = read, find_step(read, steps)
        findings.hot = np.asarray(bits[..., _TEF].any(axis=2))
        if label == "status":
            findings.open = bits[..., _TEF - 1 :: -1, None] > 0
        return findings

    return SelfTest(script, interpret)
