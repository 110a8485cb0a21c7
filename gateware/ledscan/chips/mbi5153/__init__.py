"""The MBI5153: 16 outputs, 14 bits, and memory for two frames of 32 lines."""

from ..base import Chip
from ..hub75.driver import Driver
from ..hub75.settings import module_traits
from . import limits
from .plan import Planner
from .registers import register_values
from .selftest import plan_self_test
from .settings import Settings

__all__: list[str] = []

MBI5153 = Chip(
    name="mbi5153",
    traits=module_traits(max_lines=32),
    max_sclk_mhz=limits.AT_5_V.dclk_mhz,
    max_gclk_mhz=limits.AT_5_V.gclk_mhz,
    fast_core=True,
    channel_order="down",
    settings=Settings,
    planner=Planner,
    driver=Driver,
    self_test=plan_self_test,
    register_values=register_values,
)
