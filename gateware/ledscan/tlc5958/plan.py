"""The TLC5958's timing at one core clock."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..chip import CHANNELS, DriverPlan
from ..clocks import Clock, Waveform
from ..rows import RowPlan, plan_rows
from ..scan import MIN_GAP_CYCLES, ScanPlan
from ..target import Pin
from . import limits

if TYPE_CHECKING:
    from ..description import Description
    from ..layout import Layout

__all__ = ["Tlc5958Plan", "plan_driver"]


@dataclass(frozen=True, kw_only=True)
class Tlc5958Plan(DriverPlan):
    """
    Attributes
    ----------
    fc1, fc2
        The 48-bit words to write.
    rewrite_sweep
        The sweep in which a still picture's next upload starts, so as to be ready in the last.
    """

    sclk: Waveform
    scan: ScanPlan
    rows: RowPlan
    fc1: int
    fc2: int
    rewrite_sweep: int


def plan_driver(
    description: "Description", layout: "Layout", clock: Clock, fetch_cycles: int
) -> Tlc5958Plan:
    timing = description.timing
    # SIN and LAT change as SCLK falls, so the high time covers tH2 and the low time every setup.
    sclk = clock.waveform(
        high_ns=max(limits.T_WH0, limits.T_H2),
        low_ns=limits.T_WL0,
        max_mhz=timing.max_sclk_mhz or limits.F_SCLK_MHZ,
        min_cycles=math.ceil((fetch_cycles + 2) / limits.GS_BITS),
    )
    gclk = clock.waveform(
        high_ns=limits.T_WH1,
        low_ns=limits.T_WL1,
        max_mhz=timing.max_gclk_mhz or limits.F_GCLK_MHZ,
        halves=True,
    )
    gap = max(
        clock.cycles(description.rows.gap_ns), clock.cycles(limits.T_OUTPUT_OFF), MIN_GAP_CYCLES
    )
    sweeps = 256
    scan = ScanPlan(layout.lines, gclk, (1 << limits.GS_BITS) // sweeps + 1, gap)
    rows = plan_rows(description)
    sweep = layout.lines * scan.line_cycles

    slot = limits.GS_BITS * sclk.period
    word = limits.LANES * layout.chips * slot
    upload = layout.lines * CHANNELS * word
    # Between two frames the scan stops for Vsync, then FCWRTEN and WRTFC for each register. The
    # two register writes take 128 clocks or more, so they are the wait that tSU3 asks for.
    pause = slot + 2 * (slot + word)
    # The upload starts a slot after the pause, and the next pause waits for a free slot.
    frame_sweeps = math.ceil(upload / sweep)
    frame = pause + math.ceil((frame_sweeps * sweep + 4) / slot) * slot

    asked_sweeps = (clock.hz / timing.frame_rate_hz - pause) // sweep
    shown = min(max(asked_sweeps, frame_sweeps), sweeps)
    return Tlc5958Plan(
        chains=layout.chains,
        chips=layout.chips,
        lines=layout.lines,
        pins=(
            Pin("sclk", "o", "shift clock"),
            Pin("lat", "o", "latch"),
            Pin("gclk", "o", "grayscale clock", ddr=gclk.ratio == 2),
            Pin("sin", "o", "data to the nearest chip", width=layout.chains),
            *rows.pins,
        ),
        sclk_hz=clock.hz / sclk.cycles,
        gclk_hz=clock.hz / gclk.cycles,
        gap_cycles=gap,
        sweep_cycles=sweep,
        sweeps=sweeps,
        upload_cycles=upload,
        frame_cycles=frame,
        effective_bits=limits.GS_BITS + math.log2(shown / sweeps),
        sclk=sclk,
        scan=scan,
        rows=rows,
        fc1=description.chip.fc1(),
        fc2=description.chip.fc2(layout.lines),
        rewrite_sweep=max(0, sweeps - math.ceil((upload + 2 * slot) / sweep)),
    )
