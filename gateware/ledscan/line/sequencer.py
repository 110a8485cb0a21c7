"""Runs a family's steps, once for each line."""

from typing import Any

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..chip import feed_signature, position_layout
from ..logic import Countdown, lookup, registered, rom, step
from ..walker import walk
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
        position = position_layout(chips=plan.chips, lines=plan.lines, lanes=1)
        levels = sorted(item for step in plan.steps for item in step.levels.items())
        super().__init__(
            {
                "feed": In(
                    feed_signature(chains=plan.chains, gs_bits=plan.gs_bits, position=position)
                ),
                "words": Out(word_signature(plan)),
                "allowed": In(1),
                "pause": In(1),
                "paused": Out(1),
                "shifting": In(1),
                "dark": In(1),
                "idle": In(1),
                "go": Out(1),
                "levels": Out(data.StructLayout({name: n.bit_length() for name, n in levels})),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan, feed, words = self._plan, self.feed, self.words
        steps = plan.steps
        registers = [step.action for step in steps if isinstance(step.action, Register)]
        timer = Countdown(m, max(step.action for step in steps if isinstance(step.action, int)))
        # The words still to send after the next one; negative when all are sent.
        left = Signal(range(-1, max(2, *(register.count for register in registers))))
        sent = registered(m, words.valid & words.ready, name="sent")
        with m.If(sent):
            m.d.sync += left.eq(left - 1)
        fetched = Signal()
        m.d.sync += fetched.eq(~sent)
        offer = ~left[-1] & ~sent & fetched

        live, configured, settings = Signal(), Signal(), Signal()
        has_frame, new = Signal(), Signal()
        line, sweep = Signal(range(plan.lines)), Signal(range(plan.rewrite_sweeps))
        first = registered(m, line == 0, name="first", init=1)
        last = registered(m, line == plan.lines - 1, name="last")
        due = registered(m, sweep == 0, name="due", init=1)
        m.d.sync += [
            has_frame.eq(has_frame | feed.update),
            new.eq(new | feed.update & feed.busy),
            feed.shown.eq(0),
            feed.samples.ready.eq(0),
        ]
        m.d.comb += feed.position.eq(
            walk(m, feed.samples.ready, plan.chips, plan.lines, plan.channels)[0]
        )
        tables = {
            register: self._table(m, register, left) for register in registers if register.words
        }

        def enter(number: int) -> None:
            m.next = f"step {number}" if number < len(steps) else "head"
            now = steps[number] if number < len(steps) else Step(1)
            m.d.sync += self.levels.eq(self.levels.shape().const(now.levels))
            if isinstance(now.action, Register):
                m.d.sync += [left.eq(now.action.count - 1), fetched.eq(0)]
            elif isinstance(now.action, int):
                timer.load(now.action)

        def go_on(number: int, with_settings: Value) -> None:
            plain = next(
                (n for n in range(number, len(steps)) if not steps[n].settings), len(steps)
            )
            with m.If(with_settings & (plain != number)):
                enter(number)
            with m.Else():
                enter(plain)

        with m.FSM():
            with m.State("head"):
                wanted = first & due
                m.d.sync += settings.eq(wanted)
                with m.If(self.pause & first & configured & self.allowed):
                    m.d.sync += self.paused.eq(self.idle)
                with m.Else():
                    with m.If(first & configured & has_frame & self.allowed):
                        m.d.sync += [live.eq(1), feed.busy.eq(1)]
                        step(m, sweep, plan.rewrite_sweeps)
                    go_on(0, wanted)
            for number, action in enumerate(each.action for each in steps):
                with m.State(f"step {number}"):
                    if isinstance(action, Register):
                        done = left[-1] & ~self.shifting
                        m.d.comb += [words.valid.eq(offer), words.p.more.eq(action.clocks - 1)]
                        if action.words:
                            m.d.comb += words.p.data.eq(tables[action])
                        else:
                            self._offer_samples(m, offer, live)
                            with m.If(done & last):
                                m.d.sync += feed.busy.eq(0)
                    elif action == "go":
                        done = self.idle
                        m.d.comb += self.go.eq(live & self.idle)
                        with m.If(done):
                            m.d.sync += configured.eq(1)
                        with m.If(self.go):
                            step(m, line, plan.lines)
                            m.d.sync += [first.eq(last), feed.shown.eq(new), new.eq(0)]
                    else:
                        done = self.dark if action == "dark" else timer.last
                    with m.If(done):
                        go_on(number + 1, settings)
        return m

    def _offer_samples(self, m: Module, offer: Value, live: Signal) -> None:
        samples, words = self.feed.samples, self.words
        with m.If(live):
            m.d.comb += words.valid.eq(offer & samples.valid)
            for word, sample in zip(words.p.data, samples.payload, strict=True):
                m.d.comb += word.eq(sample)
            m.d.sync += samples.ready.eq(words.valid & words.ready)

    def _table(self, m: Module, register: Register, left: Signal) -> Value:
        """The register's next word for each chain, a cycle after ``left`` is set."""
        plan = self._plan
        spare = plan.word_bits - register.clocks if plan.port_bits == 1 else 0
        words = [
            sum(value << spare + chain * plan.word_bits for chain, value in enumerate(word))
            for word in register.words
        ]
        width = plan.word_bits * plan.chains
        if not register.in_ram:
            return lookup(left[:-1], dict(enumerate(words)), width)
        return rom(m, left[:-1], words, width, name=f"table_{register.count}")
