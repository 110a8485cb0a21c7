"""The HUB75 chips that are data: a profile for one of two scans, a burst of GCLK or a row pulse.

Each file in ``shipped/`` is a chip of its name, and a custom chip has the user's file.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...description.base import Tables, Traits
from ...description.layout import Layout
from ...lib.arrays import Ints
from ..base import Chip
from ..hub75.plan import ModulePlan
from ..hub75.settings import module_traits
from .driver import Driver
from .format import FORMAT, Profile, Pulse
from .plan import Planner
from .reader import parse_profile, shipped_texts
from .registers import register_values
from .resolve import resolve, resolve_custom
from .settings import Keys, Settings

__all__ = ["CUSTOM", "FORMAT", "PROFILED", "PROFILES", "Profile", "parse_profile"]

# With a row pulse a frame is a whole PWM period, which on many lines is longer than 1/60 s.
_PULSE_FRAME_RATE_HZ = 25.0
_PULSE_SPEED_UPS = ("raise max_sclk_mhz, from which the PWM runs", "lower [chip] gray_bits")


def _chip(
    name: str, traits: Traits, resolver: Callable[[Tables, Keys], Settings]
) -> Chip[Keys, ModulePlan]:
    return Chip(
        name=name,
        traits=traits,
        max_sclk_mhz=math.inf,
        max_gclk_mhz=math.inf,
        channel_order="down",
        settings=Keys,
        resolve=resolver,
        planner=Planner,
        driver=Driver,
        self_test=None,
        register_values=register_values,
    )


def _shipped(name: str, profile: Profile) -> Chip[Keys, ModulePlan]:
    pulsed = isinstance(profile.scan, Pulse)
    rate_hz = _PULSE_FRAME_RATE_HZ if pulsed else 60.0
    traits = module_traits(profile.chip.max_lines, frame_rate_hz=rate_hz)
    return replace(
        _chip(name, traits, partial(resolve, profile)),
        aliases=profile.chip.aliases,
        max_sclk_mhz=profile.clocks.max_dclk_mhz or math.inf,
        speed_ups=_PULSE_SPEED_UPS[bool(profile.clocks.max_dclk_mhz) :] if pulsed else (),
    )


def _file_values(description: Tables, chip: Keys, layout: Layout) -> dict[str, Ints]:
    assert isinstance(chip, Settings)
    return {"profile": np.array([chip.rules.checksum], np.int64)}


PROFILES = {name: parse_profile(text, f"{name}.toml") for name, text in shipped_texts().items()}
PROFILED = tuple(_shipped(name, profile) for name, profile in PROFILES.items())
CUSTOM = replace(
    _chip("custom", module_traits(64, frame_rate_hz=_PULSE_FRAME_RATE_HZ), resolve_custom),
    file_values=_file_values,
)
