"""The TLC5958's timing at one core clock."""

import math
from dataclasses import dataclass

import numpy as np

from ...description.base import Tables
from ...description.layout import Layout
from ...description.tables import CHANNELS
from ...feed import Fetch
from ...lib.cells import Logic, counter_bits, table_logic
from ...lib.clocks import Clock, Waveform
from ...lib.target import Pin
from ...scan.cost import rows_logic, timer_logic
from ...scan.rows import RowPlan, plan_rows
from ...scan.timer import ScanPlan, plan_gap
from ..base import DriverPlan, Pace, Period, Report
from . import limits
from .registers import dim_fc1, register_values
from .report import Reporter
from .settings import Settings

__all__ = ["SPARE_CHIPS", "Planner", "Tlc5958Plan"]

# A register write also has words for this many chips beyond the described end of a chain.
SPARE_CHIPS = 2
# TI draws where the first pulses of the low bits fall. Both ways to go on agree up to the fifth.
_SURE_BITS = 2


@dataclass(frozen=True, kw_only=True)
class Tlc5958Plan(DriverPlan):
    """
    Attributes
    ----------
    fc1, fc2
        The 48-bit words to write; FC1 is indexed ``[chain][chip]``.
    fc1_by_gain
        FC1 for each step of the current gain, or for the last alone if that cannot be changed.
    wake_slots
        The idle slots before a frame shows, in which the chips leave power save.
    rewrite_sweep
        The sweep in which a still picture's next upload starts, so as to be ready in the last.
    """

    sclk: Waveform
    scan: ScanPlan
    rows: RowPlan
    fc1: list[list[int]]
    fc1_by_gain: list[list[list[int]]]
    fc2: int
    rewrite_sweep: int
    wake_slots: int

    @property
    def logic(self) -> Logic:
        counters = counter_bits(self.chips, self.lines, self.sweeps, self.sclk.period)
        logic = Logic(luts=64 + 1.5 * counters, flops=12)
        logic += timer_logic(self.scan) + rows_logic(self.rows)
        # Where the chips of a chain differ, their words come from a table, through a register.
        for words in np.unique(self.fc1_by_gain, axis=1).swapaxes(0, 1):
            if len(np.unique(words)) > 1:
                logic += table_logic(words.squeeze()) + Logic(luts=self.gs_bits)
        return logic

    @property
    def chain_logic(self) -> Logic:
        """For each bit, the choice of pixel or setting, and the shift register."""
        return Logic(luts=2 * self.gs_bits - 2)


