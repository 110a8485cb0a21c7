"""The MBI5153's self-test: chain lengths, both registers, and open LEDs on every line."""

from ...description.tables import CHANNELS
from ...lib.clocks import Clock
from ...selftest.chain import Port, as_numbers
from ...selftest.findings import Findings, Samples, SelfTest
from ...selftest.script import Script
from ..gain import find_step
from ..hub75.plan import ModulePlan
from ..hub75.settings import WORD_BITS
from . import limits
from .registers import Command

__all__ = ["plan_self_test"]

_READS = {
    "Register 1": (Command.READ1, Command.WRITE1),
    "Register 2": (Command.READ2, Command.WRITE2),
}


def plan_self_test(plan: ModulePlan, clock: Clock) -> SelfTest:
    inputs = tuple(pin for pin in plan.pins if pin.direction == "i")
    script = Script(clock, plan.rows, dict.fromkeys(("dclk", "le", "gclk", "sdi"), 0), inputs)
    port = Port(
        "dclk", "sdi", "sdo", WORD_BITS, plan.chips, plan.chains, 1e9 / plan.sclk_hz, limits.T_READ
    )
    word = WORD_BITS * plan.chips

    def command(name: Command, then_ns: float = limits.T_READ) -> None:
        script.set(port.period_ns / 2, le=1)
        script.pulses("dclk", name.value, port.period_ns)
        script.set(then_ns, le=0)

    with script.test():
        # Chips that stayed powered may have been left with their outputs on.
        command(Command.RESET)
        port.check_chains(script, report=False)
    with script.test():
        command(Command.RESET)
        port.check_chains(script, report=True)
        for name, (read, _) in _READS.items():
            command(read)
            port.read(script, name, word)
        for _ in script.repeat(plan.lines):
            # This waits for the UART now, rather than with the outputs on.
            script.sample(None)
            script.set(limits.T_DEAD_HIGH, lit=1)
            command(Command.DETECT, limits.T_DETECT)
            command(Command.LATCH)
            port.read(script, "open", word)
            script.row_off()

    written = {step.command: step.dimmed or step.words for step in plan.program.start}

    def interpret(samples: Samples) -> Findings:
        registers = {}
        for name, (_, write) in _READS.items():
            read = as_numbers(port.by_chip(samples, name)[:, :, 0])
            steps = [list(map(list, words)) for words in written[write]]
            registers[name] = read, find_step(read, steps)
        # OUT15 comes first, and an open LED reads as 0.
        bits = port.by_chip(samples, "open").reshape(plan.chains, plan.chips, plan.lines, CHANNELS)
        dead = bits[..., ::-1, None] == 0
        return Findings(port.measure_chains(samples), registers, dead, digits=WORD_BITS // 4)

    return SelfTest(script, interpret)
