"""The TLC5940 and TLC5941: 16 outputs, 12 bits and dot correction, on a serial port."""

from dataclasses import replace

from ..base import Chip
from ..latched.driver import Driver
from ..latched.outputs import SPEED_UPS, TRAITS, dot_correction_file
from . import limits
from .plan import Planner
from .selftest import plan_self_test
from .settings import Tlc5940Settings, Tlc5941Settings, register_values

__all__: list[str] = []

TLC5940, TLC5941 = (
    Chip(
        name=name,
        traits=replace(TRAITS, joined_pins={"latch_on_blank": ("xlat", "blank")}),
        line_by_line=True,
        max_sclk_mhz=limits.F_MHZ,
        max_gclk_mhz=limits.F_MHZ,
        settings=settings,
        planner=Planner,
        driver=Driver,
        self_test=plan_self_test,
        register_values=register_values,
        file_values=lambda tables, chip, layout: dot_correction_file(
            tables, chip.dot_correction, layout
        ),
        speed_ups=SPEED_UPS,
    )
    for name, settings in (("tlc5940", Tlc5940Settings), ("tlc5941", Tlc5941Settings))
)
