"""The plan: every number that the gateware is built from, and the figures that follow."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from .chips.base import DriverPlan
from .description.layout import Layout
from .description.tables import Input
from .description.wiring import lay_out
from .inputs.plan import InputPlan, plan_input
from .inputs.protocol import fingerprint
from .lib.clocks import Clock, Pulse
from .lib.errors import Caution, InputError
from .lib.target import Pin, Target
from .load import Description
from .pixels.addressing import AddressingPlan, plan_addressing
from .pixels.budget import RamBudget, add_queue, plan_ram
from .pixels.curves import ColorPlan, plan_color
from .pixels.pattern import PATTERN_BITS
from .pixels.readout import PREFETCH_DEPTH, plan_fetch
from .selftest.findings import SelfTest

__all__ = ["Plan", "make_plan"]

# Past this many chips, working out their addressing takes a noticeable time.
_MANY_CHIPS = 2048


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
    self_test: SelfTest | None = None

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
        return self.driver.report.warnings

    @property
    def fingerprint(self) -> int:
        """The checksum by which the host knows a bitstream that was built from this description."""
        files = self.description.family.files(self.description, self.layout)
        return fingerprint(self.description, self.layout, self.color, files)

    @property
    def backlog_pixels(self) -> int:
        """The pixels that the UART can bring while the frame store has no buffer free."""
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
    # What is quick to find out comes first, so that a refusal does not wait for the rest.
    color = plan_color(description)
    tables = color.memories
    if description.input.test_pattern:
        tables = [*tables, (description.panel.pixels, PATTERN_BITS)]
    ram = plan_ram(description, target, color.stored.size, tables)
    source = plan_input(description, target, description.panel.pixels * color.layout.size // 8)
    layout = lay_out(description)
    ahead = description.family.line_by_line
    plan_driver = description.family.planner(description, description.chip, layout)

    def clock(hz: Fraction) -> Clock:
        return Clock(float(hz), target.ddr, description.timing.margin_ns, target.tolerance)

    def keep_up(addressing: AddressingPlan) -> list[Plan]:
        """A plan for each clock that reaches the frame rate. Refuses if there is none."""
        fetch = plan_fetch(addressing, color, ahead=ahead)
        plans = []
        for hz in (hz for hz in target.clocks_hz if hz >= source.min_clock_hz):
            driver = plan_driver(clock(hz), fetch)
            plans.append(Plan(description, target, hz, addressing, color, driver, source, ram))
        best = max(plans, key=lambda plan: plan.max_frame_rate_hz)
        if best.max_frame_rate_hz < description.timing.frame_rate_hz:
            raise description.refuse("timing.frame_rate_hz", _too_slow(best, layout))
        return [p for p in plans if p.max_frame_rate_hz >= description.timing.frame_rate_hz]

    if layout.chains * layout.chips > _MANY_CHIPS:
        # One chip for each chain is quick to address, and gives a read-out that is no slower.
        first = replace(layout, pixel=layout.pixel[:, :1], color=layout.color[:, :1])
        keep_up(plan_addressing(first, listed=False))
    addressing = plan_addressing(layout, listed=bool(description.wiring.file))
    tables = [*tables, *addressing.memories]
    ram = plan_ram(description, target, color.stored.size, tables)
    fast_enough = keep_up(addressing)
    plan = max(fast_enough, key=lambda plan: (*plan.driver.merit(plan.clock_hz), -plan.clock))
    if plan.driver.flaw:
        raise description.refuse(*plan.driver.flaw)
    tables = [*tables, *plan.driver.memories]
    if ahead:
        tables.append((PREFETCH_DEPTH, color.gs_bits * layout.chains))

    self_test = None
    if description.panel.read_back:
        self_test = description.family.self_test(plan.driver, clock(plan.clock))
        tables.append((len(self_test.script.words), self_test.script.layout.size))
    ram = plan_ram(description, target, color.stored.size, tables)
    ram = add_queue(ram, target, plan.backlog_pixels, color.layout.size + 1)
    return replace(plan, ram=ram, self_test=self_test)


def _check_clock_limits(description: Description) -> None:
    chip = description.family
    for name in ("max_sclk_mhz", "max_gclk_mhz"):
        limit = getattr(chip, name)
        if (getattr(description.timing, name) or 0) > limit:
            raise description.refuse(
                f"timing.{name}", f"the {chip.name.upper()} allows {limit:g} at most; lower it"
            )


def _too_slow(best: Plan, layout: Layout) -> str:
    timing = best.description.timing
    remedies = [f"lower it to {math.floor(best.max_frame_rate_hz * 10) / 10:g}"]
    if layout.chips > 1 and layout.chains < best.description.traits.max_chains:
        remedies.append("split the chips over more [panel] chains")
    if timing.max_sclk_mhz and timing.max_sclk_mhz < best.description.family.max_sclk_mhz:
        remedies.append("raise max_sclk_mhz")
    if best.target.embedded:
        remedies.append("use a faster clock")
    remedies += best.description.family.speed_ups
    return (
        f"too fast for {layout.chips} chips a chain on {layout.lines} scan lines, where a frame "
        f"takes {1000 / best.max_frame_rate_hz:.2f} ms; {', or '.join(remedies)}"
    )
