"""The plan: every number that the gateware is built from, and the figures that follow."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from .chips.base import DriverPlan
from .description.layout import Layout
from .description.tables import Input
from .description.wiring import lay_out
from .estimate import Estimate, Parts
from .inputs.plan import InputPlan, plan_input
from .inputs.protocol import fingerprint
from .lib.clocks import Clock, Pulse
from .lib.errors import Caution, InputError
from .lib.target import Pin, Target
from .load import Description
from .pixels.addressing import AddressingPlan, plan_addressing
from .pixels.budget import NoRoomError, RamBudget, add_counters, add_queue, plan_ram
from .pixels.canvas import canvas_memories
from .pixels.curves import ColorPlan, plan_color
from .pixels.pattern import PATTERN_BITS
from .pixels.readout import PREFETCH_DEPTH, plan_fetch
from .pixels.sdram.plan import Load, SdramPlan, place_tables, plan_sdram
from .pixels.wide import WidePlan, plan_wide
from .selftest.findings import SelfTest

__all__ = ["Plan", "make_plan"]

# Up to this many chains, the small read-out is kept unless the frame rate needs the wide one.
_FEW_CHAINS = 8


@dataclass(frozen=True, eq=False)
class Plan:
    """A description worked out for one target. Make one with :func:`make_plan`."""

    description: Description
    target: Target
    clock: Fraction
    addressing: AddressingPlan
    color: ColorPlan
    driver: DriverPlan
    input: InputPlan
    ram: RamBudget
    wide: WidePlan | None = None
    self_test: SelfTest | None = None
    logic: Estimate | None = None
    sdram: SdramPlan | None = None
    sdram_load: Load | None = None

    @property
    def layout(self) -> Layout:
        return self.addressing.layout

    @property
    def clock_hz(self) -> float:
        return float(self.clock)

    @property
    def pins(self) -> tuple[Pin, ...]:
        """The panel's pins, then the input's, then the board's LED."""
        return (*self.driver.pins, *self.input.pins, Pin("led", "o", "frames and chain check"))

    @property
    def warnings(self) -> tuple[Caution, ...]:
        """What can do damage or may not work."""
        return self.driver.report.warnings + (self.logic.warnings if self.logic else ())

    @property
    def fingerprint(self) -> int:
        """The checksum by which the host knows a bitstream that was built from this description."""
        files = self.description.family.files(self.description, self.layout)
        return fingerprint(self.description, self.layout, self.color, files)

    @property
    def backlog_pixels(self) -> int:
        """The pixels that the UART can bring while the frame store has no buffer free."""
        if self.sdram:
            # It always has one, but it stalls for a moment, and neither UART nor SPI can wait.
            wait_s = self.sdram.longest_stall(self.clock_hz) / self.clock_hz
            return math.ceil(wait_s * self.input.frame_rate_hz * self.sdram.pixels) + 8
        if self.description.input.kind != "uart" or self.target.embedded:
            return 0
        wait_s = (
            self.driver.frame_cycles + self.driver.sweep_cycles + self.driver.stall_cycles
        ) / self.clock_hz
        frames = min(wait_s * self.input.frame_rate_hz, 1.5)
        return math.ceil(frames * self.description.panel.pixels) + 2

    @property
    def refresh_hz(self) -> float:
        """How often each line lights."""
        return self.clock_hz / self.driver.sweep_cycles

    @property
    def rows_off_ns(self) -> float:
        """How long all rows are off between two lines, at the FPGA's pins."""
        return 1e9 * self.driver.rows_off_cycles / self.clock_hz

    @property
    def tightest_pulse(self) -> Pulse:
        """The clock pulse with the least to spare, at the core clock's worst duty cycle."""
        return min(self.driver.pulses, key=lambda pulse: pulse.spare_ns)

    @property
    def upload_ms(self) -> float:
        """The time to send a frame to the chips."""
        return 1000 * self.driver.upload_cycles / self.clock_hz

    @property
    def max_frame_rate_hz(self) -> float:
        """The most frames that the panel shows in a second."""
        return self.clock_hz / self.driver.frame_cycles

    @property
    def effective_bits(self) -> float:
        """The bits of gray left at the description's frame rate."""
        return self.driver.effective_bits


