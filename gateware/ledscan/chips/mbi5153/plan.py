"""The MBI5153's program and timing at one core clock."""

import math

import numpy as np

from ...description.base import Tables
from ...description.layout import Layout
from ...feed import Fetch
from ...lib.clocks import Clock, Waveform
from ...lib.errors import Caution
from ...scan.rows import plan_rows
from ...scan.timer import ScanPlan, plan_gap
from ..base import Pace, Report
from ..hub75.plan import (
    ModulePlan,
    Program,
    Step,
    plan_module,
    register_remarks,
    shift_clock,
    wait,
    write,
)
from ..hub75.settings import WORD_BITS, by_chip
from ..power import report_supply, white_load
from . import limits
from .registers import (
    CONFIG1,
    CONFIG2,
    Command,
    dim_register_1,
    gain_of,
    output_currents,
    register_words,
    resistors,
)
from .settings import Settings

__all__ = ["Planner"]

_SUPPORT = "the maker's datasheet and application notes"


class Planner:
    """Called with a clock, it gives the plan for that clock."""

    def __init__(self, description: Tables, chip: Settings, layout: Layout) -> None:
        self._description, self._chip, self._layout = description, chip, layout
        self._words = register_words(description, chip)
        self._by_chip = by_chip(self._words, layout)
        self._limits = own = limits.at_supply(chip.vcc_v)
        self._edges = 2 if CONFIG1.from_bits(self._words["1"][0]).both_edges else 1
        self._gclk_mhz = own.both_edges_mhz if self._edges == 2 else own.gclk_mhz
        timing = description.timing
        for name, asked, most in (
            ("max_sclk_mhz", timing.max_sclk_mhz, own.dclk_mhz),
            ("max_gclk_mhz", timing.max_gclk_mhz, own.gclk_mhz),
        ):
            if (asked or 0) > most:
                raise description.refuse(
                    f"timing.{name}",
                    f"the chip allows {most:g} at vcc_v = {chip.vcc_v:g}; lower it",
                )
        self._currents = currents = output_currents(chip, self._words["1"])
        self._load = white_load(layout, np.array(currents)[layout.color]) if currents else None
        self._dimmed, self._lowest_gain = dim_register_1(description, self._by_chip["1"], currents)
        self._report = self._make_report()

    def __call__(self, clock: Clock, fetch: Fetch, pace: Pace) -> ModulePlan:
        description, layout, own = self._description, self._layout, self._limits
        timing = description.timing
        # The on-time may be lengthened by half a GCLK period at most.
        dim_line = max(CONFIG2.from_bits(word).dim_line for word in self._words["2"])
        dim_mhz = 500 / (limits.DIM_LINE_STEP_NS * dim_line) if dim_line else math.inf
        gclk = clock.waveform(
            high_ns=own.level_ns,
            low_ns=own.level_ns,
            max_mhz=min(timing.max_gclk_mhz or math.inf, self._gclk_mhz, dim_mhz),
            halves=True,
            square=self._edges == 2,
        )
        link_mhz = 1000 / (own.link_ns + clock.margin_ns) if layout.chips > 1 else math.inf
        # Of a word's 16 clocks, one GCLK pulse may fall just outside.
        memory_mhz = clock.hz / gclk.cycles / 1e6 / (limits.GCLK_SHARE + 1 / WORD_BITS)
        dclk_mhz = min(timing.max_sclk_mhz or own.dclk_mhz, link_mhz, memory_mhz)
        dclk = shift_clock(clock, fetch, level_ns=own.level_ns, max_mhz=dclk_mhz)

        rows = plan_rows(description, clock)
        asked = max(clock.cycles(description.rows.gap_ns), clock.at_least(limits.T_DEAD_LOW))
        gap, off = plan_gap(rows, asked, 1)
        tail = clock.at_least(limits.T_DEAD_HIGH)
        scan = ScanPlan(layout.lines, gclk, limits.COUNTS // self._edges, gap, off, tail)
        scan = scan.stretched(pace.line_cycles)
        return plan_module(
            description,
            layout,
            clock,
            fetch,
            pace,
            dclk=dclk,
            scan=scan,
            rows=rows,
            program=self._program(clock, dclk, scan),
            sweeps=(1 << description.gs_bits) // limits.COUNTS,
            gray_shift=self._chip.shift,
            refresh_first=True,
            lowest_gain=self._lowest_gain,
            level_ns=own.level_ns,
            report=self._report + self._report_supply(scan),
        )

    def _program(self, clock: Clock, dclk: Waveform, scan: ScanPlan) -> Program:
        registers = (
            Step(Command.PREACTIVE),
            write(Command.WRITE1, self._by_chip["1"], dimmed=self._dimmed),
            Step(Command.PREACTIVE),
            write(Command.WRITE2, self._by_chip["2"]),
        )
        slot, dead = WORD_BITS * dclk.period, scan.tail_cycles + scan.gap_cycles
        # A long chain's word outlasts the dead time, and still gets its share of GCLK.
        clocks = WORD_BITS * self._layout.chips
        pulses = (clocks * dclk.period - dead) / scan.gclk.cycles - 1
        return Program(
            # The soft reset also darkens chips that stayed powered through the FPGA's reset.
            start=(Step(Command.RESET), *registers, Step(Command.RESET)),
            settle=(wait(slot + dead + limits.PULSES_BEFORE_VSYNC * scan.gclk.cycles, dclk),),
            # The register writes are the rest that GCLK needs before Vsync.
            swap=(
                *registers,
                Step(Command.VSYNC),
                wait(slot + clock.at_least(limits.T_AFTER_VSYNC) - scan.clock_on, dclk, "resume"),
                # DCLK rests until GCLK has started again.
                wait(scan.clock_on + 8 - slot, dclk),
            ),
            upload_needs_gclk=True,
            latch_needs_gclk=pulses < limits.GCLK_SHARE * clocks,
        )

    def _report_supply(self, scan: ScanPlan) -> Report:
        if not self._load:
            return Report(dict.fromkeys(("led_supply_ma", "mean_led_supply_ma", "chip_supply_ma")))
        return report_supply(self._load, duty=scan.burst_cycles / scan.line_cycles, icc_ma=None)

    def _make_report(self) -> Report:
        chip, most = self._chip, self._limits.max_ma
        codes = [CONFIG1.from_bits(word).gain for word in self._words["1"]]
        gains = [gain_of(code) for code in codes]
        remarks = [("Support rests on", _SUPPORT), *register_remarks(self._words)]
        remarks.append(("Gain", ", ".join(f"{gain:.2f}" for gain in gains)))
        warnings = []
        ohms, currents = resistors(chip), self._currents
        if ohms and currents:
            remarks.append(("Rext resistors", ", ".join(f"{r:,.0f}" for r in ohms) + " ohms"))
            if not chip.rext_ohms:
                remarks.append(("", "fit these; if the module has its own, you MUST set rext_ohms"))
            remarks.append(("LED currents", ", ".join(f"{ma:.2f}" for ma in currents) + " mA"))
            if max(currents) > 1.005 * most or min(currents) < limits.MIN_MA / 1.005:
                message = (
                    f"The gain gives {min(currents):.1f} to {max(currents):.1f} mA, and the chip "
                    f"is made for {limits.MIN_MA:g} to {most:g} mA. Change the gain or Rext."
                )
                warnings.append(Caution("chip.rext_ohms", message))
        else:
            remarks.append(("LED currents", "set [chip] rext_ohms to have them worked out"))
        if any(CONFIG2.from_bits(word).double_refresh for word in self._words["2"]):
            message = "The datasheet does not say what this mode does, so the picture may be wrong."
            key = "chip.double_refresh" if chip.double_refresh else "chip.registers"
            warnings.append(Caution(key, message))
        facts = {
            "support": _SUPPORT,
            "registers": {name: [f"{w:04X}" for w in words] for name, words in self._words.items()},
            "gain": codes,
            "rext_ohms": ohms,
            "current_ma": currents,
        }
        return Report(facts, tuple(remarks), tuple(warnings))
