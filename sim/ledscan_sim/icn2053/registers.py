"""The five registers, as the FM6363's guide lays them out.

The known values of the ICN2053 and FM6353 fit this map, with the differences noted below. No
power-up values are known, so every default is zero.
"""

from dataclasses import dataclass

from ..parts.fields import Register, bits

__all__ = ["Config1", "Config2", "Config3", "Config4", "Config5"]


@dataclass(frozen=True, kw_only=True)
class Config1(Register):
    """Scanning.

    On the ICN2053 and FM6353, ``max_line`` has five bits, ``long_lines`` belongs to the detection
    of bad LEDs, and ``coupling`` reverses the PWM. ``multiplier`` is 0 to 3 for 1, 2, 4 and 8.
    """

    open_detection: int = bits(15, 15)
    long_lines: int = bits(14, 14)
    max_line: int = bits(13, 8)
    low_gray: int = bits(7, 6)
    multiplier: int = bits(5, 4)
    coupling: int = bits(3, 3)
    least_gray: int = bits(2, 0)


@dataclass(frozen=True, kw_only=True)
class Config2(Register):
    """Current and ghost removal. How the other chips split bits 9 to 1 is not known."""

    any_lines: int = bits(15, 15)
    ghost_level: int = bits(14, 10)
    high_range: int = bits(9, 9)
    gain_code: int = bits(8, 1)
    pulsed_ghost_removal: int = bits(0, 0)


@dataclass(frozen=True, kw_only=True)
class Config3(Register):
    """Color trim and analog settings."""

    reserved: int = bits(15, 15)
    knee_voltage: int = bits(14, 12)
    output_delay: int = bits(11, 10)
    scan_chain: int = bits(9, 8)
    color_trim: int = bits(7, 4)
    clock_multiplier: int = bits(3, 3)
    ghost_removal: int = bits(2, 2)
    core_voltage: int = bits(1, 0)


@dataclass(frozen=True, kw_only=True)
class Config4(Register):
    """Output edges and test settings."""

    wide_blanking: int = bits(15, 15)
    color_trim_on: int = bits(14, 14)
    fast_sdo: int = bits(13, 13)
    no_clamp: int = bits(12, 12)
    off_speed: int = bits(11, 10)
    on_speed: int = bits(9, 8)
    update_open: int = bits(7, 7)
    clamp: int = bits(6, 6)
    clamp_gap_high: int = bits(5, 4)
    full_on: int = bits(3, 3)
    sleep_on_black: int = bits(2, 2)
    double_bias: int = bits(1, 1)
    half_gray: int = bits(0, 0)


@dataclass(frozen=True, kw_only=True)
class Config5(Register):
    """The debug register."""

    reserved_high: int = bits(15, 15)
    clamp_and_blanking: int = bits(14, 9)
    read_enable: int = bits(8, 8)
    reserved_low: int = bits(7, 7)
    sdo_source: int = bits(6, 5)
    current_range: int = bits(4, 2)
    open_test: int = bits(1, 0)
