"""The TLC5958's commands and function control registers, under TI's names."""

import enum

import numpy as np
from amaranth.lib import data

from ...description.base import Tables
from ...description.layout import Layout
from ...lib.arrays import Ints
from .currents import plan_currents
from .settings import LOD_VOLTS, Settings

__all__ = ["FC1", "FC1_ADDRESS", "FC2", "FC2_ADDRESS", "Command", "register_values"]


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


def register_values(description: Tables, chip: Settings, layout: Layout) -> dict[str, Ints]:
    """FC1 for each ``[chain, chip]``, and FC2."""
    currents = plan_currents(description, chip)
    count = layout.chains * layout.chips
    if chip.cc_per_chip is not None:
        description.refuse_unused("chip", ["cc"], "beside cc_per_chip")
        if len(chip.cc_per_chip) != count:
            raise description.refuse(
                "chip.cc_per_chip", f"the panel has {count} chips; give an entry for each"
            )

    def by_lane(prefix: str, values: tuple[int, ...]) -> dict[str, int]:
        # The keys speak of the LEDs' colors, and the registers of the outputs that drive them.
        lanes = zip("rgb", description.wiring.colors, strict=True)
        return {prefix + lane: values["rgb".index(color)] for lane, color in lanes}

    shared = {
        "lodvth": LOD_VOLTS.index(chip.lod_threshold_v),
        "sel_td0": chip.sel_td0,
        "sel_gdly": chip.group_delay,
        "bc": currents.bc,
        "address": FC1_ADDRESS,
        **by_lane("lgse1_", chip.lgse1),
    }
    codes = chip.cc_per_chip or (currents.cc,) * count
    fc1 = {cc: FC1.const(shared | by_lane("cc", cc)).as_bits() for cc in set(codes)}
    fc2 = {
        "max_line": layout.lines - 1,
        "psave_ena": chip.power_save,
        "sel_gclk_edge": chip.gclk_edges == "both",
        "sel_pchg": chip.precharge == "gap",
        "sel_pwm": chip.pwm_mode == "9+7",
        "lgse2": chip.lgse2,
        "address": FC2_ADDRESS,
        # Despite its name, the bit reduces EMI when it is 0.
        **by_lane("emi_reduce_", tuple(not reduce for reduce in chip.emi_reduce)),
    }
    words = np.array([fc1[cc] for cc in codes]).reshape(layout.chains, layout.chips)
    return {"fc1": words, "fc2": np.array(FC2.const(fc2).as_bits())}
