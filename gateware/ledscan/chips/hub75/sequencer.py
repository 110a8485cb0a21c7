"""Runs a HUB75 family's program.

The chips show one bank of their memory while the other is written, and Vsync exchanges the two.
The registers are written along with every Vsync, so that a glitch heals::

    steps  | start | upload | settle | stop | swap: Vsync, registers | upload | settle | stop | ...
    scan   |              dark              |        stopped         | sweep | sweep | sweep |
"""

from collections.abc import Callable
from functools import reduce
from operator import or_

from amaranth.build import Platform
from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...lib.logic import OneHot, lookup, registered, step
from ..gain import GAIN_STEPS
from ..serializer import beat_signature
from .plan import ModulePlan, Step
from .settings import WORD_BITS
from .words import walk_words

__all__ = ["Sequencer"]


class Sequencer(wiring.Component):
    """Offers the serializer one beat after another, and starts and stops the scan.

    A still picture is uploaded again once in each PWM period. At a steady pace, a new picture
    waits for that upload too.

    Members
    -------
    run, stopped, swept
        To the scan timer.
    resting
        GCLK rests between two lines, or will before a slot that starts now is over.
    rows_ready
        The row driver is past its start-up.
    pause, paused
        Stop the scan instead of starting the next upload.
    """

    def __init__(self, plan: ModulePlan) -> None:
        self._plan = plan
        program = plan.program
        # Where a family starts up with the steps that follow each frame, the table has them once.
        start = () if program.start == program.swap else program.start
        self._steps = (*start, *program.swap, *program.settle)
        self._swap = len(start)
        self._settle = len(start) + len(program.swap)
        super().__init__(
            {
                "feed": In(plan.feed),
                "beats": Out(beat_signature(plan.chains, long=program.long_commands)),
                "run": Out(1),
                "stopped": In(1),
                "swept": In(1),
                "resting": In(1),
                "rows_ready": In(1),
                "gain": In(range(GAIN_STEPS)),
                "pause": In(1),
                "paused": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        plan, program, feed, beats = self._plan, self._plan.program, self.feed, self.beats
        # A slot lasts 32 cycles or more, so all that follows from a beat can take its time.
        slot_over = registered(m, beats.ready, name="slot_over")
        sent = registered(m, beats.valid & beats.ready, name="sent")
        m.d.sync += feed.samples.ready.eq(beats.valid & beats.ready & feed.busy)
        at, word_end, frame_end = walk_words(m, plan, feed.samples.ready)
        rewrite, period_over = self._count_sweeps(m)

        index = Signal(range(len(self._steps) + 1))
        slot = Signal(range(max(each.slots for each in self._steps)))
        turn = Signal(range(program.rounds))

        def of_step(name: str, value: Callable[[int, Step], int]) -> Signal:
            table = {n: int(value(n, each)) for n, each in enumerate(self._steps)}
            return registered(
                m, lookup(index, table, max(max(table.values()).bit_length(), 1)), name=name
            )

        command = of_step("command", lambda n, each: min(each.command, WORD_BITS))
        last_slot = of_step("last_slot", lambda n, each: each.slots - 1)
        resumes = of_step("resumes", lambda n, each: each.scan == "resume")
        ends_round = of_step("ends_round", lambda n, each: n + 1 in (self._swap, self._settle))
        ends_settle = of_step(
            "ends_settle", lambda n, each: n + 1 == len(self._steps) > self._settle
        )
        step_end = registered(m, slot == last_slot, name="step_end")
        last_turn = registered(m, turn == program.rounds - 1, name="last_turn")

        clocked: Value = command != 0
        if any(each.clocked for each in self._steps):
            clocked |= of_step("idles", lambda n, each: each.clocked)
        # A command of more than 16 clocks begins in the slot before the last.
        early: Value | int = 0
        if program.long_commands:
            excess = of_step("excess", lambda n, each: max(each.command - WORD_BITS, 0))
            early = Mux(registered(m, slot + 1 == last_slot, name="nearly"), excess, 0)

        settings = self._look_up_words(m, index, slot, turn)
        for word, sample, setting in zip(beats.p.data, feed.samples.payload, settings, strict=True):
            m.d.comb += word.eq(Mux(feed.busy, sample << plan.gray_shift, setting))

        loaded = Signal()  # the chips hold a whole frame
        new = Signal()  # and it is one that they have not shown
        m.d.sync += [feed.shown.eq(0), new.eq(new | feed.update & feed.busy), self.paused.eq(0)]
        start, stop = feed.update | rewrite, new | feed.update | period_over
        if plan.steady:
            start, stop = feed.update & ~loaded | rewrite, period_over
        with OneHot(m) as fsm:
            with fsm.state("reset"):
                # This lets the tables settle before their first beat.
                with m.If(slot_over):
                    fsm.go("steps")
            with fsm.state("steps"):
                begun = Signal()
                m.d.comb += [
                    beats.valid.eq(clocked),
                    beats.p.command.eq(Mux(step_end, command, early)),
                ]
                m.d.sync += begun.eq(beats.ready)
                with m.If(begun & ~step_end):
                    m.d.sync += slot.eq(slot + 1)
                with m.If(begun & step_end):
                    m.d.sync += [slot.eq(0), index.eq(index + 1)]
                    with m.If(resumes):
                        m.d.sync += [self.run.eq(loaded), feed.shown.eq(new), new.eq(0)]
                    with m.If(ends_settle):
                        fsm.go("hold")
                    with m.If(ends_round):
                        step(m, turn, program.rounds)
                        with m.If(loaded | last_turn):
                            fsm.go("idle")
                        with m.Else():
                            m.d.sync += index.eq(0)
            with fsm.state("idle"):
                m.d.sync += index.eq(self._settle)
                with m.If(self.pause):
                    m.d.sync += [self.run.eq(0), self.paused.eq(self.stopped & ~self.run)]
                with m.Elif(start & self.rows_ready):
                    m.d.sync += feed.busy.eq(1)
                    if program.upload_needs_gclk:
                        m.d.sync += self.run.eq(1)
                    fsm.go("upload")
            with fsm.state("upload"):
                m.d.comb += [
                    beats.valid.eq(feed.samples.valid & ~self.resting),
                    beats.p.command.eq(Mux(word_end, program.latch, 0)),
                ]
                with m.If(sent & frame_end):
                    m.d.sync += [feed.busy.eq(0), loaded.eq(1)]
                    fsm.go("steps" if program.settle else "hold")
            with fsm.state("hold"):
                m.d.sync += index.eq(self._swap)
                with m.If(stop | self.pause):
                    m.d.sync += self.run.eq(0)
                with m.If(self.stopped & ~self.run & slot_over):
                    fsm.go("steps")
        m.d.comb += feed.position.eq(at)
        return m

    def _count_sweeps(self, m: Module) -> tuple[Signal, Signal]:
        """Whether a still picture is due to be written again, and its PWM period nearly over."""
        plan = self._plan
        sweep, rewrite, period_over = Signal(range(plan.sweeps)), Signal(), Signal()
        with m.If(self.stopped):
            m.d.sync += [sweep.eq(0), rewrite.eq(0), period_over.eq(0)]
        with m.Else():
            m.d.sync += [
                sweep.eq(sweep + self.swept),
                rewrite.eq(rewrite | (sweep == plan.rewrite_sweep)),
                period_over.eq(period_over | (sweep == plan.sweeps - 1)),
            ]
        return rewrite, period_over

    def _look_up_words(self, m: Module, index: Value, slot: Value, turn: Value) -> list[Value]:
        """Each chain's word for this step and slot. Chains that agree share a table."""
        tables: dict[object, Value] = {}
        # The gain holds still while the registers are written, so that all chips get the same.
        gain = Signal(range(GAIN_STEPS), init=GAIN_STEPS - 1)
        if self._plan.lowest_gain:
            with m.If(self.feed.busy):
                m.d.sync += gain.eq(self.gain)
        found = []

        def look_up(rounds: tuple[tuple[int, ...], ...], choice: Value) -> Value:
            table = {
                round_ << len(slot) | place: word
                for round_, words in enumerate(rounds)
                for place, word in enumerate(reversed(words))
            }
            return lookup(Cat(slot, choice), table, WORD_BITS)

        for chain in range(self._plan.chains):
            own = tuple(
                tuple(tuple(words[chain] for words in table) for table in (each.words, each.dimmed))
                for each in self._steps
            )
            if own not in tables:
                parts = [Const(0, WORD_BITS)]
                for number, (rounds, dimmed) in enumerate(own):
                    if not rounds:
                        continue
                    word = look_up(dimmed, gain) if dimmed else look_up(rounds, turn)
                    if dimmed and len(rounds) > 1:
                        gains_turn = turn.matches(*self._steps[number].dimmed_rounds)
                        word = Mux(gains_turn, word, look_up(rounds, turn))
                    parts.append(Mux(index == number, word, 0))
                tables[own] = registered(m, reduce(or_, parts), name="setting")
            found.append(tables[own])
        return found
