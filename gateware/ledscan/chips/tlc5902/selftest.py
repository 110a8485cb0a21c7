"""The self-test of the TLC5902 and TLC5911: chain lengths, and on the TLC5911 open LEDs."""

from ...description.tables import CHANNELS
from ...lib.clocks import Clock
from ...selftest.chain import Port
from ...selftest.findings import Findings, Samples, SelfTest
from ...selftest.script import Script
from ..latched.plan import LinePlan
from . import limits

__all__ = ["plan_self_test"]

# An output turns on within two pulses of the divided clock, and the divider is 16 at most.
_TURN_ON_PULSES = 2 * 16
_SLOWEST_PLL_NS = 1000 / 3


def plan_self_test(plan: LinePlan, clock: Clock) -> SelfTest:
    pins = {pin.name: pin for pin in plan.pins}
    finds_open = "ledchk" in pins
    driven = ["dclk", "din"]
    if finds_open:
        driven += ["xlatch", "blank", "ledchk", "wdtrg", "tsena"]
        if not plan.reference:
            driven.append("gsclk")
    script = Script(
        clock,
        plan.rows,
        {name: int(pins[name].idle) for name in driven},
        tuple(pins[name] for name in ("dout", "xdown2") if name in pins),
        widths={"din": plan.chains},
    )
    port = Port(
        "dclk",
        "din",
        "dout",
        plan.channels,
        plan.chips,
        plan.chains,
        1e9 / plan.sclk_hz,
        limits.T_DOUT,
    )
    outputs = plan.channels * plan.chips

    def try_each_output(chain: int) -> None:
        """XDOWN2 is one wire for all chips, so one output is on at a time, the farthest first."""
        for _ in script.repeat(outputs):
            port.shift(script, 0, outputs)
            script.set(port.period_ns / 2, din=1 << chain)
            script.pulses("dclk", 1, port.period_ns)
            script.set(port.period_ns / 2, din=0)
            for _ in script.repeat_as_often_as_remains():
                script.pulses("dclk", 1, port.period_ns)
            script.set(limits.T_EDGE)
            script.set(limits.T_LATCH, xlatch=1)
            script.set(limits.T_EDGE, xlatch=0, tsena=1)
            for _ in script.repeat(plan.lines):
                # This waits for the UART now, rather than with the output on.
                script.sample(None)
                script.set(limits.T_OUTPUT_OFF, lit=1, wdtrg=1)
                script.set(limits.T_EDGE, blank=0)
                if plan.reference:
                    script.set(_TURN_ON_PULSES * _SLOWEST_PLL_NS)
                else:
                    script.pulses("gsclk", _TURN_ON_PULSES, 1e9 / plan.gclk_hz)
                script.set(ledchk=1)
                script.settle(limits.T_LEDCHK)
                script.sample("open")
                script.set(limits.T_OUTPUT_OFF, blank=1, ledchk=0, wdtrg=0)
                script.row_off()

    with script.test():
        port.check_chains(script, report=False)
    with script.test():
        port.check_chains(script, report=True)
        if finds_open:
            for chain in range(plan.chains):
                try_each_output(chain)

    def interpret(samples: Samples) -> Findings:
        findings = Findings(port.measure_chains(samples))
        if finds_open:
            high = samples["open"]["xdown2"].reshape(plan.chains, plan.chips, CHANNELS, plan.lines)
            findings.open = high[:, ::-1, ::-1].swapaxes(2, 3)[..., None] == 0
        return findings

    return SelfTest(script, interpret)
