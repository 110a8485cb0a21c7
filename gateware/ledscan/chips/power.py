"""What a white picture takes from the supplies, and the heat that it makes in a chip.

The figures are for full white, without the dimmer or a calibration, which can only lower them.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..description.layout import Layout
from ..lib.errors import Caution
from .base import Report

__all__ = ["Load", "current_key", "report_heat", "report_supply", "white_load"]


class PowerSettings(Protocol):
    """The ``[chip]`` keys that bear on heat."""

    @property
    def iref_ohms(self) -> float | None: ...
    @property
    def output_v(self) -> float: ...
    @property
    def ambient_c(self) -> float: ...


@dataclass(frozen=True)
class Load:
    """The LEDs' current while a line of a white picture is lit.

    Attributes
    ----------
    peak_ma, mean_ma
        Of the whole panel: in the line that takes the most, and as a mean over the lines.
    chip_ma
        Of the busiest chip, as a mean over the lines.
    """

    peak_ma: float
    mean_ma: float
    chip_ma: float
    chips: int


def white_load(layout: Layout, output_ma: ArrayLike) -> Load:
    """``output_ma`` is each output's current, and broadcasts to the shape of the layout."""
    by_chip_and_line = (layout.used * np.asarray(output_ma)).sum(axis=(3, 4))
    by_line = by_chip_and_line.sum(axis=(0, 1))
    return Load(
        peak_ma=float(by_line.max()),
        mean_ma=float(by_line.mean()),
        chip_ma=float(by_chip_and_line.mean(axis=2).max()),
        chips=layout.chains * layout.chips,
    )


def current_key(chip: PowerSettings) -> str:
    """The key to blame for a current: the resistor if the description gives one."""
    return "chip.iref_ohms" if chip.iref_ohms else "chip.current_ma"


def report_supply(load: Load, *, duty: float, icc_ma: float | None) -> Report:
    """``duty`` is the share of the time in which a line is lit; ``icc_ma`` is for one chip."""
    mean_ma = load.mean_ma * duty
    leds = f"{load.peak_ma:,.0f} mA for a white picture, {mean_ma:,.0f} mA on average"
    chips_ma = None if icc_ma is None else load.chips * icc_ma
    remarks = [("LED supply", leds)]
    if chips_ma is not None:
        remarks.append(("Chips' supply", f"{chips_ma:,.0f} mA at most"))
    return Report(
        {"led_supply_ma": load.peak_ma, "mean_led_supply_ma": mean_ma, "chip_supply_ma": chips_ma},
        tuple(remarks),
    )


def report_heat(chip: PowerSettings, *, milliwatts: float, limit_mw: float) -> Report:
    """The busiest chip's dissipation, with a warning if its package cannot shed that."""
    heat = f"{milliwatts:,.0f} mW at most, of {limit_mw:,.0f} allowed at {chip.ambient_c:g} C"
    warnings = []
    if milliwatts > limit_mw:
        message = (
            f"a chip gets TOO HOT on a white picture, where it dissipates {heat}. Lower the "
            f"current, or lower the LEDs' supply and with it output_v = {chip.output_v:g}."
        )
        warnings.append(Caution(current_key(chip), message))
    facts = {"dissipation_mw": milliwatts, "max_dissipation_mw": limit_mw}
    return Report(facts, (("Dissipation", heat),), tuple(warnings))
