"""Chooses a design's frame store, core clock and read-out, or says why none will do."""

import math
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import partial
from numbers import Real

import numpy as np

from ..chips.base import DriverPlan
from ..chips.pacing import plan_pace
from ..description.tables import Input
from ..description.wiring import lay_out
from ..feed import Fetch
from ..inputs.plan import InputPlan, plan_input
from ..lib.arguments import expect, expect_flag
from ..lib.clocks import Clock
from ..lib.errors import InputError
from ..lib.target import Target
from ..load import DESCRIPTION_HINT, Description
from ..pixels.addressing import plan_addressing
from ..pixels.budget import NoRoomError
from ..pixels.curves import ColorPlan, plan_color
from ..pixels.dither.plan import DitherPlan, plan_dither
from ..pixels.readout import plan_fetch
from ..pixels.sdram.plan import SdramPlan, plan_sdram
from ..pixels.wide import WidePlan, plan_wide
from .figures import Plan
from .room import find_room, place_memories

__all__ = ["make_plan"]

# Up to this many chains, the small read-out is kept unless the frame rate needs the wide one.
_FEW_CHAINS = 8


def make_plan(description: Description, clock_hz: float | Target, *, ddr: bool = False) -> Plan:
    """Work a panel out for a clock, or raise :class:`InputError`.

    With ``ddr``, clock pins may carry two samples in a cycle, for DDR pads. The plan leaves out the
    description's ``[input]`` and ``[board]``, unless it is given a board's target to choose from.
    """
    expect("description", description, Description, DESCRIPTION_HINT)
    expect_flag("ddr", ddr)
    if not isinstance(clock_hz, Target):
        expect("clock_hz", clock_hz, Real | Decimal, "give the frequency in hertz, such as 48e6")
    if isinstance(clock_hz, Target):
        target = clock_hz
    elif 1e5 <= clock_hz <= 1e9:
        exact = Fraction(clock_hz.item() if isinstance(clock_hz, np.generic) else clock_hz)
        target = Target("design", (exact,), ddr=ddr, embedded=True)
    else:
        in_mhz = f"; {clock_hz} MHz is {clock_hz}e6" if 0.1 <= clock_hz <= 1000 else ""
        raise InputError(
            f"clock_hz = {clock_hz}: give the frequency in hertz, from 1e5 to 1e9{in_mhz}"
        )
    if target.embedded:
        description = replace(description, input=Input(test_pattern=False))
    _check_clock_limits(description)
    family, panel = description.family, description.panel
    if panel.read_back and not family.self_test:
        raise description.refuse(
            "panel.read_back", f"it is not known how to read the {family.name.upper()}; remove it"
        )
    # What is quick to find out comes first, so that a refusal does not wait for the rest.
    color = plan_color(description)
    try:
        place_memories(description, target, color, color.memories)
        return _choose(description, target, color, in_sdram=False)
    except NoRoomError as error:
        if not target.sdram:
            if family.line_by_line or color.bits > 8:
                raise
            raise InputError(
                f"{error}. A board with SDRAM, such as a Colorlight card, holds larger panels"
            ) from None
        if family.line_by_line:
            raise InputError(
                f"{error}. The board's SDRAM cannot help: the {family.name.upper()} has no picture "
                "memory, so its frames are read for every sweep and must stay in block RAM"
            ) from None
    return _choose(description, target, color, in_sdram=True)


