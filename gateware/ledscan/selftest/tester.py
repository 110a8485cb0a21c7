"""Runs a script on the panel's pins."""

from amaranth.build import Platform
from amaranth.hdl import Array, Cat, Module, ResetInserter, Signal
from amaranth.lib import cdc, data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..lib.logic import forward, registered, rom, step
from ..lib.target import Pin, pins_signature
from ..scan.rows import RowDriver
from .script import SAMPLE, STEP_CYCLES, Op, Script

__all__ = ["Tester", "tester_signature"]


def tester_signature() -> wiring.Signature:
    """Seen from whoever asks for tests.

    Members
    -------
    start
        The number of a test. It is ready once the last test and its samples are done with.
    samples
        What the test reports, least significant bit first.
    chain_ok
        Whether every chain had the right length in the last test.
    """
    return wiring.Signature(
        {
            "start": Out(stream.Signature(2)),
            "samples": In(stream.Signature(8)),
            "chain_ok": In(1),
        }
    )


class Tester(wiring.Component):
    """Runs test 0 after reset, and any test on request.

    Members
    -------
    pause, paused
        Ask the driver for the pins, and get them.
    active
        The tester has the pins.
    """

    def __init__(self, script: Script, pins: tuple[Pin, ...]) -> None:
        self._script = script
        own = [*script.levels, *(pin.name for pin in (*script.inputs, *script.rows.pins))]
        super().__init__(
            {
                "control": In(tester_signature()),
                "pause": Out(1),
                "paused": In(1),
                "active": Out(1, init=1),
                "pins": Out(pins_signature(tuple(pin for pin in pins if pin.name in own))),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        script, control = self._script, self.control
        layout, words = script.layout, script.words

        inputs = Signal(script.sample_bits)
        wires = Cat(getattr(self.pins, pin.name) for pin in script.inputs)
        m.submodules.cdc = cdc.FFSynchronizer(wires, inputs)
        far_ends = inputs[: script.inputs[0].width]
        uniform = registered(m, Cat(far_ends == 0, far_ends.all()), name="uniform")
        sample, bits_left = Signal.like(inputs), Signal(range(len(inputs) + 1))
        self._pack(m, sample, bits_left)
        emptied = registered(m, bits_left == 0, name="emptied")

        address = Signal(range(len(words)))
        phase = Signal(STEP_CYCLES, init=1)
        now = Signal(layout, init=layout.from_bits(words[0]))
        fetched = rom(m, address, words, layout.size, name="steps")
        with m.If(phase[1] & self.active):
            m.d.sync += now.eq(fetched)
        counters = [Signal(range(count + 1), name="counter") for count in script.counts]
        again = registered(m, Array(count != 0 for count in counters)[now.loop], name="again")
        ops = {op: registered(m, now.op == op, name=op.name.lower()) for op in Op}
        wanted = SAMPLE(now.argument[: SAMPLE.size])

        failed = Signal()
        with m.If(self.active & ~(phase[2] & (now.op == Op.SAMPLE) & ~emptied)):
            m.d.sync += phase.eq(phase.rotate_left(1))
        with m.If(phase[3]):
            m.d.sync += address.eq(address + 1)
            for loop, counter in enumerate(counters):
                with m.If(ops[Op.COUNT] & (now.loop == loop)):
                    m.d.sync += counter.eq(now.argument)
                with m.If(ops[Op.COPY] & (now.loop == loop - 1) & (loop > 0)):
                    m.d.sync += counter.eq(counters[loop - 1] - 1)
                with m.If(ops[Op.NEXT] & (now.loop == loop)):
                    m.d.sync += counter.eq(counter - 1)
            with m.If(ops[Op.NEXT] & again | ops[Op.COPY] & ~again):
                m.d.sync += address.eq(now.argument)
            with m.If(ops[Op.SAMPLE] & wanted.report):
                m.d.sync += [sample.eq(inputs), bits_left.eq(len(inputs))]
            with m.If(ops[Op.SAMPLE] & wanted.check & ~uniform.bit_select(wanted.expected, 1)):
                m.d.sync += failed.eq(1)
            with m.If(ops[Op.END]):
                m.d.sync += [self.active.eq(0), control.chain_ok.eq(~failed), failed.eq(0)]

        m.d.sync += control.start.ready.eq(
            ~self.active & ~self.pause & emptied & ~control.samples.valid
        )
        with m.If(control.start.valid & control.start.ready):
            entry = Array(script.entries)[control.start.payload]
            m.d.sync += [self.pause.eq(1), address.eq(entry), control.start.ready.eq(0)]
        with m.If(self.pause & self.paused):
            m.d.sync += [self.pause.eq(0), self.active.eq(1)]

        self._drive(m, now.levels)
        return m

    def _pack(self, m: Module, sample: Signal, bits_left: Signal) -> None:
        """Move a sample into bytes, a bit in each cycle."""
        samples, filled = self.control.samples, Signal(range(8))
        with m.If(samples.valid):
            m.d.sync += samples.valid.eq(~samples.ready)
        with m.Elif(bits_left != 0):
            m.d.sync += [
                Cat(samples.payload, sample).eq(Cat(samples.payload, sample) >> 1),
                bits_left.eq(bits_left - 1),
                filled.eq(filled + 1),
                samples.valid.eq(filled == 7),
            ]

    def _drive(self, m: Module, levels: data.View) -> None:
        plan = self._script.rows
        rows = RowDriver(plan)
        m.submodules.rows = ResetInserter(~self.active)(rows)
        forward(m, rows.pins, self.pins)
        m.d.comb += rows.scan.lit.eq(levels.lit)
        with m.If(registered(m, levels.lit, name="was_lit") & ~levels.lit):
            step(m, rows.scan.line, plan.lines)
        for name in sorted(self._script.levels.keys() - {"lit"}):
            port = getattr(self.pins, name)
            each = len(port) // len(levels[name])
            m.d.comb += port.eq(Cat(bit.replicate(each) for bit in levels[name]))
