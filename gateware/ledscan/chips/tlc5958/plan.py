"""The TLC5958's timing at one core clock."""

import math
from dataclasses import dataclass

from ...description.base import Tables
from ...description.layout import Layout
from ...description.tables import CHANNELS
from ...feed import Fetch
from ...lib.clocks import Clock, Waveform
from ...lib.target import Pin
from ...scan.rows import RowPlan, plan_rows
from ...scan.timer import ScanPlan, min_gap_cycles
from ..base import DriverPlan, Report
from . import limits
from .currents import plan_currents
from .registers import register_values
from .settings import Settings

__all__ = ["Planner", "Tlc5958Plan"]


@dataclass(frozen=True, kw_only=True)
class Tlc5958Plan(DriverPlan):
    """
    Attributes
    ----------
    fc1, fc2
        The 48-bit words to write; FC1 is indexed ``[chain][chip]``.
    wake_slots
        The idle slots before a frame shows, in which the chips leave power save.
    rewrite_sweep
        The sweep in which a still picture's next upload starts, so as to be ready in the last.
    """

    sclk: Waveform
    scan: ScanPlan
    rows: RowPlan
    fc1: list[list[int]]
    fc2: int
    rewrite_sweep: int
    wake_slots: int


class Planner:
    """Called with a clock, it gives the plan for that clock."""

    def __init__(self, description: Tables, chip: Settings, layout: Layout) -> None:
        self._description, self._chip, self._layout = description, chip, layout
        self._registers = register_values(description, chip, layout)
        self._currents = plan_currents(description, chip)

    def __call__(self, clock: Clock, fetch: Fetch) -> Tlc5958Plan:
        description, layout = self._description, self._layout
        chip = self._chip
        timing = description.timing
        # SIN and LAT change as SCLK falls, so the high time covers tH2, and the low time setups.
        link_ns = limits.T_D0[chip.sel_td0] + limits.T_SU0 if layout.chips > 1 else 0
        from_fall = chip.sel_td0 == 3
        link_mhz = 1000 / (link_ns + clock.margin_ns) if link_ns and not from_fall else math.inf
        sclk_mhz = timing.max_sclk_mhz or limits.F_SCLK_MHZ
        sclk = clock.waveform(
            high_ns=max(limits.T_WH0, limits.T_H2),
            low_ns=max(limits.T_WL0, link_ns if from_fall else 0),
            max_mhz=min(sclk_mhz, link_mhz),
            min_cycles=math.ceil((fetch.period + 2) / limits.GS_BITS),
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
        gap = max(
            clock.cycles(description.rows.gap_ns),
            min_gap_cycles(rows, clock.cycles(limits.T_OUTPUT_OFF) - gclk.low // gclk.ratio),
        )
        sweeps = 128 if chip.pwm_mode == "9+7" else 256
        scan = ScanPlan(layout.lines, gclk, (1 << limits.GS_BITS) // sweeps // edges + 1, gap)
        sweep = layout.lines * scan.line_cycles

        slot = limits.GS_BITS * sclk.period
        word = limits.LANES * layout.chips * slot
        upload = layout.lines * CHANNELS * word
        # Between two frames the scan stops for Vsync, then FCWRTEN and WRTFC for each register. The
        # two register writes take 128 clocks or more, so they are the wait that tSU3 asks for.
        pause = slot + 2 * (slot + word)
        wake_slots = math.ceil(clock.cycles(limits.T_SU4) / slot) if chip.power_save else 0
        pause += wake_slots * slot
        # The upload starts a slot after the pause, and the next pause waits for a free slot.
        frame_sweeps = math.ceil(upload / sweep)
        frame = pause + math.ceil((frame_sweeps * sweep + 4) / slot) * slot

        asked_sweeps = (clock.hz / timing.frame_rate_hz - pause) // sweep
        shown = min(max(asked_sweeps, frame_sweeps), sweeps)
        return Tlc5958Plan(
            chains=layout.chains,
            chips=layout.chips,
            lines=layout.lines,
            lanes=limits.LANES,
            gs_bits=limits.GS_BITS,
            pins=self._pins(gclk, rows),
            sclk_hz=clock.hz / sclk.cycles,
            gclk_hz=clock.hz / gclk.cycles,
            gap_cycles=gap,
            sweep_cycles=sweep,
            sweeps=sweeps,
            upload_cycles=upload,
            frame_cycles=frame,
            # The first Vsync after the fault brings the registers, and the second the picture.
            heal_cycles=2 * (frame + max(sweeps - frame_sweeps, 0) * sweep),
            effective_bits=limits.GS_BITS + math.log2(shown / sweeps),
            sclk=sclk,
            scan=scan,
            rows=rows,
            fc1=self._registers["fc1"].tolist(),
            fc2=int(self._registers["fc2"]),
            wake_slots=wake_slots,
            report=self._report(slowed=link_mhz < sclk_mhz),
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

    def _report(self, slowed: bool) -> Report:
        chip, currents = self._chip, self._currents
        codes = "as listed" if chip.cc_per_chip else ", ".join(map(str, currents.cc))
        remarks = [("Current codes", f"BC {currents.bc}; CC {codes}")]
        if currents.ma:
            each = ", ".join(f"{ma:.2f}" for ma in currents.ma)
            remarks += [
                ("IREF resistor", f"{currents.iref_ohms:,.0f} ohms"),
                ("LED currents", f"{each} mA, by the {chip.gain_table}'s gain table"),
            ]
        else:
            remarks.append(("IREF resistor", "set [chip] current_ma to have it worked out"))
        if slowed:
            remarks.append(("SEL_TD0", f"{chip.sel_td0} lowers SCLK, so that SOUT is in time"))
        facts = {
            "bc": currents.bc,
            "cc": currents.cc,
            "iref_ohms": currents.iref_ohms,
            "current_ma": currents.ma,
            "gain_table": chip.gain_table,
        }
        return Report(facts, tuple(remarks))
