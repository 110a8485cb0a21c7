"""The TLC5902 and TLC5911: 16 outputs, 8 or 10 bits, on a parallel port."""

from dataclasses import replace

from ..base import Chip
from ..latched.driver import Driver
from ..latched.outputs import SPEED_UPS, TRAITS
from .limits import LIMITS
from .plan import Planner
from .selftest import plan_self_test
from .settings import Settings, Tlc5902Settings, Tlc5911Settings, file_values, register_values

__all__: list[str] = []

_SETTINGS: dict[str, type[Settings]] = {"tlc5902": Tlc5902Settings, "tlc5911": Tlc5911Settings}

TLC5902, TLC5911 = (
    Chip(
        name=name,
        traits=replace(TRAITS, joined_pins={"latch_on_blank": (LIMITS[name].latch, "blank")}),
        line_by_line=True,
        max_sclk_mhz=LIMITS[name].f_dclk_mhz,
        max_gclk_mhz=LIMITS[name].f_gsclk_mhz,
        settings=settings,
        planner=Planner,
        driver=Driver,
        self_test=plan_self_test,
        register_values=register_values,
        file_values=file_values,
        speed_ups=SPEED_UPS,
    )
    for name, settings in _SETTINGS.items()
)
