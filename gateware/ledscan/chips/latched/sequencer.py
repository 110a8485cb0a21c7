"""The loop that shows one line on a chip without picture memory.

A family's plan lists the loop's steps, and the sequencer runs them in turn. The next line is
shifted in while the present one is lit, and is latched once that is dark::

    steps    | shift line 1 | wait for dark | latch | go | shift line 2 | ...
    BLANK    ____________________________/----------------\\________________
    light     line 0                      |      dark      | line 1
"""

from collections.abc import Callable
from functools import reduce
from operator import or_

from amaranth.build import Platform
from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...feed import walk
from ...lib.logic import lookup, registered, rom, step
from ..gain import GAIN_STEPS
from .plan import LinePlan, Register, Step
from .shifter import word_signature

__all__ = ["Sequencer"]


class Sequencer(wiring.Component):
    """Until it is *live* it runs the loop in the dark, on zeros and with the settings.

    That is the start-up order which the chips ask for, and it keeps the registers fresh until the
    first frame comes.

    Members
    -------
    allowed
        The rows and the chip's PLL are ready for light.
    pause, paused
        Stop before the next sweep, once the settings have been written.
    shifting, dark, idle, go
        To the shifter and the exposer.
    levels
        The control pins.
    """

    def __init__(self, plan: LinePlan) -> None:
        self._plan = plan
        self._configured = Signal()
        levels = sorted(item for step in plan.steps for item in step.levels.items())
        super().__init__(
            {
                "feed": In(plan.feed),
                "words": Out(word_signature(plan)),
                "allowed": In(1),
                "gain": In(range(GAIN_STEPS)),
                "pause": In(1),
                "paused": Out(1),
                "shifting": In(1),
                "dark": In(1),
                "idle": In(1),
                "go": Out(1),
                "levels": Out(data.StructLayout({name: n.bit_length() for name, n in levels})),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        plan, feed = self._plan, self.feed
        # The loop's head comes first. Each step ends with a cycle of `advance`.
        steps = (Step(0), *plan.steps)
        at, following = Signal(len(steps), init=1), Signal(len(steps))
        advance, settings = Signal(), Signal()
        for number in range(len(steps)):
            later = [*range(number + 1, len(steps)), 0]
            plain = next(n for n in later if not steps[n].settings)
            with m.If(at[number] & (~settings if plain != later[0] else 1)):
                m.d.comb += following[plain].eq(1)
            with m.If(at[number] & settings):
                m.d.comb += following[later[0]].eq(1)

        def setting(signal: Value, value: Callable[[Step], int]) -> None:
            """As a step starts, set ``signal`` to what ``value`` gives for it."""
            values = [value(each) for each in steps]
            with m.If(advance):
                for bit in range(len(signal)):
                    ones = (following[n] for n, bits in enumerate(values) if bits >> bit & 1)
                    m.d.sync += signal[bit].eq(Cat(ones).any())

        def register(each: Step) -> Register:
            return each.action if isinstance(each.action, Register) else Register(0, 1, ((),))

        # What is left of the step after this word or cycle; negative when it is over.
        longest = max(each.action for each in steps if isinstance(each.action, int))
        cycles = Signal(range(-1, max(longest, 2)), init=-1)
        words = Signal(range(-1, max(2, *(register(each).count for each in steps))), init=-1)
        sent = registered(m, self.words.valid & self.words.ready, name="sent")
        m.d.sync += [cycles.eq(cycles - ~cycles[-1]), words.eq(words - sent)]
        setting(cycles, lambda s: max(s.action - 3, -1) if isinstance(s.action, int) else -1)
        setting(words, lambda s: register(s).count - 1)
        setting(self.words.p.more, lambda s: register(s).clocks - 1)
        setting(self.levels.as_value(), lambda s: self.levels.shape().const(s.levels).as_bits())
        with m.If(advance):
            m.d.sync += at.eq(following)

        actions = [each.action for each in steps]
        head, dark, go = at[0], at[actions.index("dark")], at[actions.index("go")]
        grayscale = at[next(n for n, each in enumerate(steps) if not register(each).words)]
        live, stop = self._count_lines(m, head & ~advance, settings, grayscale & advance)
        waiting = head & stop | dark & ~self.dark | go & ~self.idle | self.shifting
        m.d.sync += [
            advance.eq(~advance & cycles[-1] & words[-1] & ~waiting),
            self.go.eq(go & self.idle & ~advance & live),
            self.paused.eq(head & stop & self.idle),
        ]
        with m.If(go):
            m.d.sync += self._configured.eq(1)

        samples, from_feed = feed.samples, grayscale & live
        taken = self.words.valid & self.words.ready
        m.d.sync += [
            self.words.valid.eq(~words[-1] & (samples.valid | ~from_feed) & ~taken & ~sent),
            samples.ready.eq(taken & from_feed),
        ]
        values = Cat(Cat(value, Const(0, plan.word_bits - len(value))) for value in samples.payload)
        sources = [Mux(from_feed, values, 0)] + [
            Mux(at[n], self._table(m, each.action, words, head), 0)
            for n, each in enumerate(steps)
            if isinstance(each.action, Register) and each.action.words
        ]
        m.d.comb += self.words.p.data.eq(reduce(or_, sources))
        position, _ = walk(m, samples.ready, plan.chips, plan.lines, plan.channels)
        m.d.comb += feed.position.eq(position)
        return m

    def _count_lines(
        self, m: Module, starting: Value, settings: Signal, shifted: Value
    ) -> tuple[Signal, Value]:
        """Decide what a round does. Returns whether it is live, and whether it must not start."""
        plan, feed = self._plan, self.feed
        live, has_frame, new = Signal(), Signal(), Signal()
        line, sweep = Signal(range(plan.lines)), Signal(range(plan.rewrite_sweeps))
        first = Signal(init=1)
        last = registered(m, line == plan.lines - 1, name="last")
        due = registered(m, sweep == 0, name="due", init=1)
        ready = registered(m, self._configured & self.allowed, name="ready")
        pausing = registered(m, self.pause & ready, name="pausing")
        m.d.sync += [
            has_frame.eq(has_frame | feed.update),
            new.eq(new | feed.update & feed.busy),
            feed.shown.eq(self.go & new),
        ]
        with m.If(starting):
            m.d.sync += settings.eq(first & due)
            with m.If(first & ready & has_frame & ~pausing):
                m.d.sync += [live.eq(1), feed.busy.eq(1)]
                step(m, sweep, plan.rewrite_sweeps)
        with m.If(shifted & last):
            m.d.sync += feed.busy.eq(0)
        with m.If(self.go):
            step(m, line, plan.lines)
            m.d.sync += [first.eq(last), new.eq(0)]
        return live, first & pausing

    def _table(self, m: Module, register: Register, left: Signal, head: Value) -> Value:
        """The register's next word for each chain, a cycle after ``left`` is set."""
        plan, index = self._plan, left[:-1]
        if register.dimmed:
            # The gain changes only at the loop's head, so that all outputs get the same.
            gain = Signal.like(self.gain)
            with m.If(head):
                m.d.sync += gain.eq(self.gain)
            index = Cat(gain, index)
        spare = plan.word_bits - register.clocks if plan.port_bits == 1 else 0
        words = [
            sum(value << spare + chain * plan.word_bits for chain, value in enumerate(word))
            for word in register.table
        ]
        width = plan.word_bits * plan.chains
        if not register.in_ram:
            return lookup(index, dict(enumerate(words)), width)
        return rom(m, index, words, width, name=f"table_{register.count}")
