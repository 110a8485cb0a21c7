"""The MBI5153's limits, from its datasheet and application notes. Times are in nanoseconds."""

from dataclasses import dataclass

__all__ = ["AT_3_V", "AT_5_V", "Limits", "at_supply"]

# A line's last pulse turns the outputs off, and is stretched into the dead time.
T_DEAD_HIGH, T_DEAD_LOW = 300, 1200
# GCLK rests for this long after Vsync. The 300 ns before it pass while the registers are written.
T_AFTER_VSYNC = 1200
T_DETECT = 700
T_READ = 57

# The memory is written by GCLK, which needs this share of DCLK's pulses during an upload, and this
# many pulses after its last latch.
GCLK_SHARE = 0.2
PULSES_BEFORE_VSYNC = 50

# The counts of gray in a line, which has one pulse more.
COUNTS = 512
DIM_LINE_STEP_NS = 5
# The current is this many mA times the gain, over the resistor in ohms.
OHMS_MA = 24 * 0.61 * 1000
MIN_MA = 0.5


@dataclass(frozen=True, kw_only=True)
class Limits:
    """``level_ns`` is a clock's shortest high or low time, which no setup or hold time exceeds."""

    dclk_mhz: float
    gclk_mhz: float
    both_edges_mhz: float
    level_ns: float
    link_ns: float
    max_ma: float


AT_5_V = Limits(dclk_mhz=30, gclk_mhz=33, both_edges_mhz=16.6, level_ns=12, link_ns=30, max_ma=20)
AT_3_V = Limits(dclk_mhz=25, gclk_mhz=20, both_edges_mhz=10, level_ns=13, link_ns=37, max_ma=10)


def at_supply(volts: float) -> Limits:
    """The datasheet has two tables. The slower one is taken for any supply between them."""
    return AT_5_V if volts >= 4.5 else AT_3_V
