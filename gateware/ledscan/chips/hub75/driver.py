"""The driver of a HUB75 chip: grayscale values in, pins out."""

from amaranth.build import Platform
from amaranth.hdl import Module
from amaranth.lib import wiring

from ...lib.logic import delay, forward
from ...scan.rows import RowDriver
from ...scan.timer import ScanTimer
from ..base import ChipDriver
from ..serializer import Serializer
from .plan import ModulePlan
from .sequencer import Sequencer
from .settings import WORD_BITS
from .words import WordBuffer

__all__ = ["Driver"]


class Driver(ChipDriver):
    """Joins the sequencer, the serializer, the scan timer and the row driver.

    A module has no pin that turns its rows off. The scan therefore stops only between two lines,
    where the chips have turned their outputs off.
    """

    def __init__(self, plan: ModulePlan) -> None:
        self._plan = plan
        super().__init__(plan)

    def make_timer(self, m: Module, serializer: Serializer) -> wiring.Component:
        """A block with the ports of a :class:`ScanTimer`."""
        plan = self._plan
        if plan.program.latch_needs_gclk:
            return ScanTimer(plan.scan, warning_cycles=WORD_BITS * plan.dclk.period)
        return ScanTimer(plan.scan)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        plan = self._plan
        m.submodules.sequencer = sequencer = Sequencer(plan)
        m.submodules.serializer = serializer = Serializer(
            chains=plan.chains,
            sclk=plan.dclk,
            steady=plan.program.steady_dclk,
            long=plan.program.long_commands,
        )
        m.submodules.timer = timer = self.make_timer(m, serializer)
        m.submodules.rows = rows = RowDriver(plan.rows)

        feed = wiring.flipped(self.feed)
        if plan.buffers_words:
            m.submodules.buffer = buffer = WordBuffer(plan)
            wiring.connect(m, feed, buffer.i)
            feed = buffer.o
        wiring.connect(m, feed, sequencer.feed)
        wiring.connect(m, sequencer.beats, serializer.beats)
        wiring.connect(m, timer.scan, rows.scan)
        forward(m, rows.pins, self.pins)
        m.d.comb += [
            timer.run.eq(sequencer.run),
            sequencer.stopped.eq(timer.stopped),
            sequencer.swept.eq(timer.swept),
            sequencer.rows_ready.eq(rows.ready),
            sequencer.pause.eq(self.pause),
            sequencer.gain.eq(self.gain),
            self.pins.dclk.eq(serializer.sclk),
            self.pins.le.eq(serializer.lat),
            self.pins.sdi.eq(serializer.sin),
            self.pins.gclk.eq(
                ~timer.gclk if plan.row_pulses and plan.row_pulses.low else timer.gclk
            ),
        ]
        if plan.program.latch_needs_gclk:
            m.d.comb += sequencer.resting.eq(timer.resting)
        # Between two slots LE and DCLK are low. The delay lets the rows follow the timer.
        paused = delay(m, sequencer.paused, 4, name="paused")
        m.d.comb += self.paused.eq(paused & serializer.beats.ready)
        return m
