"""The switching characteristics at the two supply voltages (datasheet pages 8 and 9)."""

from typing import NamedTuple

from ..parts.hub75.port import SerialLimits
from ..parts.timing import NS, period

__all__ = [
    "DEAD_HIGH",
    "DEAD_LOW",
    "DETECTION",
    "DIM_LINE_STEP",
    "VSYNC_HOLD",
    "VSYNC_SETUP",
    "Limits",
    "limits_at",
]

DEAD_HIGH = 300 * NS
DEAD_LOW = 1200 * NS
VSYNC_HOLD = 300 * NS
VSYNC_SETUP = 1200 * NS
DETECTION = 700 * NS
DIM_LINE_STEP = 5 * NS


class Limits(NamedTuple):
    """Times in picoseconds. The delays to SDO are given by corner."""

    serial: SerialLimits
    gclk_width: int
    gclk_period: int
    gclk_period_both_edges: int
    read_setup: int
    shift_delay: dict[str, int]
    read_delay: dict[str, int]
    output_delay: int


_AT_5_V = Limits(
    serial=SerialLimits(
        sdi_setup=5 * NS,
        sdi_hold=6 * NS,
        le_setup=8 * NS,
        le_hold=8 * NS,
        le_high=15 * NS,
        le_low=50 * NS,
        dclk_width=12 * NS,
        dclk_period=period(30),
    ),
    gclk_width=12 * NS,
    gclk_period=period(33),
    gclk_period_both_edges=10**12 // 16_600_000,
    read_setup=50 * NS,
    shift_delay={"typical": 22 * NS, "slow": 25 * NS},
    read_delay={"typical": 30 * NS, "slow": 40 * NS},
    # tPD1, and the stagger of the odd outputs.
    output_delay=(35 + 5) * NS,
)
_AT_3_3_V = Limits(
    serial=SerialLimits(
        sdi_setup=7 * NS,
        sdi_hold=8 * NS,
        le_setup=10 * NS,
        le_hold=10 * NS,
        le_high=16 * NS,
        le_low=52 * NS,
        dclk_width=13 * NS,
        dclk_period=period(25),
    ),
    gclk_width=13 * NS,
    gclk_period=period(20),
    gclk_period_both_edges=period(10),
    read_setup=52 * NS,
    shift_delay={"typical": 25 * NS, "slow": 30 * NS},
    read_delay={"typical": 40 * NS, "slow": 50 * NS},
    output_delay=(45 + 8) * NS,
)


def limits_at(vdd_v: float) -> Limits:
    """The 5 V table holds from 4.5 V; below that, the slower one does."""
    if not 3.0 <= vdd_v <= 5.5:
        raise ValueError(f"vdd_v must be 3.0 to 5.5, not {vdd_v}")
    return _AT_5_V if vdd_v >= 4.5 else _AT_3_3_V
