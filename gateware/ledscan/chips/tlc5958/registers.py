"""The TLC5958's commands and function control registers, under TI's names."""

import enum

from amaranth.lib import data

__all__ = ["FC1", "FC1_ADDRESS", "FC2", "FC2_ADDRESS", "Command"]


class Command(enum.Enum):
    """The value is the number of SCLK rises for which LAT is high."""

    NONE = 0
    WRTGS = 1
    VSYNC = 3
    WRTFC = 5
    READSID = 7
    READFC1 = 10
    READFC2 = 11
    FCWRTEN = 15


FC1_ADDRESS = 0b1001
FC1 = data.StructLayout(
    {
        "lodvth": 2,
        "sel_td0": 2,
        "sel_gdly": 1,
        "lgse1_b": 2,
        "_7": 1,
        "lgse1_g": 2,
        "_10": 1,
        "lgse1_r": 2,
        "_13": 1,
        "ccb": 9,
        "ccg": 9,
        "ccr": 9,
        "bc": 3,
        "address": 4,
    }
)

FC2_ADDRESS = 0b0110
FC2 = data.StructLayout(
    {
        "max_line": 5,
        "psave_ena": 1,
        "sel_gclk_edge": 1,
        "sel_pchg": 1,
        "_8": 3,
        "emi_reduce_b": 1,
        "emi_reduce_g": 1,
        "emi_reduce_r": 1,
        "sel_pwm": 1,
        "lgse2": 2,
        "_17": 27,
        "address": 4,
    }
)
