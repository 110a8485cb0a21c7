"""The TLC5958 driver: grayscale values in, pins out."""

from amaranth.build import Platform
from amaranth.hdl import Module
from amaranth.lib import wiring

from ...lib.logic import delay, forward
from ...scan.rows import RowDriver
from ...scan.timer import ScanTimer
from ..base import ChipDriver
from ..serializer import Serializer
from .plan import Tlc5958Plan
from .sequencer import Sequencer

__all__ = ["Driver"]


class Driver(ChipDriver):
    """Joins the sequencer, the serializer, the scan timer and the row driver."""

    def __init__(self, plan: Tlc5958Plan) -> None:
        self._plan = plan
        super().__init__(plan)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        plan = self._plan
        m.submodules.sequencer = sequencer = Sequencer(plan)
        m.submodules.serializer = serializer = Serializer(chains=plan.chains, sclk=plan.sclk)
        m.submodules.timer = timer = ScanTimer(plan.scan)
        m.submodules.rows = rows = RowDriver(plan.rows)

        wiring.connect(m, wiring.flipped(self.feed), sequencer.feed)
        wiring.connect(m, sequencer.beats, serializer.beats)
        wiring.connect(m, timer.scan, rows.scan)
        forward(m, rows.pins, self.pins)
        m.d.comb += [
            timer.run.eq(sequencer.run & rows.ready & ~self.pause),
            sequencer.stopped.eq(timer.stopped),
            sequencer.swept.eq(timer.swept),
            sequencer.gain.eq(self.gain),
            self.pins.sclk.eq(serializer.sclk),
            self.pins.lat.eq(serializer.lat),
            self.pins.sin.eq(serializer.sin),
            self.pins.gclk.eq(timer.gclk),
        ]
        # Between two slots LAT and SCLK are low. The delay lets the rows follow the timer.
        stopped = delay(m, timer.stopped & self.pause & sequencer.configured, 4, name="stopped")
        m.d.comb += self.paused.eq(stopped & serializer.beats.ready)
        return m
