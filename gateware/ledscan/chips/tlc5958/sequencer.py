"""The order of the TLC5958's commands.

The chip shows one bank of its memory while the other is written, and Vsync exchanges them. Its
registers are written only while GCLK rests, which also fills the wait that must follow Vsync::

    commands  | Vsync | FCWRTEN, FC1 | FCWRTEN, FC2 | WRTGS x 16 x lines |  idle  | Vsync | ...
    scan      |               stopped               | sweep | sweep | ... | sweep | stopped

Every chip takes whatever its shift register holds at a WRTFC. In a chain that is longer than
described, that would be pixel data, which can pass for any current code. So each write starts
with spare copies of the farthest chip's word, which the extra chips take.
"""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...description.tables import CHANNELS
from ...lib.logic import OneHot, lookup, registered, step
from ..gain import GAIN_STEPS
from ..serializer import beat_signature
from .limits import GS_BITS, LANES
from .plan import SPARE_CHIPS, Tlc5958Plan
from .registers import Command

__all__ = ["Sequencer"]


class Sequencer(wiring.Component):
    """Repeats: Vsync, FC1 and FC2 with the scan stopped; then an upload with the scan running.

    The first Vsync only zeroes the counters of chips that stayed powered through a reset; the
    scan starts after the second. A still picture is written again once in each PWM period, so
    that the panel heals by itself. At a steady pace, a new picture waits for that upload too.

    Members
    -------
    run, stopped, swept
        To the scan timer.
    configured
        FC1 and FC2 have been written since reset.
    """

    def __init__(self, plan: Tlc5958Plan) -> None:
        self._plan = plan
        super().__init__(
            {
                "feed": In(plan.feed),
                "beats": Out(beat_signature(plan.chains)),
                "run": Out(1),
                "stopped": In(1),
                "swept": In(1),
                "gain": In(range(GAIN_STEPS)),
                "configured": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        plan, feed, beats = self._plan, self.feed, self.beats
        # A slot lasts 32 cycles or more, so all that follows from a beat can take its time.
        sent = registered(m, beats.valid & beats.ready, name="sent")

        # The farthest chip's word goes first, blue first.
        at = Signal(feed.position.shape(), init={"lane": LANES - 1, "chip": plan.chips - 1})
        chip_end = registered(m, at.lane == 0, name="chip_end")
        spares = Signal(SPARE_CHIPS)  # a bit for each spare word that is still to be sent
        word_end = registered(m, chip_end & (at.chip == 0) & ~spares[0], name="word_end")
        line_end = registered(m, word_end & (at.channel == CHANNELS - 1), name="line_end")
        frame_end = registered(m, line_end & (at.line == plan.lines - 1), name="frame_end")
        writing = Signal()
        with m.If(sent & (writing | feed.busy)):
            step(m, at.lane, LANES, down=True)
            with m.If(chip_end):
                m.d.sync += spares.eq(spares >> 1)
            with m.If(chip_end & ~spares[0]):
                step(m, at.chip, plan.chips, down=True)
        with m.If(feed.samples.ready & word_end):
            step(m, at.channel, CHANNELS)
        with m.If(feed.samples.ready & line_end):
            step(m, at.line, plan.lines)

        second = Signal()  # FC2 rather than FC1
        m.d.comb += feed.position.eq(at)
        m.d.sync += feed.samples.ready.eq(beats.valid & beats.ready & feed.busy)
        settings = self._look_up_thirds(m, Cat(second, at.lane, at.chip))
        for data, sample, setting in zip(beats.p.data, feed.samples.payload, settings, strict=True):
            m.d.comb += data.eq(Mux(feed.busy, sample, setting))

        sweep = Signal(range(plan.sweeps))
        rewrite = Signal()
        period_over = Signal()
        with m.If(self.stopped):
            m.d.sync += [sweep.eq(0), rewrite.eq(0), period_over.eq(0)]
        with m.Else():
            m.d.sync += [
                sweep.eq(sweep + self.swept),
                rewrite.eq(rewrite | (sweep == plan.rewrite_sweep)),
                period_over.eq(period_over | (sweep == plan.sweeps - 1)),
            ]

        loaded = Signal()  # the chips hold a whole frame
        new = Signal()  # and it is one that they have not shown
        m.d.sync += [feed.shown.eq(0), new.eq(new | feed.update & feed.busy)]

        start, stop = feed.update | rewrite, new | feed.update | period_over
        if plan.steady:
            start, stop = feed.update & ~loaded | rewrite, period_over

        def offer(command: Command, when: Signal | int = 1) -> None:
            m.d.comb += beats.valid.eq(1)
            with m.If(when):
                m.d.comb += beats.p.command.eq(command)

        waited = Signal(range(plan.wake_slots + 1))
        awake = registered(m, waited == plan.wake_slots, name="awake") if plan.wake_slots else 1
        with OneHot(m) as fsm:
            with fsm.state("vsync"):
                offer(Command.VSYNC)
                with m.If(sent):
                    fsm.go("unlock")
            with fsm.state("unlock"):
                offer(Command.FCWRTEN)
                with m.If(sent):
                    m.d.sync += [writing.eq(1), spares.eq(-1)]
                    fsm.go("write")
            with fsm.state("write"):
                offer(Command.WRTFC, word_end)
                with m.If(sent & word_end):
                    m.d.sync += [writing.eq(0), second.eq(~second)]
                    with m.If(second):
                        fsm.go("drain")
                    with m.Else():
                        fsm.go("unlock")
            with fsm.state("drain"):
                with m.If(beats.ready):
                    step(m, waited, plan.wake_slots + 1)
                with m.If(beats.ready & awake):
                    m.d.sync += [self.run.eq(loaded), feed.shown.eq(new), new.eq(0)]
                    fsm.go("idle")
            with fsm.state("idle"):
                m.d.sync += self.configured.eq(1)
                with m.If(start):
                    m.d.sync += feed.busy.eq(1)
                    fsm.go("upload")
            with fsm.state("upload"):
                offer(Command.WRTGS, word_end)
                m.d.comb += beats.valid.eq(feed.samples.valid)
                with m.If(sent & frame_end):
                    m.d.sync += [feed.busy.eq(0), loaded.eq(1)]
                    fsm.go("hold")
            with fsm.state("hold"):
                with m.If(stop):
                    m.d.sync += self.run.eq(0)
                with m.If(self.stopped):
                    fsm.go("vsync")
        return m

    def _look_up_thirds(self, m: Module, place: Value) -> list[Value]:
        """Each chain's 16 bits of a register, for ``place``: the register, the lane, the chip."""
        plan = self._plan
        gain = Signal(range(len(plan.fc1_by_gain)), init=len(plan.fc1_by_gain) - 1)
        # A CC lies across two slots, and the halves of two codes can make a higher one.
        with m.If(self.feed.busy):
            m.d.sync += gain.eq(self.gain)
        found = []
        for steps in zip(*plan.fc1_by_gain, strict=True):
            thirds = {
                level << len(place) | chip << 3 | lane << 1 | register: (
                    word >> lane * GS_BITS & 0xFFFF
                )
                for level, words in enumerate(steps)
                for chip, fc1 in enumerate(words)
                for register, word in enumerate((fc1, plan.fc2))
                for lane in range(LANES)
            }
            setting = lookup(Cat(place, gain), thirds, GS_BITS)
            if len({word for words in steps for word in words}) > 1:
                setting = registered(m, setting, name="setting")
            found.append(setting)
        return found
