"""What the user is told of a TLC5958 panel's currents and heat, and the warnings about them."""

import math
from collections.abc import Iterator

import numpy as np

from ...description.base import Tables
from ...description.layout import Layout
from ...lib.errors import Caution
from ..base import Report, report_straps
from ..power import current_key, report_heat, report_supply, white_load
from . import limits
from .currents import FULL_CC, RESET_BC, RESET_CC, TOP_BC, ohms_ma, plan_currents
from .registers import lane_colors
from .settings import Settings

__all__ = ["Reporter"]

_NEED_RESISTOR = (
    "iref_ohms",
    "current_ma",
    "reset_current_ma",
    "highest_current_ma",
    "led_supply_ma",
    "mean_led_supply_ma",
    "chip_supply_ma",
    "dissipation_mw",
    "max_dissipation_mw",
)


class Reporter:
    """Called with the share of the time in which a line is lit, it gives the report."""

    def __init__(self, description: Tables, chip: Settings, layout: Layout) -> None:
        self._chip = chip
        self._currents = currents = plan_currents(description, chip)
        self._codes = chip.cc_per_chip or (currents.cc,) * (layout.chains * layout.chips)
        self._report = self._report_codes()
        self._load = None
        if ohms := currents.iref_ohms:
            step_ma = ohms_ma(chip, currents.bc) / ohms / FULL_CC
            codes = np.reshape(self._codes, (layout.chains, layout.chips, -1))
            by_lane = np.take_along_axis(codes, lane_colors(description, layout), axis=2)
            self._load = white_load(layout, step_ma * by_lane[:, :, None, None])
            self._report += self._report_resistor(ohms, step_ma)
        else:
            hint = "set [chip] current_ma or iref_ohms to get the currents and the heat"
            self._report += Report(dict.fromkeys(_NEED_RESISTOR), (("IREF resistor", hint),))

    def __call__(self, duty: float) -> Report:
        chip, report = self._chip, self._report
        if load := self._load:
            report += report_supply(load, duty=duty, icc_ma=limits.ICC_MA)
            report += report_heat(
                chip,
                milliwatts=chip.vcc_v * limits.ICC_MA + chip.output_v * load.chip_ma * duty,
                limit_mw=1000 * (limits.JUNCTION_C - chip.ambient_c) / limits.THETA_JA,
            )
        return report + report_straps({})

    def _report_codes(self) -> Report:
        chip, currents = self._chip, self._currents
        codes = "as listed" if chip.cc_per_chip else ", ".join(map(str, currents.cc))
        return Report(
            {"bc": currents.bc, "cc": currents.cc, "gain_table": chip.gain_table},
            (("Current codes", f"BC {currents.bc}; CC {codes}"),),
        )

    def _report_resistor(self, ohms: float, step_ma: float) -> Report:
        """``step_ma`` is the current for each step of CC."""
        chip, currents = self._chip, self._currents
        reset_ma = ohms_ma(chip, RESET_BC) / ohms * RESET_CC / FULL_CC
        highest_ma = ohms_ma(chip, TOP_BC) / ohms
        each = ", ".join(f"{step_ma * code:.2f}" for code in currents.cc)
        others = f"{reset_ma:.1f} mA at the chip's reset codes, {highest_ma:.1f} mA at the highest"
        facts = {
            "iref_ohms": ohms,
            "current_ma": currents.ma,
            "reset_current_ma": reset_ma,
            "highest_current_ma": highest_ma,
        }
        remarks = (
            ("IREF resistor", f"{ohms:,.0f} ohms"),
            ("LED currents", f"{each} mA, by the {chip.gain_table}'s gain table"),
            ("With other codes", others),
        )
        warnings = list(self._check_range(ohms, step_ma))
        if highest_ma > limits.ABSOLUTE_MAX_MA:
            message = (
                f"a resistor of {ohms:,.0f} ohms gives {others}, and the chip's absolute maximum "
                f"is {limits.ABSOLUTE_MAX_MA} mA. A glitch in a register write could burn the "
                f"chip and its LEDs. {self._safe_pair(step_ma)}"
            )
            warnings.insert(0, Caution(current_key(chip), message))
        return Report(facts, remarks, tuple(warnings))

    def _check_range(self, ohms: float, step_ma: float) -> Iterator[Caution]:
        """Currents above TI's range are refused, and a resistor below it is an over-current."""
        chip = self._chip
        if ohms > limits.MAX_IREF_OHMS:
            yield Caution(
                "chip.iref_ohms" if chip.iref_ohms else "chip.bc",
                f"a resistor of {ohms:,.0f} ohms picks up noise; TI advises less than "
                f"{limits.MAX_IREF_OHMS:,}. {self._safe_pair(step_ma)}",
            )
        # A code of 0 turns a color off on purpose, and any other is rounded by up to half a step.
        lowest = min((code for codes in self._codes for code in codes if code), default=math.inf)
        if step_ma * (lowest + 0.5) < limits.MIN_MA:
            key = "chip.cc" if chip.cc else current_key(chip)
            yield Caution(
                "chip.cc_per_chip" if chip.cc_per_chip else key,
                f"the lowest current is {step_ma * lowest:.2f} mA. TI specifies the outputs only "
                f"from {limits.MIN_MA} mA, so the LEDs may be uneven. Raise the current, and dim "
                "the panel with [color] brightness.",
            )

    def _safe_pair(self, step_ma: float) -> str:
        """Advice: the highest BC whose resistor TI allows, so that no code gives much more."""
        chip = self._chip
        if chip.current_ma:
            most_ma = max(chip.current_ma)
        else:
            most_ma = max(step_ma * max(map(max, self._codes)), limits.MIN_MA)
        bc = max(bc for bc in range(8) if ohms_ma(chip, bc) / most_ma < limits.MAX_IREF_OHMS)
        exact = ohms_ma(chip, bc) / most_ma
        # Rounded down to three digits, the resistor still reaches the current.
        unit = 10 ** (math.floor(math.log10(exact)) - 2)
        advice = f"A safe pair is bc = {bc} and iref_ohms = {int(exact // unit * unit)}"
        if not chip.current_ma:
            advice += f", with which a cc of {FULL_CC} gives {most_ma:.1f} mA"
        return f"{advice}. Change the resistor on the board before you change these keys."
