"""The program and the timing of a chip that has a profile, at one core clock."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...description.base import Tables
from ...description.layout import Layout
from ...feed import Fetch
from ...lib.arrays import Ints
from ...lib.clocks import Clock, Waveform
from ...scan.rows import RowPlan, plan_rows
from ...scan.timer import ScanPlan, plan_gap
from ..base import Pace, Report
from ..hub75.plan import ModulePlan, Program, RowPulses, Step, plan_module, shift_clock, write
from ..hub75.settings import WORD_BITS, by_chip
from ..power import report_supply, white_load
from .format import NEXT, Burst, Command, Pulse
from .registers import dim_gain, register_words
from .report import make_report, output_currents
from .settings import Keys, Settings

__all__ = ["Planner"]

# The FM6363's guide asks for this much around LE, and for less around SDI. Nothing else is known.
_LEVEL_NS = 10


class Planner:
    """Called with a clock, it gives the plan for that clock."""

    def __init__(self, description: Tables, chip: Keys, layout: Layout) -> None:
        assert isinstance(chip, Settings)
        self._description, self._chip, self._layout = description, chip, layout
        profile = chip.rules
        self._check_keys()
        words = register_words(description, chip)
        self._registers = by_chip(words, layout)
        currents = output_currents(chip, words)
        self._load = white_load(layout, np.array(currents)[layout.color]) if currents else None
        least = 0.0
        if profile.current and currents and min(currents):
            least = profile.current.min_ma / min(currents)
        self._dimmed, self._lowest_gain = dim_gain(
            description, profile.gain, self._registers, least
        )
        self._program = self._make_program()
        self._report = make_report(description, chip, words)

    def _check_keys(self) -> None:
        description, chip = self._description, self._chip
        scan, most = chip.rules.scan, chip.rules.clocks.max_dclk_mhz
        if most and (description.timing.max_sclk_mhz or 0) > most:
            raise description.refuse("timing.max_sclk_mhz", f"the chip allows {most:g}; lower it")
        if isinstance(scan, Burst):
            return
        description.refuse_unused("timing", ["max_gclk_mhz"], "on a chip whose PWM runs from DCLK")
        least = max(chip.least_clocks or 0, scan.first_pulse + scan.row_lead + 1)
        if chip.line_clocks < least:
            remedy = f"with these registers a line needs {least} clocks; raise it, or remove it"
            raise description.refuse("chip.line_clocks", remedy)

    def _make_program(self) -> Program:
        profile = self._chip.rules
        commands, scan = profile.commands, profile.scan
        rounds = max(len(self._rounds(each)) for each in (*commands.start, *commands.frame))
        swap = [self._step(each, rounds) for each in commands.frame]
        swap[commands.stopped - 1] = replace(swap[commands.stopped - 1], scan="resume")
        return Program(
            start=tuple([self._step(each, rounds) for each in commands.start] or swap),
            swap=tuple(swap),
            latch=commands.latch,
            steady_dclk=profile.clocks.steady or isinstance(scan, Pulse),
            upload_needs_gclk=isinstance(scan, Burst) and scan.upload_needs_gclk,
        )

    def _names(self, command: Command) -> list[str]:
        if command.register == NEXT:
            return list(self._registers)
        return [command.register] if command.register else []

    def _word(self, name: str, values: Ints) -> Ints:
        return int(name, 16) << 8 | values if self._chip.rules.chip.addressed else values

    def _rounds(self, command: Command) -> Sequence[Ints]:
        """The words that a step sends, one in each frame."""
        if command.register:
            return [self._word(name, self._registers[name]) for name in self._names(command)]
        fixed = (command.word,) if command.word else command.words
        return list(by_chip({str(n): each for n, each in enumerate(fixed)}, self._layout).values())

    def _step(self, command: Command, rounds: int) -> Step:
        if command.idle:
            return Step(slots=math.ceil(command.idle / WORD_BITS), clocked=True)
        if not (words := self._rounds(command)):
            return Step(command.le).with_room()
        # All steps count the same rounds, so a shorter list begins again.
        turns = [turn % len(words) for turn in range(rounds if len(words) > 1 else 1)]
        gain, names = self._chip.rules.gain, self._names(command)
        step = write(command.le, *(words[turn] for turn in turns))
        if gain and self._dimmed and gain.register in names:
            dimmed = [self._word(gain.register, each) for each in self._dimmed]
            own = tuple(n for n, turn in enumerate(turns) if names[turn] == gain.register)
            step = replace(step, dimmed=write(command.le, *dimmed).words, dimmed_rounds=own)
        return step.with_room()

    def __call__(self, clock: Clock, fetch: Fetch, pace: Pace) -> ModulePlan:
        plan, kind = self._plan(clock, fetch, pace), self._chip.rules.scan
        if isinstance(kind, Burst):
            return plan
        # A short line can slow the frames down, if an upload then takes a second PWM period.
        period, description = plan.period, self._description
        clocks = math.ceil(period.busy_cycles / (period.sweeps * plan.lines * plan.dclk.period))
        cycles = clocks * plan.dclk.period
        too_slow = (
            2 * period.sweeps * plan.sweep_cycles * description.timing.frame_rate_hz > clock.hz
        )
        may_wait = too_slow or "line_clocks" not in description.changed("chip")
        if not (may_wait and plan.scan.line_cycles < cycles and clocks <= kind.line_clocks):
            return plan
        plan = self._plan(clock, fetch, pace._replace(line_cycles=cycles))
        text = f"{clocks} clocks, so that one PWM period holds an upload"
        return replace(plan, report=plan.report + Report(remarks=(("Line with its wait", text),)))

    def _plan(self, clock: Clock, fetch: Fetch, pace: Pace) -> ModulePlan:
        description, chip = self._description, self._chip
        kind = chip.rules.scan
        dclk_mhz = description.timing.max_sclk_mhz or chip.rules.clocks.dclk_mhz
        dclk = shift_clock(clock, fetch, level_ns=_LEVEL_NS, max_mhz=dclk_mhz)
        rows = plan_rows(description, clock)
        if isinstance(kind, Burst):
            scan, pulses = self._burst(kind, clock, rows).stretched(pace.line_cycles), None
        else:
            scan = self._pulse(kind, clock, rows, dclk, pace)
            pulses = RowPulses(kind.first_pulse, kind.pulse, kind.low, kind.first_in_each_sweep)
        report = self._report
        if self._load:
            report += report_supply(self._load, duty=self._duty(scan, dclk), icc_ma=None)
        return plan_module(
            description,
            self._layout,
            clock,
            fetch,
            pace,
            dclk=dclk,
            scan=scan,
            rows=rows,
            program=self._program,
            sweeps=chip.framing.sweeps,
            gray_shift=chip.gray_shift,
            level_ns=_LEVEL_NS,
            report=report,
            row_pulses=pulses,
            lowest_gain=self._lowest_gain,
        )

    def _duty(self, scan: ScanPlan, dclk: Waveform) -> float:
        """The most of its time for which a white LED is lit."""
        chip = self._chip
        if not (chip.least_clocks and chip.levels):
            return scan.burst_cycles / scan.line_cycles
        filled = min((1 << chip.gray_bits + chip.gray_shift) / chip.levels, 1)
        return filled * chip.least_clocks * dclk.period / scan.line_cycles

    def _burst(self, burst: Burst, clock: Clock, rows: RowPlan) -> ScanPlan:
        description, chip = self._description, self._chip
        gclk = clock.waveform(
            high_ns=_LEVEL_NS,
            low_ns=_LEVEL_NS,
            max_mhz=description.timing.max_gclk_mhz or chip.rules.clocks.gclk_mhz or math.inf,
            halves=True,
            # The FM6363 counts both edges, and the others may.
            square=True,
        )
        gap, off = plan_gap(rows, clock.cycles(description.rows.gap_ns), 1)
        tail = clock.at_least(burst.last_pulse_ns) if burst.last_pulse_ns else 0
        return ScanPlan(self._layout.lines, gclk, chip.framing.pulses - bool(tail), gap, off, tail)

    def _pulse(
        self, pulse: Pulse, clock: Clock, rows: RowPlan, dclk: Waveform, pace: Pace
    ) -> ScanPlan:
        gap_cycles = max(clock.cycles(self._description.rows.gap_ns), rows.min_off_cycles + 2)
        gap = max(pulse.row_lead, math.ceil(gap_cycles / dclk.period))
        # A line is one row pulse, whose low time lasts until the row may change.
        light = self._chip.line_clocks - pulse.row_lead - pulse.pulse
        wave = Waveform(pulse.pulse * dclk.period, light * dclk.period)
        gap = max(gap, round((pace.line_cycles - wave.period) / dclk.period))
        return ScanPlan(self._layout.lines, wave, 1, gap * dclk.period, gap * dclk.period)
