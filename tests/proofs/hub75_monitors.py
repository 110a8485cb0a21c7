"""The HUB75 drivers with every input left free, and monitors that see only their pins."""

from dataclasses import replace
from typing import NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring

from helpers import describe
from ledscan import make_plan
from ledscan.lib.clocks import Waveform
from ledscan.lib.logic import registered, step
from ledscan.scan import rows
from ledscan.scan.timer import ScanPlan, ScanTimer, plan_gap
from proofs.monitors import Monitor, counter, rises


class Facts(NamedTuple):
    """What a chip takes, from its sources and not from its profile.

    Commands are in clocks of LE. ``widths`` are those of the first row pulse and of the others.
    """

    vsync: int
    others: tuple[int, ...]
    widths: tuple[int, int] | None = None
    latch: int = 1
    low: bool = False
    long_in_each_sweep: bool = False


# One chip for each distinct program and shape of pulse.
FACTS = {
    "mbi5153": Facts(2, (4, 8, 10, 14)),
    "icn2053": Facts(3, (2, 4, 6, 8, 10, 12, 13, 14)),
    "fm6373": Facts(3, (5, 11, 14), (12, 4)),
    "dp3364s": Facts(3, (5, 14), (12, 4)),
    "sm16380sh": Facts(3, (5, 14), (10, 4)),
    "custom-pulse": Facts(4, (16, 23), (9, 3), latch=2, low=True, long_in_each_sweep=True),
    "custom-burst": Facts(2, (6, 9, 31)),
}
FAST = Waveform(1, 1)
LINES, SWEEPS = 2, 2


def in_burst(m, gclk):
    """Whether GCLK is high, or was within two cycles."""
    recent = Signal(2)
    m.d.sync += recent.eq(Cat(gclk, recent))
    return recent.any() | gclk


