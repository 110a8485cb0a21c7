"""The pins, steps and timing of the TLC5940 and TLC5941."""

import math
from dataclasses import replace

import numpy as np

from ...description.base import Tables
from ...description.layout import Layout
from ...description.tables import CHANNELS
from ...feed import Fetch
from ...lib.clocks import Clock
from ...lib.target import Pin
from ...scan.rows import plan_rows
from ...selftest.script import ROUND_TRIP_CYCLES
from ..base import Pace, Report, report_straps
from ..gain import dim_linear
from ..latched.outputs import (
    check_one_wire,
    error_pins,
    join_latch,
    plan_current,
    report_current,
    shift_order,
)
from ..latched.plan import LinePlan, Names, Register, Step, plan_exposure, plan_line
from ..power import report_heat, report_supply, white_load
from . import limits
from .settings import Tlc5940Settings, Tlc5941Settings, register_values

__all__ = ["Planner"]


class Planner:
    """Called with a clock, it gives the plan for that clock."""

    def __init__(self, description: Tables, chip: Tlc5941Settings, layout: Layout) -> None:
        self._description, self._chip, self._layout = description, chip, layout
        self._eeprom = chip if isinstance(chip, Tlc5940Settings) else None
        self._mode = "vprg" if self._eeprom else "mode"
        if chip.latch_on_blank:
            description.refuse_unused("chip", ["eeprom_writer"], "with XLAT and BLANK on one wire")
            check_one_wire(description)
        if self._eeprom and self._eeprom.eeprom_writer and not description.panel.read_back:
            raise description.refuse(
                "chip.eeprom_writer", "each write is verified through SOUT; set [panel] read_back"
            )
        most, why = 80, ""
        if self._eeprom:
            most, why = 60 if chip.vcc_v <= 3.6 else 120, f" at vcc_v = {chip.vcc_v:g}"
        self._current = plan_current(description, chip, limits.OHMS_MA, 5, most, why)
        dots = register_values(description, chip, layout)["dc"]
        self._dc = Register(CHANNELS * layout.chips, limits.DC_BITS, shift_order(dots))
        self._lowest_gain = None
        if description.color.adjustable_current:
            reason = "beside adjustable_current, which dims through the dot correction register"
            for name in description.changed("chip").keys() & {"dc_source", "eeprom_writer"}:
                raise description.refuse(f"chip.{name}", f"it cannot be used {reason}; remove one")
            dimmed, self._lowest_gain = dim_linear(dots)
            self._dc = replace(self._dc, dimmed=tuple(map(shift_order, dimmed)))
        if self._eeprom and self._eeprom.dc_source == "eeprom":
            # The EEPROM may never have been written, and then holds the highest code.
            dots = np.full_like(dots, 63)
        output_ma = self._current[0] * dots / 63
        self._load = white_load(layout, output_ma[:, :, None, :, None])
        self._chip_ma = float(output_ma.sum(axis=2).max())

    def __call__(self, clock: Clock, fetch: Fetch, pace: Pace) -> LinePlan:
        description, layout = self._description, self._layout
        chip, timing = self._chip, description.timing
        link_mhz = 1000 / (limits.T_PD0 + limits.T_SU0 + clock.margin_ns)
        shift = {
            "high_ns": limits.T_WH,
            "low_ns": limits.T_WL,
            "max_mhz": min(
                timing.max_sclk_mhz or limits.F_MHZ, link_mhz if layout.chips > 1 else 99
            ),
        }
        min_cycles = math.ceil(fetch.period / limits.GS_BITS)
        sclk = clock.waveform(**shift, min_cycles=min_cycles, halves=True, square=False)
        if sclk.cycles != 1:
            sclk = clock.waveform(**shift, min_cycles=min_cycles, halves=False, square=False)
        gclk = clock.waveform(
            high_ns=limits.T_WH,
            low_ns=limits.T_WL,
            max_mhz=timing.max_gclk_mhz or limits.F_MHZ,
            halves=True,
        )
        rows, alarms = plan_rows(description, clock), error_pins(description, self._chip)
        exposure = plan_exposure(
            description,
            clock,
            rows,
            gclk=gclk,
            burst_cycles=math.ceil(gclk.cycles * (1 << chip.pwm_bits)),
            edge_ns=limits.T_EDGE,
            fade_ns=limits.T_OUTPUT_OFF,
            min_dark_cycles=clock.at_least(limits.T_XERR) + ROUND_TRIP_CYCLES if alarms else 0,
        )
        plan = plan_line(
            description,
            layout,
            clock,
            pace,
            pins=self._pins(sclk.ratio == 2, gclk.ratio == 2),
            steps=self._steps(clock),
            fetch=fetch,
            lowest_gain=self._lowest_gain,
            sclk=sclk,
            exposure=exposure,
            rows=rows,
            names=Names(
                "sclk", "sin", alarm="xerr", latch_on_blank="xlat" if chip.latch_on_blank else None
            ),
            word_bits=limits.GS_BITS,
            port_bits=1,
            gclk_hz=clock.hz / gclk.cycles,
            pulses=(
                *clock.pulses("sclk", sclk, limits.T_WH, limits.T_WL),
                *clock.pulses("gsclk", gclk, limits.T_WH, limits.T_WL),
            ),
            alarms=("overheated", "open LED") if alarms else (),
        )
        return replace(plan, report=self._report(plan))

    def _report(self, plan: LinePlan) -> Report:
        chip, (ma, ohms) = self._chip, self._current
        # ICC is 25 mA at most for outputs of 30 mA, and 60 mA for 61 mA.
        icc_ma = max(25, 25 + (ma - 30) * 35 / 31)
        outputs_mw = chip.output_v * self._chip_ma * plan.exposure.max_duty
        rating_mw, derating_mw = limits.PACKAGES[chip.package]
        limit_mw = rating_mw - derating_mw * max(chip.ambient_c - 25, 0)
        if not self._eeprom:
            limit_mw -= derating_mw * (limits.RATED_JUNCTION_C - limits.TLC5941_JUNCTION_C)
        report = (
            report_current(ma, ohms)
            + report_supply(self._load, duty=plan.duty, icc_ma=icc_ma)
            + report_heat(chip, milliwatts=chip.vcc_v * icc_ma + outputs_mw, limit_mw=limit_mw)
            + report_straps({} if self._eeprom else {"TEST": "high"})
        )
        lost = math.floor(limits.T_ON_ERROR * plan.gclk_hz / 1e9)
        if lost > self._description.color.offset_counts and not self._eeprom:
            text = (
                f"values up to {lost} of {(1 << plan.gs_bits) - 1:,} may give no light; "
                f"[color] offset_counts = {lost} makes up for that"
            )
            report += Report(remarks=(("Lowest gray", text),))
        return report

    def _steps(self, clock: Clock) -> list[Step]:
        edge, pulse = clock.at_least(limits.T_EDGE), clock.at_least(limits.T_WH2)
        dc, chains = {self._mode: 1}, self._layout.chains
        return [
            Step(Register(self._dc.count, limits.GS_BITS)),
            Step("dark"),
            Step(edge),
            Step(pulse, {"xlat": 1}),
            Step(edge),
            # The extra SCLK that TI draws after every GS latch.
            Step(Register(1, 1, ((0,) * chains,))),
            # DC goes through the same shift register, and tSU5 forbids a latch while GSCLK runs.
            Step(edge, dc, settings=True),
            Step(self._dc, dc, settings=True),
            Step(edge, dc, settings=True),
            Step(pulse, dc | {"xlat": 1}, settings=True),
            Step(edge, dc, settings=True),
            Step("go"),
        ]

    def _pins(self, ddr_sclk: bool, ddr_gsclk: bool) -> list[Pin]:
        description, chains = self._description, self._layout.chains
        pins = [
            Pin("sclk", "o", "shift clock", ddr=ddr_sclk, role="sclk"),
            Pin("xlat", "o", "latch", role="lat"),
            Pin("gsclk", "o", "grayscale clock", ddr=ddr_gsclk, role="gclk"),
            Pin("blank", "o", "outputs off; give it a pull-up", idle=1),
            Pin(self._mode, "o", "high for dot correction"),
            Pin("sin", "o", "data to the nearest chip", width=chains, role="sin", chains=chains),
        ]
        if self._chip.latch_on_blank:
            pins = join_latch(pins, "xlat")
        if self._eeprom:
            writer, level = self._eeprom.eeprom_writer, self._eeprom.dc_source == "register"
            purpose = "high for the DC register, low for the EEPROM"
            pins.append(Pin("dcprg", "o", purpose, idle=level, constant=not writer))
            if writer:
                pins.append(Pin("vprg_22v", "o", "high to switch 22 V onto VPRG"))
        if description.panel.read_back:
            pins.append(
                Pin(
                    "sout",
                    "i",
                    "data from the farthest chip",
                    width=chains,
                    role="sout",
                    chains=chains,
                )
            )
        if error_pins(description, self._chip):
            pins.append(Pin("xerr", "i", "all chips' XERR, pulled up to 3.3 V", idle=1))
        return pins
