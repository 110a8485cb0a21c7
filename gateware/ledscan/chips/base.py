"""What a chip family provides.

A family has a dataclass for its ``[chip]`` table, a planner that turns nanoseconds into cycles, a
driver that turns grayscale values into pins, and a self-test. :class:`Chip` ties them together.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, Self, TypeVar

from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..description.base import ChipSettings, Tables, Traits
from ..description.layout import Layout
from ..feed import ChannelOrder, Fetch, feed_signature, position_layout
from ..lib.arrays import Ints
from ..lib.cells import Logic
from ..lib.clocks import Clock, Pulse
from ..lib.errors import Caution
from ..lib.target import Pin, pins_signature
from ..selftest.findings import SelfTest
from .gain import GAIN_STEPS

__all__ = [
    "AnyChip",
    "Chip",
    "ChipDriver",
    "DriverPlan",
    "Pace",
    "Period",
    "Report",
    "report_straps",
]


@dataclass(frozen=True)
class Report:
    """What else the user should know: ``facts`` for JSON, ``remarks`` as (label, text)."""

    facts: Mapping[str, object] = field(default_factory=dict)
    remarks: tuple[tuple[str, str], ...] = ()
    warnings: tuple[Caution, ...] = ()

    def __add__(self, other: "Report") -> "Report":
        return Report(
            {**self.facts, **other.facts},
            self.remarks + other.remarks,
            self.warnings + other.warnings,
        )


def report_straps(straps: Mapping[str, str]) -> Report:
    """The chip's pins that the FPGA does not drive, and what to connect to each."""
    by_level: dict[str, list[str]] = {}
    for pin, level in straps.items():
        by_level.setdefault(level, []).append(pin)
    lines = [f"{', '.join(pins)}: {level}" for level, pins in by_level.items()] or ["none"]
    remarks = tuple(("" if number else "Straps", line) for number, line in enumerate(lines))
    return Report({"straps": dict(straps)}, remarks)


class Pace(NamedTuple):
    """What a planner is asked for beyond the description.

    Attributes
    ----------
    sweeps
        Show each upload for exactly this many sweeps, whatever the host does.
    line_cycles
        Add dark time until a line takes this long.
    """

    sweeps: int | None = None
    line_cycles: int = 0


class Period(NamedTuple):
    """The chip's own PWM period, from which a pace is chosen.

    Attributes
    ----------
    sure_bits
        In a period that is cut to 2**n sweeps, every reading of the datasheet agrees on how to get
        up to 2**sure_bits pulses from a value's low bits. ``None`` if the period cannot be cut.
    busy_cycles
        How long the scan must run for the next upload to be ready.
    """

    sweeps: int = 1
    sure_bits: int | None = None
    busy_cycles: int = 0


@dataclass(frozen=True, kw_only=True)
class DriverPlan(ABC):
    """The part of a plan that depends on the chip. Each family adds its own fields.

    A *sweep* shows every scan line once.

    Attributes
    ----------
    pulses
        The high and the low time of each clock pin.
    rows_off_cycles
        The shortest time between two lines in which no row is switched on.
    sweeps
        The sweeps for which a still picture shows before it is sent again.
    steady
        New frames wait for the end of those sweeps too.
    lowest_gain
        If the current can be changed at run time: the least share of it that can be asked for.
    upload_cycles
        The time to send one frame to the chips.
    frame_cycles
        The shortest time between two frames.
    stall_cycles
        How much longer than ``frame_cycles`` a frame takes now and then.
    start_cycles
        The longest wait after reset before a frame can start.
    heal_cycles
        The longest time for which a glitch on a pin, or a loss of the chips' power, can show.
    effective_bits
        The bits of gray that a frame gets at the description's frame rate.
    alarms
        What each bit of the driver's ``alarms`` port stands for.
    flaw
        Why the plan cannot be used at this clock: the key to blame, and the remedy.
    """

    chains: int
    chips: int
    lines: int
    lanes: int
    gs_bits: int
    pins: tuple[Pin, ...]
    sclk_hz: float
    gclk_hz: float
    pulses: tuple[Pulse, ...]
    gap_cycles: int
    rows_off_cycles: int
    sweep_cycles: int
    sweeps: int
    upload_cycles: int
    frame_cycles: int
    heal_cycles: int
    effective_bits: float
    period: Period = field(default_factory=Period)
    steady: bool = False
    lowest_gain: float | None = None
    stall_cycles: int = 0
    start_cycles: int = 0
    alarms: tuple[str, ...] = ()
    flaw: tuple[str, str] | None = None
    report: Report = field(default_factory=Report)

    @property
    def mean_sweep_cycles(self) -> float:
        """A sweep with its share of the pause for Vsync, if that comes at a steady pace."""
        return self.frame_cycles / self.sweeps if self.steady else self.sweep_cycles

    @property
    def feed(self) -> wiring.Signature:
        """How grayscale values reach the driver, seen from their source."""
        position = position_layout(chips=self.chips, lines=self.lines, lanes=self.lanes)
        return feed_signature(chains=self.chains, gs_bits=self.gs_bits, position=position)

    @property
    def memories(self) -> list[tuple[int, int]]:
        """The driver's own tables, as (depth, width)."""
        return []

    @property
    @abstractmethod
    def logic(self) -> Logic:
        """What the driver costs, apart from its chains and its ``memories``."""

    @property
    @abstractmethod
    def chain_logic(self) -> Logic:
        """What each chain adds to the driver."""

    @property
    def fewest_chains(self) -> int:
        """The chains that even the smallest panel of these chips has."""
        return 1

    def for_stalls(self) -> Self:
        """The plan for a source that may keep the driver waiting, as the read-outs never do."""
        return self

    def merit(self, clock_hz: float) -> tuple[float, ...]:
        """What the choice of a core clock makes as large as it can."""
        return (clock_hz / self.sweep_cycles * clock_hz / self.upload_cycles,)