class Hub75(Monitor):
    """A whole driver for one chip: 2 lines, 2 sweeps, and lines of a few pulses."""

    def __init__(self, chip):
        self.chip, self.facts = chip, FACTS[chip]
        description = describe(16, LINES, chip_name=chip, panel={"leds": "mono"})
        plan = make_plan(description, 20e6).driver
        if self.facts.widths:
            scan = ScanPlan(LINES, Waveform(8, 26), 1, 6, 6)
        else:
            scan = ScanPlan(LINES, FAST, 6, 8, 4, tail_cycles=4 if chip == "mbi5153" else 0)

        def two_rounds(steps):
            return tuple(replace(each, words=each.words[:2]) for each in steps)

        program = replace(
            plan.program,
            start=two_rounds(plan.program.start),
            swap=two_rounds(plan.program.swap),
            latch_needs_gclk=False,
        )
        self.make = description.family.driver
        self.plan = replace(
            plan,
            dclk=FAST,
            scan=scan,
            program=program,
            sweeps=SWEEPS,
            period=plan.period._replace(sweeps=SWEEPS),
            rewrite_sweep=0,
        )
        rules = ["le_clocks", "vsync_in_line", "pulses", "wrong_row", "part_upload", "lit_pause"]
        super().__init__(["update", "valid", "pause"], rules)

    def elaborate(self, platform):
        m = Module()
        m.submodules.driver = driver = self.make(self.plan)
        pins, facts = driver.pins, self.facts
        gclk = ~pins.gclk if facts.low else pins.gclk
        m.d.sync += driver.pause.eq(driver.pause | self.pause)
        # An MBI5153's scan starts with the first upload. To keep the states few, that may be asked
        # for at only one point of each slot.
        cycle, started = Signal(5), Signal(init=self.chip != "mbi5153")
        m.d.sync += [cycle.eq(cycle + 1), started.eq(started | driver.feed.busy)]
        m.d.comb += [
            driver.feed.update.eq(self.update & (started | (cycle == 0))),
            driver.feed.samples.valid.eq(self.valid),
        ]
        clock, pulse = rises(m, pins.dclk), rises(m, gclk)
        ended = registered(m, pins.le, name="was_high") & ~pins.le
        clocks = counter(m, pins.le & clock, ended, max(16, max(facts.others) + 1))
        vsync = ended & (clocks == facts.vsync)
        line, whole, disturbed = Signal(range(LINES)), Signal(), Signal()
        watch = self.row_pulses if facts.widths else self.bursts
        can_light = watch(m, gclk, clock, pulse, vsync)
        with m.If(registered(m, can_light, name="could_light") & ~can_light):
            step(m, line, LINES)

        latches = counter(m, ended & (clocks == facts.latch), vsync, 16 * LINES + 1)
        # A soft reset keeps an MBI5153 dark until the next Vsync.
        held_dark = Signal()
        if self.chip == "mbi5153":
            m.d.sync += held_dark.eq(~vsync & (held_dark | ended & (clocks == 10)))
        with m.If(vsync):
            m.d.sync += whole.eq(latches == 16 * LINES)
        m.d.sync += disturbed.eq(pins.le & (disturbed | can_light))
        m.d.comb += [
            self.le_clocks.eq(ended & ~clocks.matches(facts.vsync, facts.latch, *facts.others)),
            self.vsync_in_line.eq(vsync & (disturbed | can_light | (line != 0))),
            self.wrong_row.eq(can_light & (pins.row != line)),
            self.part_upload.eq(can_light & ~whole & ~held_dark),
            self.lit_pause.eq(registered(m, driver.paused, name="paused") & (can_light | pins.le)),
            self.covered.eq(can_light & whole & (line == 1) & driver.feed.busy),
        ]
        return m

    def bursts(self, m, gclk, clock, pulse, vsync):
        """A line is one burst of GCLK. Returns whether one is under way."""
        full = 7 if self.chip == "mbi5153" else 6
        busy = in_burst(m, gclk)
        count = counter(m, pulse, ~busy, full + 1)
        m.d.comb += self.pulses.eq(~busy & ~count.matches(0, full) | (count > full))
        return busy

    def row_pulses(self, m, gclk, clock, pulse, vsync):
        """A line is a row pulse, and lights for 16 clocks. Only the first pulse is long."""
        fell = registered(m, gclk, name="was_pulse") & ~gclk
        width = counter(m, clock & gclk, fell, max(self.facts.widths) + 1)
        number, left = Signal(range(SWEEPS * LINES)), Signal(range(17))
        with m.If(fell):
            step(m, number, SWEEPS * LINES)
        m.d.sync += left.eq(Mux(pulse, 16, left - (clock & (left != 0))))
        first = number.matches(0, LINES) if self.facts.long_in_each_sweep else number == 0
        wrong_width = fell & (width != Mux(first, *self.facts.widths))
        m.d.comb += self.pulses.eq(wrong_width | vsync & (number != 0) | pulse & (left != 0))
        return pulse | (left != 0)


class SerialRows(Monitor):
    """The scan timer and a module's serial row driver, whose register starts with every row on."""

    def __init__(self, kind, lines):
        description = describe(16, lines, chip_name="icn2053", rows={"driver": kind})
        self.rows = rows.RowPlan(kind, lines, rows.row_pins(description), 2, 0)
        self.scan = ScanPlan(lines, FAST, 4, *plan_gap(self.rows, 0, 1))
        super().__init__(["run"], ["wrong_rows"])

    def elaborate(self, platform):
        m, lines = Module(), self.rows.lines
        m.submodules.timer = timer = ScanTimer(self.scan)
        m.submodules.rows = driver = rows.RowDriver(self.rows)
        wiring.connect(m, timer.scan, driver.scan)
        m.d.comb += timer.run.eq(self.run & driver.ready)
        (a, b, c), group = driver.pins.row[:3], driver.pins.row[3:]
        clocked = rises(m, a)
        if self.rows.driver == "sm5368":
            register = Signal(lines, init=-1)
            with m.If(clocked):
                m.d.sync += register.eq(Cat(c, register))
            on, changing = register, a | b
        else:
            register = Signal(8, init=-1)
            with m.If(clocked & c):
                m.d.sync += register.eq(Cat(b, register))
            on, changing = register << 8 * group, c
        can_light, line = in_burst(m, timer.gclk), Signal(range(lines))
        with m.If(registered(m, can_light, name="could_light") & ~can_light):
            step(m, line, lines)
        m.d.comb += [
            self.wrong_rows.eq(can_light & (changing | (on != Const(1) << line))),
            self.covered.eq(can_light & (line == lines - 1)),
        ]
        return m
