"""The TLC5958's commands and function control registers, under TI's names."""

import enum

import numpy as np
from amaranth.lib import data

from ...description.base import Tables
from ...description.layout import UNUSED, Layout
from ...lib.arrays import Ints
from ..gain import dim_linear
from .currents import FULL_CC, ohms_ma, plan_currents
from .limits import MIN_MA
from .settings import LOD_VOLTS, Settings

__all__ = [
    "FC1",
    "FC1_ADDRESS",
    "FC2",
    "FC2_ADDRESS",
    "Command",
    "dim_fc1",
    "lane_colors",
    "register_values",
]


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


def lane_colors(description: Tables, layout: Layout) -> Ints:
    """The color whose settings each ``[chain, chip, lane]`` takes: that of its LEDs."""
    usual = np.array(["rgb".index(color) for color in (description.wiring.colors + "b")[:3]])
    found = layout.color_along(2, 3)
    return np.where(layout.mono | (found == UNUSED), usual, found)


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

    colors = [tuple(lanes) for lanes in lane_colors(description, layout).reshape(-1, 3).tolist()]
    codes = chip.cc_per_chip or (currents.cc,) * count
    if any(len(set(cc)) > 1 for cc in codes) and layout.mixes_colors(2, 3):
        name = "cc_per_chip" if chip.cc_per_chip else "current_ma" if chip.current_ma else "cc"
        raise description.refuse(
            f"chip.{name}",
            "a chip's OUTR, OUTG and OUTB have one current each, and here one of them drives "
            "several colors; give one value, and balance the colors with [color] calibration",
        )

    def by_lane(prefix: str, values: tuple[int, ...], lanes: tuple[int, ...]) -> dict[str, int]:
        # The keys speak of the LEDs' colors, and the registers of the outputs that drive them.
        return {prefix + lane: values[color] for lane, color in zip("rgb", lanes, strict=True)}

    shared = {
        "lodvth": LOD_VOLTS.index(chip.lod_threshold_v),
        "sel_td0": chip.sel_td0,
        "sel_gdly": chip.group_delay,
        "bc": currents.bc,
        "address": FC1_ADDRESS,
    }
    chips = list(zip(codes, colors, strict=True))
    fc1 = {
        (cc, lanes): FC1.const(
            shared | by_lane("lgse1_", chip.lgse1, lanes) | by_lane("cc", cc, lanes)
        ).as_bits()
        for cc, lanes in set(chips)
    }
    fc2 = {
        "max_line": layout.lines - 1,
        "psave_ena": chip.power_save,
        "sel_gclk_edge": chip.gclk_edges == "both",
        "sel_pchg": chip.precharge == "gap",
        "sel_pwm": chip.pwm_mode == "9+7",
        "lgse2": chip.lgse2,
        "address": FC2_ADDRESS,
        # Despite its name, the bit reduces EMI when it is 0.
        **by_lane("emi_reduce_", tuple(not reduce for reduce in chip.emi_reduce), colors[0]),
    }
    words = np.array([fc1[each] for each in chips]).reshape(layout.chains, layout.chips)
    return {"fc1": words, "fc2": np.array(FC2.const(fc2).as_bits())}


def dim_fc1(description: Tables, chip: Settings, fc1: Ints) -> tuple[Ints, float | None]:
    """FC1 as ``[step, chain, chip]``, with CC lowered for each step of the gain, and its range."""
    if not description.color.adjustable_current:
        return fc1[None], None
    shifts = np.array([FC1[name].offset for name in ("ccr", "ccg", "ccb")])
    codes, currents, least = (
        fc1[..., None] >> shifts & FULL_CC,
        plan_currents(description, chip),
        0.0,
    )
    if currents.iref_ohms and codes.any():
        step_ma = ohms_ma(chip, currents.bc) / currents.iref_ohms / FULL_CC
        least = MIN_MA / (step_ma * int(codes[codes > 0].min()))
    dimmed, lowest = dim_linear(codes, least)
    return fc1 - (codes - dimmed << shifts).sum(axis=-1), lowest
