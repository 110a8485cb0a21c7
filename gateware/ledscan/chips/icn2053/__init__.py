"""The ICN2053, FM6353 and FM6363: 16 outputs, and memory for two frames of 32 or 64 lines."""

import math

from ..base import Chip
from ..hub75.driver import Driver
from ..hub75.settings import module_traits
from .plan import Planner
from .registers import register_values
from .settings import Fm6353Settings, Fm6363Settings, Settings

__all__: list[str] = []

_KINDS: dict[str, tuple[type[Settings], tuple[str, ...]]] = {
    "icn2053": (Settings, ("icnd2053",)),
    "fm6353": (Fm6353Settings, ("icnd2153",)),
    "fm6363": (Fm6363Settings, ()),
}

ICN2053, FM6353, FM6363 = (
    Chip(
        name=name,
        aliases=aliases,
        traits=module_traits(settings.variant.max_lines),
        max_sclk_mhz=math.inf,
        max_gclk_mhz=math.inf,
        channel_order="down",
        settings=settings,
        planner=Planner,
        driver=Driver,
        self_test=None,
        register_values=register_values,
    )
    for name, (settings, aliases) in _KINDS.items()
)
