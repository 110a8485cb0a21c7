"""The TLC5958: 48 outputs, 16 bits, and memory for two frames of 32 lines."""

from ...description.base import Traits
from ..base import Chip
from . import limits
from .driver import Driver
from .plan import Planner
from .registers import register_values
from .selftest import plan_self_test
from .settings import Settings

__all__: list[str] = []

TLC5958 = Chip(
    name="tlc5958",
    traits=Traits(
        lanes=limits.LANES,
        max_lines=32,
        max_chains=32,
    ),
    max_sclk_mhz=limits.F_SCLK_MHZ,
    max_gclk_mhz=limits.F_GCLK_MHZ,
    channel_order="up",
    settings=Settings,
    planner=Planner,
    driver=Driver,
    self_test=plan_self_test,
    register_values=register_values,
)
