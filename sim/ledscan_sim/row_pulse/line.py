"""Works out a line's light and its least length from what the registers say."""

from fractions import Fraction
from math import ceil, floor
from typing import NamedTuple

from ..parts.hub75.pwm import Gray, Mode
from .options import Options
from .sheets import ChipSheet, Pwm

__all__ = ["LATE_CLOCKS", "Line", "work_out"]

# The clocks of a line that are not light, on a receiving card, and the most before the light.
_DARK_CLOCKS, LATE_CLOCKS = 20, 12
_USUAL_COUNTS = 128
# The light of the shortest line that a driver is known to use, one of 52 clocks.
_BRIEF_CLOCKS = 32


class Line(NamedTuple):
    """How a line is timed.

    Attributes
    ----------
    lead, waits
        DCLK edges from the row pulse's start to the light, and whether that also waits for its end.
    least_clocks
        From one row pulse to the next.
    """

    mode: Mode
    lead: int
    waits: bool
    least_clocks: int


def work_out(
    sheet: ChipSheet, pwm: Pwm, lines: int, gray: Gray, options: Options, line_clocks: int | None
) -> Line:
    """Whatever the registers leave open is taken to suit ``gray`` and ``line_clocks``."""
    full, late = 1 << gray.bits, options.light == "late"
    asked = pwm.counts or _USUAL_COUNTS
    counts = min(asked, sheet.most_counts or asked)
    sweeps, levels = pwm.sweeps, None
    # A driver that works selects one sweep and sends 13 bits, so there the product cannot hold.
    if sweeps is None or (sweeps == 1 and not pwm.heeds_vsync):
        sweeps = ceil(full / counts)
    elif pwm.counts and sheet.gray_settled:
        levels = min(counts * sweeps, sheet.most_levels or counts * sweeps)
    else:
        counts = max(counts if pwm.counts else 1, ceil(full / sweeps))

    lead, waits = 2 * LATE_CLOCKS if late else 0, True
    if pwm.multiplier is None or pwm.counts is None:
        light = Fraction(_BRIEF_CLOCKS)
        if line_clocks and options.unknown_clock == "slow":
            light = Fraction(max(line_clocks - _DARK_CLOCKS, 1))
        elif sheet.least_line:
            light = min(light, Fraction(sheet.least_line, 2))
        least = sheet.least_line or ceil(light) + LATE_CLOCKS
    elif pwm.blanking:
        light = counts / pwm.multiplier
        least = ceil((sum(pwm.blanking) + asked) / pwm.multiplier)
        # No source says which of the two dark times comes first.
        lead = floor(2 * (max if late else min)(pwm.blanking) / pwm.multiplier)
        waits = False
    else:
        light = counts / pwm.multiplier
        least = ceil(light) + _DARK_CLOCKS
    mode = Mode(
        lines,
        gray,
        pulses=1,
        counts=counts,
        both_edges=True,
        period=sweeps,
        edges_per_count=2 * light / counts,
        levels=levels,
        wraps=options.too_bright == "wraps",
    )
    return Line(mode, lead, waits, least)
