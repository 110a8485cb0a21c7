"""The limits and pin names of the TLC5902 and the TLC5911 (SLLS402). Times are in nanoseconds."""

from dataclasses import dataclass

__all__ = ["LIMITS", "Limits"]

T_DCLK = 20
# The longest setup or hold time of the latch, RSEL and BLANK, on either chip.
T_EDGE = 30
T_LATCH = 50
T_DOUT = 50
T_OUTPUT_OFF = 745
# From LEDCHK, with the outputs on, until XDOWN2 is valid for the last of them.
T_LEDCHK = 2000
T_PLL_PULSE = 40
T_PLL_SETTLE = 30_000_000

VCC_V = 5
RATING_MW, DERATING_MW = 4700, 38.2
# The ratio for each level of MAG2..0 from 1 up, and the RBIAS for the PLL up to each frequency.
PLL_RATIOS = (262, 522, 1042, 2082, 4162, 8322, 16642)
RBIAS = {5: "120k", 9: "62k", 14: "30k", 16: "22k"}


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The watchdog waits at least ``watchdog_ms[0]``, and ``watchdog_ms[1]`` more for each pF."""

    gs_bits: int
    f_dclk_mhz: float
    f_cascade_mhz: float
    f_gsclk_mhz: float
    t_gsclk: float
    ohms_ma: float
    icc_ma: float
    current_codes: int
    watchdog_ms: tuple[float, float]
    latch: str
    enable: str
    watchdog: str
    thermal_enable: str
    alarm: str


LIMITS = {
    "tlc5902": Limits(
        gs_bits=8,
        f_dclk_mhz=15,
        f_cascade_mhz=10,
        f_gsclk_mhz=4,
        t_gsclk=75,
        ohms_ma=1000 * 38 * 1.24,
        icc_ma=105,
        current_codes=32,
        watchdog_ms=(1, 0.01),
        latch="latch",
        enable="enable",
        watchdog="wd",
        thermal_enable="ts_ena",
        alarm="down",
    ),
    "tlc5911": Limits(
        gs_bits=10,
        f_dclk_mhz=20,
        f_cascade_mhz=15,
        f_gsclk_mhz=8,
        t_gsclk=40,
        ohms_ma=1000 * 38 * 1.2,
        icc_ma=99,
        current_codes=64,
        watchdog_ms=(5, 0.075),
        latch="xlatch",
        enable="xenable",
        watchdog="wdtrg",
        thermal_enable="tsena",
        alarm="xdown1",
    ),
}
