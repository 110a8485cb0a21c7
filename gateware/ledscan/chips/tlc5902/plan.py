"""The pins, steps and timing of the TLC5902 and TLC5911."""

import math
from dataclasses import replace

import numpy as np

from ...description.base import Tables
from ...description.layout import Layout
from ...description.tables import CHANNELS
from ...feed import Fetch
from ...lib.clocks import Clock, Waveform
from ...lib.target import Pin
from ...scan.rows import plan_rows
from ..base import Pace, Report, report_straps
from ..gain import dim_listed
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
from .settings import Settings, Tlc5911Settings, brightness_words, current_codes, register_values

__all__ = ["Planner"]


class Planner:
    """Called with a clock, it gives the plan for that clock."""

    def __init__(self, description: Tables, chip: Settings, layout: Layout) -> None:
        self._description, self._chip, self._layout = description, chip, layout
        self._limits = own = limits.LIMITS[description.panel.chip]
        # A TLC5902 acts as a TLC5911 with these keys at their defaults, and no dot correction.
        self._extra = extra = chip if isinstance(chip, Tlc5911Settings) else Tlc5911Settings()
        self._port_b = extra.dc_port == "b"
        if chip.latch_on_blank:
            check_one_wire(description)
            if extra.pll_ratio:
                raise description.refuse(
                    "chip.pll_ratio",
                    "only BLANK can hold off the PLL's clock, and it shares the latch's wire; "
                    "remove it, or give the latch a wire of its own",
                )
        if not chip.watchdog:
            description.refuse_unused("chip", ["watchdog_pf"], "with the watchdog off")
        if extra.pll_ratio:
            description.refuse_unused("timing", ["max_gclk_mhz"], "beside [chip] pll_ratio")
        else:
            description.refuse_unused("chip", ["pll_mhz"], "without pll_ratio")

        if layout.chains * own.gs_bits > 60:
            raise description.refuse(
                "panel.chains", f"each takes {own.gs_bits} pins; use {60 // own.gs_bits} at most"
            )

        self._words = description.channels * layout.chips
        registers = register_values(description, chip, layout)
        self._bc = Register(layout.chips, 1, shift_order(registers["bc"]))
        # The current falls to just over half as the code falls to 0.
        gains = 0.5 + (np.arange(own.current_codes) + 1) / (2 * own.current_codes)
        codes, self._lowest_gain = current_codes(description, chip, layout), None
        if description.color.adjustable_current:
            dimmed, self._lowest_gain = dim_listed(codes, dict(enumerate(gains.tolist())))
            words = brightness_words(chip, dimmed)
            self._bc = replace(self._bc, dimmed=tuple(map(shift_order, words)))
        share = np.repeat(gains[codes][..., None], CHANNELS, axis=2)
        self._dc = None
        if extra is chip:
            dots = registers["dc"]
            self._dc = Register(self._words, 1, shift_order(dots))
            share = share * dots / 127
        if description.channels == 8:
            self._current = plan_current(description, chip, 2 * own.ohms_ma, 10, 120)
        else:
            self._current = plan_current(description, chip, own.ohms_ma, 5, 80)
        output_ma = self._current[0] * share
        self._load = white_load(layout, output_ma[:, :, None, :, None])
        self._chip_ma = float(output_ma[..., : description.channels].sum(axis=2).max())

    def __call__(self, clock: Clock, fetch: Fetch, pace: Pace) -> LinePlan:
        description, layout, own = self._description, self._layout, self._limits
        chip, timing = self._chip, description.timing
        dclk_mhz = own.f_cascade_mhz if layout.chips > 1 else own.f_dclk_mhz
        sclk = clock.waveform(
            high_ns=limits.T_DCLK,
            low_ns=limits.T_DCLK,
            max_mhz=min(timing.max_sclk_mhz or dclk_mhz, dclk_mhz),
            min_cycles=fetch.period,
        )
        pulses = chip.clock_divider << chip.pwm_bits
        gclk, reference = None, None
        if ratio := self._extra.pll_ratio:
            # The PLL may count over the high time alone, so that is nearly the whole period.
            high = clock.cycles(1000 * ratio / self._extra.pll_mhz)
            reference = Waveform(high, clock.at_least(limits.T_PLL_PULSE))
            pulse_cycles = reference.period / ratio
            burst = math.ceil((pulses + 2) * pulse_cycles) + reference.low * (1 + pulses // ratio)
        else:
            gclk = clock.waveform(
                high_ns=own.t_gsclk,
                low_ns=own.t_gsclk,
                max_mhz=timing.max_gclk_mhz or own.f_gsclk_mhz,
            )
            pulse_cycles, burst = gclk.period, pulses * gclk.period
        rows = plan_rows(description, clock)
        exposure = plan_exposure(
            description,
            clock,
            rows,
            gclk=gclk,
            burst_cycles=burst,
            edge_ns=limits.T_EDGE,
            fade_ns=limits.T_OUTPUT_OFF,
        )
        gsclk = gclk or reference
        assert gsclk
        dclk_low, gsclk_low = self._extra.dpol == "low", self._extra.gspol == "low"
        clock_pulses = (
            *clock.pulses("dclk", sclk, limits.T_DCLK, limits.T_DCLK, inverted=dclk_low),
            *clock.pulses("gsclk", gsclk, own.t_gsclk, own.t_gsclk, inverted=gsclk_low),
        )
        port_b = ("dcclk", "dcdin") if self._port_b else None
        alarm = ("shut down by heat or the watchdog",)
        plan = plan_line(
            description,
            layout,
            clock,
            pace,
            pins=self._pins(),
            steps=self._steps(clock),
            fetch=fetch,
            lowest_gain=self._lowest_gain,
            sclk=sclk,
            exposure=exposure,
            rows=rows,
            names=Names(
                "dclk",
                "din",
                port_b,
                own.watchdog,
                own.thermal_enable,
                own.alarm,
                own.latch if chip.latch_on_blank else None,
            ),
            word_bits=own.gs_bits,
            port_bits=own.gs_bits,
            gclk_hz=clock.hz / gsclk.period,
            pulses=clock_pulses,
            settle_cycles=clock.cycles(1.02 * limits.T_PLL_SETTLE) if reference else 0,
            alarms=alarm if error_pins(description, self._chip) else (),
        )
        return replace(
            plan,
            report=self._report(plan, pll_mhz=clock.hz / pulse_cycles / 1e6),
            reference=reference,
            cool_cycles=clock.cycles(1e6 * chip.cool_down_ms),
            flaw=self._watchdog_flaw(1000 * exposure.row_cycles / clock.hz),
        )

    def _report(self, plan: LinePlan, pll_mhz: float) -> Report:
        chip, icc_ma = self._chip, self._limits.icc_ma
        outputs_mw = chip.output_v * self._chip_ma * plan.exposure.max_duty
        limit_mw = limits.RATING_MW - limits.DERATING_MW * max(chip.ambient_c - 25, 0)
        return (
            report_current(*self._current)
            + report_supply(self._load, duty=plan.duty, icc_ma=icc_ma)
            + report_heat(chip, milliwatts=limits.VCC_V * icc_ma + outputs_mw, limit_mw=limit_mw)
            + report_straps(self._straps(pll_mhz))
        )

    def _watchdog_flaw(self, line_ms: float) -> tuple[str, str] | None:
        chip, (base_ms, per_pf) = self._chip, self._limits.watchdog_ms
        if not chip.watchdog or line_ms < base_ms + per_pf * chip.watchdog_pf:
            return None
        return "chip.watchdog_pf", (
            f"a line is lit for {line_ms:.1f} ms, in which the watchdog may turn it off; fit "
            f"{math.ceil((1.1 * line_ms - base_ms) / per_pf)} pF or more, or set watchdog = false"
        )

    def _steps(self, clock: Clock) -> list[Step]:
        edge, pulse = clock.at_least(limits.T_EDGE), clock.at_least(limits.T_LATCH)
        latch = self._limits.latch
        writes = [(self._bc, {"rsel": 1}, latch)]
        if self._dc:
            port_a = self._dc, {"rsel": 2}, latch
            writes.append((self._dc, {"port_b": 1}, "xdclat") if self._port_b else port_a)
        # Each register has a shift register of its own, but may be latched only in the dark.
        shifts, latches = [], []
        for register, levels, pin in writes:
            shifts += [Step(action, levels, True) for action in (edge, register, edge)]
            latches += [Step(edge, levels, True), Step(pulse, levels | {pin: 1}, True)]
            latches += [Step(edge, levels, True)]
        return [
            *shifts,
            Step(edge, settings=True),
            Step(Register(self._words, 1)),
            Step("dark"),
            # The outputs outlast BLANK's rise. The first latch's own setup ends the wait for them.
            Step(max(edge, clock.at_least(limits.T_OUTPUT_OFF) - edge), settings=True),
            *latches,
            Step(edge),
            Step(pulse, {latch: 1}),
            Step(edge),
            Step("go"),
        ]

    def _pins(self) -> list[Pin]:
        own, extra, chains = self._limits, self._extra, self._layout.chains
        description, word = self._description, f"DIN0 to DIN{own.gs_bits - 1} of each chain in turn"
        pins = [
            Pin("dclk", "o", "shift clock", idle=extra.dpol == "low", role="sclk"),
            Pin(own.latch, "o", "latch", role="lat"),
            Pin("gsclk", "o", "grayscale clock", idle=extra.gspol == "low", role="gclk"),
            Pin("blank", "o", "outputs off; give it a pull-up", idle=1),
            Pin("rsel", "o", "register select", width=2 if self._dc else 1),
            Pin(own.enable, "o", "shift enable, always low", constant=True),
            Pin(own.watchdog, "o", "watchdog trigger"),
            Pin(own.thermal_enable, "o", "thermal protection; low ends a shutdown"),
            Pin("din", "o", word, width=own.gs_bits * chains, role="sin", chains=chains),
        ]
        if self._chip.latch_on_blank:
            pins = join_latch(pins, own.latch)
        if self._port_b:
            pins += [
                Pin("dcclk", "o", "port B's clock"),
                Pin("xdclat", "o", "port B's latch"),
                Pin(
                    "dcdin",
                    "o",
                    "DCDIN0 to DCDIN6 of each chain in turn",
                    width=7 * chains,
                    chains=chains,
                ),
            ]
        if description.panel.read_back:
            pins.append(
                Pin(
                    "dout",
                    "i",
                    "DOUT0 of the farthest chip",
                    width=chains,
                    role="sout",
                    chains=chains,
                )
            )
        if description.panel.read_back and self._dc:
            pins.append(Pin("ledchk", "o", "open-LED detection"))
            pins.append(Pin("xdown2", "i", "all chips' XDOWN2, pulled up to 3.3 V", idle=1))
        if error_pins(description, self._chip):
            purpose = f"all chips' {own.alarm.upper()}, pulled up to 3.3 V"
            pins.append(Pin(own.alarm, "i", purpose, idle=1))
        return pins

    def _straps(self, pll_mhz: float) -> dict[str, str]:
        chip, extra = self._chip, self._extra
        capacitor = f"{chip.watchdog_pf:g} pF" if chip.watchdog_pf else "open"
        watchdog = capacitor if chip.watchdog else "low"
        tests = {"TEST1": "low", "TEST2": "low"}
        if not self._dc:
            mode = "high" if chip.channels == 16 else "low"
            return {"MODE": mode, "BC_ENA": "high", "WD_CAP": watchdog} | tests
        mag = limits.PLL_RATIOS.index(extra.pll_ratio) + 1 if extra.pll_ratio else 0
        straps = {"BCENA": "high", "DCENA": "high", "DPOL": extra.dpol, "GSPOL": extra.gspol}
        straps |= {"MAG2..0": f"{mag:03b}", "WDCAP": watchdog, "XOE": "low"}
        straps |= tests | {"TEST3": "low", "XDWN2TST": "open"}
        if not self._description.panel.read_back:
            straps["LEDCHK"] = "low"
        if not self._port_b:
            straps["DCCLK/DCDIN/XDCLAT"] = "low"
        if mag:
            ohms = next(ohms for most, ohms in limits.RBIAS.items() if pll_mhz <= most)
            straps["RBIAS"] = f"{ohms} (the PLL makes {pll_mhz:.2f} MHz of GSCLK)"
            straps["PDOUT/VCOIN"] = "the PLL's RC filter (the datasheet's figure 8)"
        return straps
