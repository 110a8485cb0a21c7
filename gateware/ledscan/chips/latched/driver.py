"""The driver of a chip without picture memory: grayscale values in, pins out."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import cdc, wiring

from ...lib.logic import forward, registered
from ...scan.rows import RowDriver
from ..base import ChipDriver
from .exposer import Exposer
from .plan import LinePlan
from .sequencer import Sequencer
from .shifter import Shifter

__all__ = ["Driver"]

_SYNC_CYCLES = 2


class Driver(ChipDriver):
    """Joins the sequencer, the shifter, the exposer and the row driver."""

    def __init__(self, plan: LinePlan) -> None:
        self._plan = plan
        super().__init__(plan)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        plan, names = self._plan, self._plan.names
        m.submodules.sequencer = sequencer = Sequencer(plan)
        m.submodules.shifter = shifter = Shifter(plan)
        m.submodules.exposer = exposer = Exposer(plan.exposure, plan.lines)
        m.submodules.rows = rows = RowDriver(plan.rows)
        wiring.connect(m, wiring.flipped(self.feed), sequencer.feed)
        wiring.connect(m, sequencer.words, shifter.words)
        wiring.connect(m, exposer.scan, rows.scan)
        forward(m, rows.pins, self.pins)
        gclk, settled = self._reference(m) if plan.reference else (exposer.gclk, 1)
        m.d.comb += [
            sequencer.allowed.eq(rows.ready & settled),
            sequencer.pause.eq(self.pause),
            sequencer.gain.eq(self.gain),
            sequencer.shifting.eq(shifter.active),
            sequencer.dark.eq(exposer.dark),
            sequencer.idle.eq(exposer.idle),
            exposer.go.eq(sequencer.go),
            self.paused.eq(sequencer.paused),
        ]

        # Each pin is given here as "away from its idle level".
        active = {name: sequencer.levels[name] for name, _ in sequencer.levels.shape()}
        active |= {names.sclk: shifter.sclk, names.sin: shifter.sin}
        active |= {"blank": ~exposer.blank, "gsclk": gclk}
        if names.latch_on_blank:
            # The chips may not be clocked while the latch is open, so the wire is high only in
            # reset and for each latch. That clears the counter, and all stays dark until the next
            # burst, whose last pulse ends even the highest value.
            running = registered(m, Const(1), name="running")
            active["blank"] = running & ~active.pop(names.latch_on_blank)
        if names.port_b:
            on_b, (clock, data) = active.pop("port_b"), names.port_b
            words = (shifter.sin.word_select(n, plan.port_bits) for n in range(plan.chains))
            active[names.sclk], active[clock] = shifter.sclk & ~on_b, shifter.sclk & on_b
            active[data] = Cat(
                word[: len(getattr(self.pins, data)) // plan.chains] for word in words
            )
        if names.watchdog:
            active[names.watchdog] = exposer.scan.lit
        if names.thermal_enable:
            active[names.thermal_enable] = self._protect(m, exposer)
        for pin in plan.pins:
            if pin.name in active:
                level = active[pin.name]
                m.d.comb += getattr(self.pins, pin.name).eq(~level if pin.idle else level)
        if plan.alarms:
            self._watch(m, exposer)
        return m

    def _reference(self, m: Module) -> tuple[Signal, Signal]:
        """The PLL's reference, and whether it has run for long enough.

        Neither heeds reset, so the PLL stays locked through a self-test.
        """
        plan, wave = self._plan, self._plan.reference
        assert wave
        phase = Signal(range(wave.period), reset_less=True)
        end, level, settled = (Signal(reset_less=True) for _ in range(3))
        periods = Signal(range(plan.settle_cycles // wave.period + 2), reset_less=True)
        m.d.sync += [end.eq(phase == wave.period - 2), phase.eq(Mux(end, 0, phase + 1))]
        with m.If(end):
            m.d.sync += [level.eq(0), periods.eq(periods + 1)]
        with m.If(phase == wave.low - 1):
            m.d.sync += level.eq(1)
        with m.If(periods == plan.settle_cycles // wave.period + 1):
            m.d.sync += settled.eq(1)
        return level, settled

    def _protect(self, m: Module, exposer: Exposer) -> Value:
        """Thermal protection is on, but for one blanking now and then, which ends a shutdown."""
        plan = self._plan
        lines = max(2, plan.cool_cycles * plan.lines // plan.sweep_cycles)
        count, enable = Signal(range(lines)), Signal()
        due = registered(m, count == lines - 1, name="due")
        with m.If(exposer.go):
            m.d.sync += [enable.eq(1), count.eq(Mux(due, 0, count + 1))]
        with m.Elif(due & exposer.dark & ~exposer.scan.lit):
            m.d.sync += enable.eq(0)
        return enable

    def _watch(self, m: Module, exposer: Exposer) -> None:
        plan, scan = self._plan, exposer.scan
        high = Signal(init=1)
        pin = getattr(self.pins, plan.names.alarm or "")
        m.submodules.cdc = cdc.FFSynchronizer(pin, high, init=1, stages=_SYNC_CYCLES)
        ended = exposer.blank & ~registered(m, exposer.blank, name="was_blank", init=1)
        if len(plan.alarms) == 1:
            seen = ended & ~high
        else:
            # XERR tells of heat at all times, and of an open LED only while that is on.
            hot = Signal()
            with m.If(exposer.go):
                m.d.sync += hot.eq(~high)
            seen = Cat(hot, ~exposer.blank & ~high & ~hot)
        sweep = Signal.like(self.alarms)
        m.d.sync += sweep.eq(sweep | seen)
        with m.If(exposer.go & (scan.line == 0)):
            m.d.sync += [self.alarms.eq(sweep), sweep.eq(0)]
