"""What the shared blocks know of a chip, and what a chip's driver looks like to them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..lib.target import Pin

if TYPE_CHECKING:
    from ..description.layout import Layout
    from ..lib.clocks import Clock
    from ..load import Description
    from ..selftest.findings import SelfTest

__all__ = ["Chip", "DriverPlan", "Fetch", "feed_signature", "pins_signature", "position_layout"]

CHANNELS = 16


class Fetch(NamedTuple):
    """The read-out's pace, in cycles: between two samples, and from ``busy`` to the first."""

    period: int
    latency: int


@dataclass(frozen=True, kw_only=True)
class DriverPlan:
    """The part of a plan that depends on the chip. Each family adds its own fields.

    A *sweep* shows every scan line once.

    Attributes
    ----------
    sweeps
        The sweeps in a whole PWM period.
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
    facts, remarks
        What else the user should know, for JSON and as (label, text).
    """

    chains: int
    chips: int
    lines: int
    pins: tuple[Pin, ...]
    sclk_hz: float
    gclk_hz: float
    gap_cycles: int
    sweep_cycles: int
    sweeps: int
    upload_cycles: int
    frame_cycles: int
    heal_cycles: int
    effective_bits: float
    stall_cycles: int = 0
    start_cycles: int = 0
    alarms: tuple[str, ...] = ()
    flaw: tuple[str, str] | None = None
    facts: dict[str, Any] = field(default_factory=dict)
    remarks: tuple[tuple[str, str], ...] = ()

    @property
    def memories(self) -> list[tuple[int, int]]:
        """The driver's own tables, as (depth, width)."""
        return []

    def merit(self, clock_hz: float) -> tuple[float, ...]:
        """What the choice of a core clock makes as large as it can."""
        return (clock_hz / self.sweep_cycles * clock_hz / self.upload_cycles,)


@dataclass(frozen=True, kw_only=True)
class Chip:
    """One kind of chip.

    Attributes
    ----------
    lanes
        Outputs for each of the 16 channels.
    line_by_line
        It has no picture memory, and takes its samples in the order of :func:`walker.walk`.
    settings
        The dataclass for the description's ``[chip]`` table.
    planner
        Checks the settings, and returns the function that works out the timing at one clock.
    driver
        Makes the component that takes a ``feed`` and drives the ``pins``. While its ``pause`` is
        high it comes to a stop, and raises ``paused`` in a cycle after which it may be reset.
    self_test
        Makes the tester's script from the driver's plan.
    """

    name: str
    lanes: int
    line_by_line: bool = False
    gs_bits: int
    max_sclk_mhz: float
    max_gclk_mhz: float
    settings: type
    planner: Callable[["Description", "Layout"], Callable[["Clock", Fetch], DriverPlan]]
    driver: Callable[[Any], wiring.Component]
    self_test: Callable[[Any, "Clock"], "SelfTest"]


def position_layout(*, chips: int, lines: int, lanes: int) -> data.StructLayout:
    """One output of one chip on one scan line, the same in every chain."""
    return data.StructLayout(
        {
            "lane": range(lanes),
            "channel": range(CHANNELS),
            "line": range(lines),
            "chip": range(chips),
        }
    )


def feed_signature(*, chains: int, gs_bits: int, position: data.StructLayout) -> wiring.Signature:
    """How grayscale values reach a driver, seen from their source.

    Members
    -------
    update
        A new frame is ready. Hold it until ``busy``.
    busy
        The driver is reading a frame, which must not change. It also does so unasked, to write a
        still picture again.
    position
        The output whose value is wanted next. It moves on with each transfer.
    samples
        That output's grayscale value for each chain.
    shown
        High for a cycle when a frame announced with ``update`` starts to show.
    """
    return wiring.Signature(
        {
            "update": Out(1),
            "busy": In(1),
            "position": In(position),
            "samples": Out(stream.Signature(data.ArrayLayout(gs_bits, chains))),
            "shown": In(1),
        }
    )


def pins_signature(pins: tuple[Pin, ...]) -> wiring.Signature:
    """A port for each pin, seen from the controller."""
    members = {}
    for pin in pins:
        width = pin.width * (2 if pin.ddr else 1)
        flow = Out if pin.direction == "o" else In
        members[pin.name] = flow(width, init=pin.idle * ((1 << width) - 1))
    return wiring.Signature(members)