class ChipDriver(wiring.Component):
    """The ports of every family's driver, which takes a ``feed`` and drives the ``pins``.

    Members
    -------
    pause, paused
        While ``pause`` is high the driver comes to a stop. It raises ``paused`` in a cycle after
        which it may be reset.
    alarms
        What the chips' error pins said in the last sweep, as the plan's ``alarms`` lists it.
    gain
        The step of the current gain. It acts only if the plan has a ``lowest_gain``.
    """

    def __init__(self, plan: DriverPlan) -> None:
        super().__init__(
            {
                "feed": In(plan.feed),
                "pause": In(1),
                "paused": Out(1),
                "gain": In(range(GAIN_STEPS), init=GAIN_STEPS - 1),
                "alarms": Out(len(plan.alarms)),
                "pins": Out(pins_signature(plan.pins)),
            }
        )


SettingsT = TypeVar("SettingsT", bound=ChipSettings)
PlanT = TypeVar("PlanT", bound=DriverPlan)


@dataclass(frozen=True, kw_only=True)
class Chip(Generic[SettingsT, PlanT]):
    """One kind of chip.

    Attributes
    ----------
    aliases
        Other names under which the chip is sold.
    fast_core
        Its shift clock may need a core clock above the usual range.
    channel_order
        Its driver takes a word for each chip, the farthest first, then the channels in this order,
        then the lines. The wide read-out needs this.
    line_by_line
        Its driver takes samples in the order of :func:`feed.walk`, so the read-out may run ahead.
    settings
        The dataclass for the description's ``[chip]`` table.
    resolve
        When a description is loaded, works out the defaults that depend on its other keys.
    planner
        Checks the settings, and returns the function that works out the timing at one clock.
    self_test
        Makes the tester's script from the driver's plan, if the chip can be read back.
    register_values
        What the description asks the chips' registers to hold, by the register's name.
    file_values
        For each ``[chip]`` key that names a file, what the file says. It goes into the checksum.
    speed_ups
        This chip's own remedies for a frame rate that is out of reach.
    """

    name: str
    traits: Traits
    aliases: tuple[str, ...] = ()
    fast_core: bool = False
    channel_order: ChannelOrder | None = None
    line_by_line: bool = False
    max_sclk_mhz: float
    max_gclk_mhz: float
    settings: type[SettingsT]
    resolve: Callable[[Tables, SettingsT], SettingsT] | None = None
    planner: Callable[[Tables, SettingsT, Layout], Callable[[Clock, Fetch, Pace], PlanT]]
    driver: Callable[[PlanT], ChipDriver]
    self_test: Callable[[PlanT, Clock], SelfTest] | None
    register_values: Callable[[Tables, SettingsT, Layout], Mapping[str, Ints]]
    file_values: Callable[[Tables, SettingsT, Layout], Mapping[str, Ints]] | None = None
    speed_ups: tuple[str, ...] = ()

    def registers(self, description: Tables, layout: Layout) -> Mapping[str, Ints]:
        return self.register_values(description, self._own(description), layout)

    def files(self, description: Tables, layout: Layout) -> Mapping[str, Ints]:
        if self.file_values is None:
            return {}
        return self.file_values(description, self._own(description), layout)

    def _own(self, description: Tables) -> SettingsT:
        assert isinstance(description.chip, self.settings)
        return description.chip


# Each family has settings and a plan of its own, which shared code only passes on.
AnyChip = Chip[Any, Any]
