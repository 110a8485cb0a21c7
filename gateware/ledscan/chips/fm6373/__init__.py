"""The FM6373, whose PWM runs from DCLK. Experimental: it does what one receiving card does."""

import math

from ..base import Chip
from ..hub75.settings import module_traits
from .driver import Driver
from .plan import Planner
from .settings import Settings, register_values

__all__: list[str] = []

FM6373 = Chip(
    name="fm6373",
    # A frame is a whole PWM period, which reaches 60 Hz only with up to 32 binary lines.
    traits=module_traits(max_lines=64, frame_rate_hz=25.0),
    max_sclk_mhz=math.inf,
    max_gclk_mhz=math.inf,
    channel_order="down",
    settings=Settings,
    planner=Planner,
    driver=Driver,
    self_test=None,
    register_values=register_values,
    speed_ups=("raise max_sclk_mhz, from which the PWM runs", "lower [chip] gray_bits"),
)
