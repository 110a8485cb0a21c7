"""The figures of the two datasheets, which agree on everything but the EEPROM."""

from ..parts.latched.pins import ClockLimits, DataLimits
from ..parts.latched.pwm import Outputs
from ..parts.timing import NS, Limit, period

__all__ = ["DRIVERS", "GSCLK", "SCLK", "SIN", "SOUT_DELAYS", "T_SU_LOD", "control_limits"]

SCLK = ClockLimits("sclk", ("fSCLK", period(30)), ("tWH0", 16 * NS), ("tWL0", 16 * NS))
GSCLK = ClockLimits("gsclk", ("fGSCLK", period(30)), ("tWH1", 16 * NS), ("tWL1", 16 * NS))
SIN = DataLimits("sin", "sclk", ("tSU0", 5 * NS), ("tH0", 3 * NS), ("tPD0", (30 + 5) * NS))
DRIVERS = Outputs(top=4095, delay_ps=60 * NS, stagger_ps=30 * NS)
T_SU_LOD = 1_510 * NS
# TI gives only the maximum.
SOUT_DELAYS = {"fast": 10 * NS, "typical": 20 * NS, "slow": 30 * NS}


def control_limits(mode_pin: str) -> list[Limit]:
    """GSCLK rises count here only while BLANK is low: the counter ignores the others."""
    mode = f"{mode_pin} change"
    return [
        Limit("tWH2", "xlat rise", "xlat fall", 20 * NS),
        Limit("tWH3", "blank rise", "blank fall", 20 * NS),
        Limit("tSU1", "sclk fall", "xlat rise", 10 * NS),
        Limit("tSU2", mode, "sclk rise", 10 * NS),
        Limit("tSU3", mode, "xlat rise", 10 * NS),
        Limit("tSU4", "blank fall", "gsclk rise", 10 * NS),
        Limit("tSU5", "xlat rise", "gsclk rise", 30 * NS),
        Limit("tH1", "xlat fall", "sclk rise", 10 * NS),
        Limit("tH2", "sclk rise", mode, 10 * NS),
        Limit("tH3", "xlat fall", mode, 10 * NS),
        Limit("tH4", "gsclk rise", "blank rise", 10 * NS),
    ]