def _choose(description: Description, target: Target, color: ColorPlan, *, in_sdram: bool) -> Plan:
    """The best clock and read-out, for frames in the SDRAM or else in the FPGA's own RAM."""
    family, panel = description.family, description.panel
    source = plan_input(description, target, panel.pixels * color.layout.size // 8)
    layout, listed = lay_out(description), bool(description.wiring.file) and not in_sdram
    planner = family.planner(description, description.chip, layout)
    addressing = plan_addressing(layout, listed=listed)
    sdram = plan_sdram(description, target, layout, color) if in_sdram else None
    reader = sdram.addressing if sdram else addressing
    tables = color.memories + reader.memories
    ram = place_memories(description, target, color, tables, source=source, sdram=sdram)
    clocks = _usable_clocks(description, target, source, sdram)

    def plan_driver(clock: Clock, fetch: Fetch) -> DriverPlan:
        return plan_pace(description, clock.hz, partial(planner, clock, fetch))

    def best(wide: WidePlan | None) -> Plan:
        """With this read-out: the best plan that is fast enough, or else the fastest."""
        fetch = wide.fetch(color) if wide else plan_fetch(reader, color, ahead=family.line_by_line)
        plans = []
        for hz in clocks:
            clock, load = _clock(description, target, hz), None
            driver = plan_driver(clock, fetch)
            if sdram:
                load = sdram.load(clock.hz, driver.upload_cycles, source.frame_rate_hz)
                driver = plan_driver(clock, fetch._replace(stall=load.stall_cycles))
            plan = Plan(description, target, hz, addressing, color, driver, source, ram, wide)
            plans.append(replace(plan, sdram=sdram, sdram_load=load))
        return max(plans, key=lambda plan: (*_rank(plan), -plan.clock))

    plan = best(None)
    if family.channel_order and (layout.chains > _FEW_CHAINS or not _fast_enough(plan)):
        wide = plan_wide(reader.layout, family.channel_order, listed=listed)
        if wide and _rank(wider := best(wide)) > _rank(plan):
            # If there is no room for it, the plain read-out may still do.
            with suppress(InputError):
                wider = _complete(wider)
                if not (wider.logic and wider.logic.close and _fast_enough(plan)):
                    return wider
            if not _fast_enough(plan):
                plan = wider
    return _complete(plan)


def _usable_clocks(
    description: Description, target: Target, source: InputPlan, sdram: SdramPlan | None
) -> list[Fraction]:
    """The core clocks at which the design keeps up with its input."""
    offered = target.clocks_hz
    if description.family.fast_core:
        offered += target.fast_clocks_hz
    clocks = [hz for hz in offered if hz >= source.min_clock_hz]
    if not (sdram and source.ethernet):
        return clocks
    # A sender puts a frame's packets back to back, however few frames it sends in a second.
    rates = {hz: sdram.fastest_input_hz(float(hz)) for hz in clocks}
    if max(rates.values()) < source.frame_rate_hz:
        raise description.refuse(
            "input.kind",
            f"with this wiring, the SDRAM of the {target.name} can be written at only "
            f"{max(rates.values()) / source.frame_rate_hz:.0%} of the network's speed; use a panel "
            "that is small enough for block RAM, or another board",
        )
    return [hz for hz in clocks if rates[hz] >= source.frame_rate_hz]


def _clock(description: Description, target: Target, hz: Fraction) -> Clock:
    return Clock(float(hz), target.ddr, description.timing.margin_ns, target.tolerance)


def _fast_enough(plan: Plan) -> bool:
    return plan.max_frame_rate_hz >= plan.description.timing.frame_rate_hz


def _rank(plan: Plan) -> tuple[float, ...]:
    if _fast_enough(plan):
        return 1, *plan.driver.merit(plan.clock_hz)
    return 0, plan.max_frame_rate_hz


def _complete(plan: Plan) -> Plan:
    """Refuse a plan that cannot be used. Otherwise add its self-test, and find room for it all."""
    description = plan.description
    if not _fast_enough(plan):
        raise description.refuse("timing.frame_rate_hz", _too_slow(plan))
    if plan.driver.flaw:
        raise description.refuse(*plan.driver.flaw)
    if description.panel.read_back and (plan_test := description.family.self_test):
        clock = _clock(description, plan.target, plan.clock)
        plan = replace(plan, self_test=plan_test(plan.driver, clock))
    if plan.color.dithered:
        plan = replace(plan, dither=_plan_dither(plan))
    return find_room(plan)


def _plan_dither(plan: Plan) -> DitherPlan:
    panel, period = plan.description.panel, plan.driver.period
    addresses = np.arange(panel.pixels)
    if plan.sdram:
        pixels = plan.sdram.order.pixel_by_place
        addresses[:] = -1
        addresses[pixels[pixels >= 0]] = np.flatnonzero(pixels >= 0)
    return plan_dither(
        plan.color,
        sweeps=plan.driver.sweeps,
        chip_sweeps=period.sweeps,
        sure_bits=period.sure_bits or 0,
        addresses=addresses.reshape(panel.height, panel.width),
    )


def _check_clock_limits(description: Description) -> None:
    chip = description.family
    for name in ("max_sclk_mhz", "max_gclk_mhz"):
        limit = getattr(chip, name)
        if (getattr(description.timing, name) or 0) > limit:
            raise description.refuse(
                f"timing.{name}", f"the {chip.name.upper()} allows {limit:g} at most; lower it"
            )


def _too_slow(best: Plan) -> str:
    layout, timing = best.layout, best.description.timing
    remedies = [f"lower it to {math.floor(best.max_frame_rate_hz * 10) / 10:g}"]
    upload_limits = 2 * best.driver.upload_cycles > best.driver.frame_cycles
    if upload_limits and layout.chips > 1 and layout.chains < best.description.traits.max_chains:
        remedies.append("split the chips over more [panel] chains")
    if timing.max_sclk_mhz and timing.max_sclk_mhz < best.description.family.max_sclk_mhz:
        remedies.append("raise max_sclk_mhz")
    if best.sdram_load and best.sdram_load.stall_cycles > best.driver.upload_cycles / 10:
        remedies.append("spare the SDRAM with a slower input, or with modules that are not turned")
    if best.target.embedded:
        remedies.append("use a faster clock")
    if timing.camera_hz:
        remedies.append("remove camera_hz")
    remedies += best.description.family.speed_ups
    return (
        f"too fast for {layout.chips} chips a chain on {layout.lines} scan lines, where a frame "
        f"takes {1000 / best.max_frame_rate_hz:.2f} ms; {', or '.join(remedies)}"
    )