class Planner:
    """Called with a clock, it gives the plan for that clock."""

    def __init__(self, description: Tables, chip: Settings, layout: Layout) -> None:
        self._description, self._chip, self._layout = description, chip, layout
        self._registers = register_values(description, chip, layout)
        self._fc1_by_gain, self._lowest_gain = dim_fc1(description, chip, self._registers["fc1"])
        self._reporter = Reporter(description, chip, layout)

    def __call__(self, clock: Clock, fetch: Fetch, pace: Pace) -> Tlc5958Plan:
        description, layout = self._description, self._layout
        chip = self._chip
        timing = description.timing
        # SIN and LAT change as SCLK falls, so the high time covers tH2, and the low time setups.
        link_ns = limits.T_D0[chip.sel_td0] + limits.T_SU0 if layout.chips > 1 else 0
        from_fall = chip.sel_td0 == 3
        link_mhz = 1000 / (link_ns + clock.margin_ns) if link_ns and not from_fall else math.inf
        sclk_mhz = timing.max_sclk_mhz or limits.F_SCLK_MHZ
        high_ns = max(limits.T_WH0, limits.T_H2)
        low_ns = max(limits.T_WL0, link_ns if from_fall else 0)
        sclk = clock.waveform(
            high_ns=high_ns,
            low_ns=low_ns,
            max_mhz=min(sclk_mhz, link_mhz),
            min_cycles=math.ceil(fetch.period / limits.GS_BITS),
        )
        edges = 2 if chip.gclk_edges == "both" else 1
        gclk = clock.waveform(
            high_ns=limits.T_WH1,
            low_ns=limits.T_WL1,
            max_mhz=min(timing.max_gclk_mhz or math.inf, limits.F_GCLK_MHZ / edges),
            halves=True,
            # On both edges each half of a pulse is a step of gray, so they must be equal.
            square=edges == 2,
        )
        rows = plan_rows(description, clock)
        fade = clock.cycles(limits.T_OUTPUT_OFF) - gclk.low // gclk.ratio
        gap, off = plan_gap(rows, clock.cycles(description.rows.gap_ns), fade)
        whole = 128 if chip.pwm_mode == "9+7" else 256
        sweeps, steps = pace.sweeps or whole, (1 << limits.GS_BITS) // whole // edges
        scan = ScanPlan(layout.lines, gclk, steps + 1, gap, off).stretched(pace.line_cycles)
        sweep = layout.lines * scan.line_cycles

        slot = limits.GS_BITS * sclk.period
        word = limits.LANES * layout.chips * slot
        upload = layout.lines * CHANNELS * word + fetch.stall
        # Between two frames the scan stops for Vsync, then FCWRTEN and WRTFC for each register. The
        # two register writes take 128 clocks or more, so they are the wait that tSU3 asks for.
        write = word + SPARE_CHIPS * limits.LANES * slot
        pause = slot + 2 * (slot + write)
        wake_slots = math.ceil(clock.cycles(limits.T_SU4) / slot) if chip.power_save else 0
        pause += wake_slots * slot
        # The upload starts a slot after the pause, and the next pause waits for a free slot.
        frame_sweeps = pace.sweeps or math.ceil(upload / sweep)
        frame = pause + math.ceil((frame_sweeps * sweep + 4) / slot) * slot

        asked_sweeps = (clock.hz / timing.frame_rate_hz - pause) // sweep
        shown = min(max(asked_sweeps, frame_sweeps), whole)
        report = self._reporter(duty=steps * gclk.cycles / scan.line_cycles)
        if link_mhz < sclk_mhz:
            slowed = f"{chip.sel_td0} lowers SCLK, so that SOUT is in time"
            report += Report(remarks=(("SEL_TD0", slowed),))
        return Tlc5958Plan(
            chains=layout.chains,
            chips=layout.chips,
            lines=layout.lines,
            lanes=limits.LANES,
            gs_bits=limits.GS_BITS,
            pins=self._pins(gclk, rows),
            sclk_hz=clock.hz / sclk.cycles,
            gclk_hz=clock.hz / gclk.cycles,
            pulses=(
                *clock.pulses("sclk", sclk, high_ns, low_ns),
                *clock.pulses("gclk", gclk, limits.T_WH1, limits.T_WL1),
            ),
            gap_cycles=scan.gap_cycles,
            rows_off_cycles=off,
            sweep_cycles=sweep,
            sweeps=sweeps,
            period=Period(whole, _SURE_BITS, busy_cycles=upload + 2 * slot),
            steady=bool(pace.sweeps),
            lowest_gain=self._lowest_gain,
            upload_cycles=upload,
            frame_cycles=frame,
            # The first Vsync after the fault brings the registers, and the second the picture.
            heal_cycles=2 * (frame + max(sweeps - frame_sweeps, 0) * sweep),
            effective_bits=limits.GS_BITS + math.log2(shown / whole),
            sclk=sclk,
            scan=scan,
            rows=rows,
            fc1=self._registers["fc1"].tolist(),
            fc1_by_gain=self._fc1_by_gain.tolist(),
            fc2=int(self._registers["fc2"]),
            wake_slots=wake_slots,
            report=report,
            rewrite_sweep=max(0, sweeps - math.ceil((upload + 2 * slot) / sweep)),
        )

    def _pins(self, gclk: Waveform, rows: RowPlan) -> tuple[Pin, ...]:
        chains = self._layout.chains
        pins = [
            Pin("sclk", "o", "shift clock", role="sclk"),
            Pin("lat", "o", "latch", role="lat"),
            Pin("gclk", "o", "grayscale clock", ddr=gclk.ratio == 2, role="gclk"),
            Pin("sin", "o", "data to the nearest chip", chains, role="sin", chains=chains),
            *rows.pins,
        ]
        if self._description.panel.read_back:
            purpose = "data from the farthest chip"
            pins.append(Pin("sout", "i", purpose, chains, role="sout", chains=chains))
        return tuple(pins)