def make_plan(description: Description, clock_hz: float | Target, *, ddr: bool = False) -> Plan:
    """Work a panel out for a clock, or raise :class:`InputError`.

    With ``ddr``, clock pins may carry two samples in a cycle, for DDR pads. The plan leaves out the
    description's ``[input]`` and ``[board]``, unless it is given a board's target to choose from.
    """
    if isinstance(clock_hz, Target):
        target = clock_hz
    elif 1e5 <= clock_hz <= 1e9:
        exact = Fraction(clock_hz.item() if isinstance(clock_hz, np.generic) else clock_hz)
        target = Target("design", (exact,), ddr=ddr, embedded=True)
    else:
        raise InputError(f"clock_hz = {clock_hz}: give the frequency in hertz, from 1e5 to 1e9")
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
        _place(description, target, color, color.memories, None)
        return _choose(description, target, color, in_sdram=False)
    except NoRoomError as error:
        if not target.sdram:
            raise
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
    plan_driver = family.planner(description, description.chip, layout)
    addressing = plan_addressing(layout, listed=listed)
    sdram = plan_sdram(description, target, layout, color) if in_sdram else None
    reader = sdram.addressing if sdram else addressing
    ram = _place(description, target, color, color.memories + reader.memories, sdram)
    clocks = target.clocks_hz + target.fast_clocks_hz if family.fast_core else target.clocks_hz

    def best(wide: WidePlan | None) -> Plan:
        """With this read-out: the best plan that is fast enough, or else the fastest."""
        fetch = wide.fetch(color) if wide else plan_fetch(reader, color, ahead=family.line_by_line)
        plans = []
        for hz in (hz for hz in clocks if hz >= source.min_clock_hz):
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


def _clock(description: Description, target: Target, hz: Fraction) -> Clock:
    return Clock(float(hz), target.ddr, description.timing.margin_ns, target.tolerance)


def _fast_enough(plan: Plan) -> bool:
    return plan.max_frame_rate_hz >= plan.description.timing.frame_rate_hz


def _rank(plan: Plan) -> tuple[float, ...]:
    if _fast_enough(plan):
        return 1, *plan.driver.merit(plan.clock_hz)
    return 0, plan.max_frame_rate_hz


def _place(
    description: Description,
    target: Target,
    color: ColorPlan,
    tables: list[tuple[int, int]],
    sdram: SdramPlan | None,
) -> RamBudget:
    if sdram:
        return place_tables(description, target, sdram, tables)
    if description.input.test_pattern:
        tables = [*tables, (description.panel.pixels, PATTERN_BITS)]
    return plan_ram(description, target, color.stored.size, tables)


def _complete(plan: Plan) -> Plan:
    """Refuse a plan that cannot be used. Otherwise add its self-test, and find room for it all."""
    description, target, color = plan.description, plan.target, plan.color
    if not _fast_enough(plan):
        raise description.refuse("timing.frame_rate_hz", _too_slow(plan))
    if plan.driver.flaw:
        raise description.refuse(*plan.driver.flaw)
    reader, color = (
        (plan.sdram.addressing, plan.sdram.color) if plan.sdram else (plan.addressing, color)
    )
    tables = plan.wide.memories(color) if plan.wide else color.memories + reader.memories
    tables += plan.driver.memories
    if description.family.line_by_line:
        tables.append((PREFETCH_DEPTH, color.gs_bits * plan.layout.chains))

    if plan.input.ethernet:
        tables += plan.input.ethernet.memories
        tables += canvas_memories(color.layout, description.panel.pixels)

    self_test = None
    if description.panel.read_back and (plan_test := description.family.self_test):
        self_test = plan_test(plan.driver, _clock(description, target, plan.clock))
        tables.append((len(self_test.script.words), self_test.script.layout.size))
    ram = _place(description, target, color, tables, plan.sdram)
    ram = add_queue(ram, target, plan.backlog_pixels, color.layout.size + 1)
    if plan.input.replies:
        ram = add_counters(ram, target)
    logic = _estimate(replace(plan, ram=ram, self_test=self_test))
    if logic and logic.hopeless:
        raise description.refuse(logic.key, logic.problem)
    return replace(plan, ram=ram, self_test=self_test, logic=logic)


def _estimate(plan: Plan) -> Estimate | None:
    """The logic cells, on a target that says what it has."""
    if plan.target.fabric is None:
        return None
    return Parts(
        description=plan.description,
        target=plan.target,
        fabric=plan.target.fabric,
        addressing=plan.addressing,
        color=plan.color,
        driver=plan.driver,
        input=plan.input,
        ram=plan.ram,
        wide=plan.wide,
        self_test=plan.self_test,
    ).estimate()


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
    remedies += best.description.family.speed_ups
    return (
        f"too fast for {layout.chips} chips a chain on {layout.lines} scan lines, where a frame "
        f"takes {1000 / best.max_frame_rate_hz:.2f} ms; {', or '.join(remedies)}"
    )
