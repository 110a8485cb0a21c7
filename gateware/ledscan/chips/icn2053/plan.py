"""The program and timing of the ICN2053 family at one core clock."""

from dataclasses import replace

from ...description.base import Tables
from ...description.layout import Layout
from ...feed import Fetch
from ...lib.clocks import Clock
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
    untried_speeds,
    write,
)
from ..hub75.settings import by_chip, common_field
from .registers import WRITES, Command, dim_register_2, register_words
from .settings import Settings

__all__ = ["Planner"]

# The FM6363's guide asks for this much around LE, and for less around SDI.
_LEVEL_NS = 10


class Planner:
    """Called with a clock, it gives the plan for that clock."""

    def __init__(self, description: Tables, chip: Settings, layout: Layout) -> None:
        self._description, self._chip, self._layout = description, chip, layout
        variant, words = chip.variant, register_words(description, chip)
        mode = common_field(
            description, words["1"], "the pulses of a line", lambda word: word & variant.pulse_bits
        )
        self._pulses, self._counts = variant.pulses[mode]

        # This is the order in which a receiving card sends them with every frame.
        steps = [Step(Command.PREACTIVE), Step(Command.OUTPUTS_ON), Step(Command.VSYNC)]
        registers = by_chip(words, layout)
        dimmed, self._lowest_gain = dim_register_2(description, chip, registers["2"])
        for name, each in registers.items():
            by_gain = dimmed if name == "2" else ()
            steps += [Step(Command.PREACTIVE), write(WRITES[name], each, dimmed=by_gain)]
        swap = (*steps[:-1], replace(steps[-1], scan="resume"))
        # Chips that stayed powered through the FPGA's reset may be lit, with the scan standing.
        start = (steps[0], Step(Command.OUTPUTS_OFF), *steps[2:])
        self._program = Program(start=start, swap=swap, steady_dclk=variant.steady_dclk)

        seen = {"max_sclk_mhz": variant.seen_dclk_mhz, "max_gclk_mhz": variant.seen_gclk_mhz}
        speeds = (
            f"none known; {variant.seen_dclk_mhz:g} MHz of DCLK and {variant.seen_gclk_mhz:g} MHz "
            "of GCLK are the fastest that were seen to work"
        )
        self._report = Report(
            {
                "support": variant.support,
                "registers": {name: [f"{w:04X}" for w in each] for name, each in words.items()},
            },
            (
                ("Support rests on", variant.support),
                ("Clock limits", speeds),
                *register_remarks(words),
            ),
            untried_speeds(description, seen),
        )
        if layout.lines <= 32 and any(~word & variant.few_lines_bit for word in words["2"]):
            message = (
                f"Register 2 allows only 33 to 64 lines, and the panel has {layout.lines}. "
                f"Add 0x{variant.few_lines_bit:X} to it."
            )
            self._report += Report(warnings=(Caution("chip.registers", message),))

    def __call__(self, clock: Clock, fetch: Fetch, pace: Pace) -> ModulePlan:
        description, chip = self._description, self._chip
        timing, variant = description.timing, chip.variant
        dclk_mhz = timing.max_sclk_mhz or variant.seen_dclk_mhz
        gclk = clock.waveform(
            high_ns=_LEVEL_NS,
            low_ns=_LEVEL_NS,
            max_mhz=timing.max_gclk_mhz or variant.seen_gclk_mhz,
            halves=True,
            # The FM6363 counts both edges, and the others may.
            square=True,
        )
        rows = plan_rows(description, clock)
        gap, off = plan_gap(rows, clock.cycles(description.rows.gap_ns), 1)
        return plan_module(
            description,
            self._layout,
            clock,
            fetch,
            pace,
            dclk=shift_clock(clock, fetch, level_ns=_LEVEL_NS, max_mhz=dclk_mhz),
            scan=ScanPlan(self._layout.lines, gclk, self._pulses, gap, off).stretched(
                pace.line_cycles
            ),
            rows=rows,
            program=self._program,
            sweeps=(1 << chip.gray_bits) // self._counts,
            gray_shift=chip.gray_shift,
            level_ns=_LEVEL_NS,
            report=self._report,
            lowest_gain=self._lowest_gain,
        )
