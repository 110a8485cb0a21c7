"""The TLC5902 and TLC5911: 16 outputs, 8 or 10 bits, on a parallel port."""

from ..base import Chip
from ..latched.driver import Driver
from .limits import LIMITS
from .plan import Planner
from .selftest import plan_self_test
from .settings import Tlc5902Settings, Tlc5911Settings

__all__: list[str] = []

TLC5902, TLC5911 = (
    Chip(
        name=name,
        lanes=1,
        line_by_line=True,
        gs_bits=LIMITS[name].gs_bits,
        max_sclk_mhz=LIMITS[name].f_dclk_mhz,
        max_gclk_mhz=LIMITS[name].f_gsclk_mhz,
        settings=settings,
        planner=Planner,
        driver=Driver,
        self_test=plan_self_test,
    )
    for name, settings in (("tlc5902", Tlc5902Settings), ("tlc5911", Tlc5911Settings))
)
