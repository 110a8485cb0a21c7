"""The description's ``[chip]`` table for the TLC5958, and the register words that follow."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...description.schema import Choice, Flag, Integer, ListOf, Number, OneOf, PerColor, key
from .currents import plan_currents
from .registers import FC1, FC1_ADDRESS, FC2, FC2_ADDRESS

if TYPE_CHECKING:
    from ...description.layout import Layout
    from ...load import Description

__all__ = ["Settings", "register_words"]

_LOD_VOLTS = (0.1, 0.25, 0.4, 0.5)
_CC = PerColor(Integer(0, 511))


@dataclass(frozen=True)
class Settings:
    """The defaults are the chip's power-up values. docs/tlc5958.md explains each key."""

    pwm_mode: str = key(Choice("8+8", "9+7"), "8+8")
    gclk_edges: str = key(Choice("rising", "both"), "rising")
    power_save: bool = key(Flag(), False)
    precharge: str = key(Choice("off-time", "gap"), "off-time")
    group_delay: bool = key(Flag(), True)
    sel_td0: int = key(Integer(0, 3), 1)
    lod_threshold_v: float = key(OneOf(*_LOD_VOLTS), 0.25)
    lgse1: tuple[int, ...] = key(PerColor(Integer(0, 3)), (0,) * 3)
    lgse2: int = key(Integer(0, 3), 0)
    emi_reduce: tuple[bool, ...] = key(PerColor(Flag()), (True,) * 3)
    bc: int | None = key(Integer(0, 7), None)
    cc: tuple[int, ...] | None = key(_CC, None)
    cc_per_chip: tuple[tuple[int, ...], ...] | None = key(ListOf(_CC), None)
    current_ma: tuple[float, ...] | None = key(PerColor(Number(1, 1000)), None)
    iref_ohms: float | None = key(Number(100, 1e6), None)
    vcc_v: float = key(Number(3, 5.5), 3.3)
    gain_table: str = key(Choice("datasheet", "report"), "datasheet")


def register_words(description: "Description", layout: "Layout") -> tuple[NDArray[np.int64], int]:
    """FC1 for each ``[chain, chip]``, and FC2."""
    chip: Settings = description.chip
    currents = plan_currents(description)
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
        "lodvth": _LOD_VOLTS.index(chip.lod_threshold_v),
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
    return words, int(FC2.const(fc2).as_bits())
