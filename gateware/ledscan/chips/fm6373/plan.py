"""The FM6373's program and timing at one core clock, after a capture of a receiving card."""

import math

import numpy as np

from ...description.base import Tables
from ...description.layout import Layout
from ...feed import Fetch
from ...lib.clocks import Clock, Waveform
from ...lib.errors import Caution
from ...scan.rows import plan_rows
from ...scan.timer import ScanPlan
from ..base import Pace, Report
from ..hub75.plan import ModulePlan, Program, Step, plan_module, shift_clock, untried_speeds, write
from ..hub75.settings import common_field
from .settings import COUNTS, SWEEPS_REGISTER, Settings, register_bytes, register_values

__all__ = ["FIRST_PULSE_CLOCKS", "PULSE_CLOCKS", "Planner"]

# The row pulse that begins a frame, and the others, in clocks.
FIRST_PULSE_CLOCKS, PULSE_CLOCKS = 12, 4
# The card changes the row this many clocks before the next pulse.
_ROW_LEAD_CLOCKS = 6

_VSYNC, _WRITE, _ENABLE, _PREACTIVE = 3, 5, 11, 14
_UNLOCK, _LOCK = (0x00AA, 0x01AA), (0x0055, 0x0155)
_SEEN_DCLK_MHZ = 1000 / 96
# No limit is known. This is what its kin, the FM6363, asks for around LE.
_LEVEL_NS = 10
_SUPPORT = "captures of one receiving card, and public drivers; it is experimental"


class Planner:
    """Called with a clock, it gives the plan for that clock."""

    def __init__(self, description: Tables, chip: Settings, layout: Layout) -> None:
        self._description, self._chip, self._layout = description, chip, layout
        description.refuse_unused("timing", ["max_gclk_mhz"], "on a chip whose PWM runs from DCLK")
        if description.color.adjustable_current:
            raise description.refuse(
                "color.adjustable_current",
                "it is not known which register sets this chip's current; remove it, and dim with "
                "brightness",
            )
        values = register_bytes(description, chip)
        self._sweeps = 1 + common_field(description, values[SWEEPS_REGISTER], "register 03", int)

        # Each frame writes one register, between the words that unlock and lock them all.
        registers = register_values(description, chip, layout)
        everywhere = np.ones((layout.chains, layout.chips), np.int64)
        swap = (
            Step(_VSYNC),
            Step(_ENABLE),
            Step(_PREACTIVE, scan="resume"),
            *(write(_WRITE, word * everywhere) for word in _UNLOCK),
            write(_WRITE, *(int(name, 16) << 8 | each for name, each in registers.items())),
            *(write(_WRITE, word * everywhere) for word in _LOCK),
        )
        self._program = Program(start=swap, swap=swap, steady_dclk=True)
        self._report = Report(
            {
                "support": _SUPPORT,
                "registers": {f"{n:02X}": [f"{v:02X}" for v in each] for n, each in values.items()},
            },
            (
                ("Support rests on", _SUPPORT),
                ("Clock limits", f"none known; the card runs DCLK at {_SEEN_DCLK_MHZ:.1f} MHz"),
                ("Registers", f"{len(values)}, one with each frame; --json lists them"),
            ),
            untried_speeds(description, {"max_sclk_mhz": _SEEN_DCLK_MHZ}),
        )
        if self._sweeps * COUNTS < 1 << chip.gray_bits:
            fitting = (self._sweeps * COUNTS).bit_length() - 1
            message = (
                f"Register 03 seems to leave room for {fitting} bits of gray, and gray_bits is "
                f"{chip.gray_bits}. If bright colors come out wrong, make the two agree."
            )
            self._report += Report(warnings=(Caution("chip.registers", message),))

    def __call__(self, clock: Clock, fetch: Fetch, pace: Pace) -> ModulePlan:
        description, layout = self._description, self._layout
        dclk_mhz = description.timing.max_sclk_mhz or _SEEN_DCLK_MHZ
        dclk = shift_clock(clock, fetch, level_ns=_LEVEL_NS, max_mhz=dclk_mhz)
        rows = plan_rows(description, clock)
        gap_cycles = max(clock.cycles(description.rows.gap_ns), rows.min_off_cycles + 2)
        gap = max(_ROW_LEAD_CLOCKS, math.ceil(gap_cycles / dclk.period))
        # A line is one row pulse, whose low time lasts until the row may change.
        light = self._chip.line_clocks - _ROW_LEAD_CLOCKS - PULSE_CLOCKS
        pulse = Waveform(PULSE_CLOCKS * dclk.period, light * dclk.period)
        gap = max(gap, round((pace.line_cycles - pulse.period) / dclk.period))
        return plan_module(
            description,
            layout,
            clock,
            fetch,
            pace,
            dclk=dclk,
            scan=ScanPlan(layout.lines, pulse, 1, gap * dclk.period, gap * dclk.period),
            rows=rows,
            program=self._program,
            sweeps=self._sweeps,
            gray_shift=self._chip.gray_shift,
            level_ns=_LEVEL_NS,
            report=self._report,
            whole_periods=True,
        )
