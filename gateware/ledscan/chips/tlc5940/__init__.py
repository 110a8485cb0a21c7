"""The TLC5940 and TLC5941: 16 outputs, 12 bits and dot correction, on a serial port."""

from dataclasses import replace

from ..base import Chip
from ..latched.driver import Driver
from . import limits
from .plan import Planner
from .selftest import plan_self_test
from .settings import Tlc5940Settings, Tlc5941Settings

__all__: list[str] = []

TLC5940 = Chip(
    name="tlc5940",
    lanes=1,
    line_by_line=True,
    gs_bits=limits.GS_BITS,
    max_sclk_mhz=limits.F_MHZ,
    max_gclk_mhz=limits.F_MHZ,
    settings=Tlc5940Settings,
    planner=Planner,
    driver=Driver,
    self_test=plan_self_test,
)
TLC5941 = replace(TLC5940, name="tlc5941", settings=Tlc5941Settings)
