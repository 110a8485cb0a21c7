"""The timing of a chip without picture memory, at one core clock."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ...description.base import Tables
from ...description.layout import Layout
from ...feed import Fetch
from ...lib.cells import Logic, counter_bits, table_logic
from ...lib.clocks import Clock, Pulse, Waveform
from ...lib.target import Pin
from ...scan.cost import rows_logic
from ...scan.rows import RowPlan
from ..base import DriverPlan, Pace

__all__ = ["Exposure", "LinePlan", "Names", "Register", "Step", "plan_exposure", "plan_line"]

# The settings are written in every sweep if that costs the refresh rate little. Otherwise they are
# written so seldom that the longer sweep does not flicker.
_EVERY_SWEEP_SHARE = 0.035
_REWRITE_SHARE = 0.005


@dataclass(frozen=True)
class Register:
    """A shift register of ``count`` words in a whole chain, each of which takes ``clocks`` clocks.

    Attributes
    ----------
    words
        Indexed ``[word][chain]``, the word nearest the controller first. Without them, the
        register takes grayscale values.
    dimmed
        In place of ``words``, those for each step of the current gain.
    """

    count: int
    clocks: int
    words: tuple[tuple[int, ...], ...] = ()
    dimmed: tuple[tuple[tuple[int, ...], ...], ...] = ()

    @property
    def table(self) -> list[tuple[int, ...]]:
        """Each word in turn, with all of its steps."""
        return [word for steps in zip(*self.dimmed or [self.words], strict=True) for word in steps]

    @property
    def in_ram(self) -> bool:
        return len(self.table) > 16 and len(set(self.words)) > 1


@dataclass(frozen=True)
class Step:
    """One step of the loop that shows a line.

    It shifts a register, holds for some cycles, waits for ``"dark"``, or, as the last, says
    ``"go"`` to the next exposure. ``levels`` are the control pins that are not 0 meanwhile.

    Attributes
    ----------
    settings
        It is left out except where the settings are written.
    """

    action: Register | int | Literal["dark", "go"]
    levels: dict[str, int] = field(default_factory=dict)
    settings: bool = False


@dataclass(frozen=True)
class Exposure:
    """The cycles of each phase of a line's light.

    The row is on from ``lead`` to ``fade``, BLANK is low from ``setup`` to ``hold``, and the clock
    runs in ``burst``. Without ``gclk``, the chip makes its own clock.
    """

    lead: int
    setup: int
    burst: int
    hold: int
    fade: int
    off: int
    gclk: Waveform | None

    @property
    def lit(self) -> int:
        return self.setup + self.burst + self.hold

    @property
    def row_cycles(self) -> int:
        """How long the row is on."""
        return self.lead + self.lit + self.fade

    @property
    def max_duty(self) -> float:
        """The share of the time in which an output can be on, if no line waits for its data."""
        return self.burst / (self.row_cycles + self.off)


@dataclass(frozen=True)
class Names:
    """A chip's names for the pins that the shared blocks drive.

    Attributes
    ----------
    port_b
        Its clock and its data.
    latch_on_blank
        The latch, if it has no pin of its own and shares BLANK's wire.
    """

    sclk: str
    sin: str
    port_b: tuple[str, str] | None = None
    watchdog: str | None = None
    thermal_enable: str | None = None
    alarm: str | None = None
    latch_on_blank: str | None = None


@dataclass(frozen=True, kw_only=True)
class LinePlan(DriverPlan):
    """
    Attributes
    ----------
    channels
        The outputs of a chip that take a value.
    port_bits
        The bits of a chain that a clock takes: 1, or a whole word.
    rewrite_sweeps
        The settings are written once in this many sweeps.
    reference
        For a chip's PLL: the clock that it multiplies, for ``settle_cycles`` before any light.
    cool_cycles
        The time between two releases of a thermal shutdown.
    """

    names: Names
    channels: int
    word_bits: int
    port_bits: int
    sclk: Waveform
    exposure: Exposure
    rows: RowPlan
    steps: tuple[Step, ...]
    rewrite_sweeps: int
    reference: Waveform | None = None
    settle_cycles: int = 0
    cool_cycles: int = 0

    @property
    def memories(self) -> list[tuple[int, int]]:
        registers = [step.action for step in self.steps if isinstance(step.action, Register)]
        return [(len(r.table), self.word_bits * self.chains) for r in registers if r.in_ram]

    @property
    def logic(self) -> Logic:
        registers = [step.action for step in self.steps if isinstance(step.action, Register)]
        words = max(register.count for register in registers)
        counters = counter_bits(words, self.lines, self.rewrite_sweeps, self.sclk.period)
        sequencer = Logic(luts=40 + 2.5 * len(self.steps) + 2 * counters, flops=12)
        exposer = Logic(luts=30 + 3.5 * counter_bits(self.exposure.burst), flops=8)
        logic = sequencer + exposer + rows_logic(self.rows) + Logic(luts=6) * len(self.alarms)
        if self.reference:
            logic += Logic(luts=10 + 1.5 * counter_bits(self.settle_cycles))
        if self.names.thermal_enable:
            logic += Logic(luts=25)
        for register in registers:
            if register.words and not register.in_ram:
                for own in np.unique(register.table, axis=1).T:
                    logic += table_logic(own)
        return logic

    @property
    def chain_logic(self) -> Logic:
        """For each bit, the choice of pixel or setting. A serial port shifts the bits as well."""
        return Logic(luts=self.word_bits * (1.5 if self.port_bits == 1 else 1))

    @property
    def duty(self) -> float:
        """The share of the time in which the outputs are on for a white picture."""
        return self.lines * self.exposure.burst / self.sweep_cycles

    def merit(self, clock_hz: float) -> tuple[float, ...]:
        return round(clock_hz / self.sweep_cycles, 6), self.sclk_hz


def plan_exposure(
    description: Tables,
    clock: Clock,
    rows: RowPlan,
    *,
    gclk: Waveform | None,
    burst_cycles: int,
    edge_ns: float,
    fade_ns: float,
    min_dark_cycles: int = 0,
) -> Exposure:
    """``edge_ns`` separates BLANK from the clock. The outputs are off ``fade_ns`` after BLANK."""
    gap, fade = clock.cycles(description.rows.gap_ns), clock.at_least(fade_ns)
    lead = max(gap // 4, 1 + rows.lag_cycles)
    off = max(gap // 4, rows.min_off_cycles, clock.at_least(75), gap - fade - lead)
    edge = clock.at_least(edge_ns)
    return Exposure(lead, edge, burst_cycles, edge, fade, max(off, min_dark_cycles - fade), gclk)


def _round_cycles(steps: list[Step], sclk: Waveform, exposure: Exposure, fill: int) -> int:
    """From one "go" to the next, if samples come ``fill`` cycles after ``busy``."""
    light = exposure.lead + exposure.lit
    # A step takes a cycle to see that it is over and one to end, and so does the loop's head.
    time = 2
    for action in (step.action for step in steps):
        if isinstance(action, Register):
            start = time + 2 if action.words else max(time + 2, fill + 2)
            time = start + round(action.count * action.clocks * sclk.cycles) + 2
        elif isinstance(action, int):
            time += max(action, 2)
        else:
            until = light if action == "dark" else light + exposure.fade + exposure.off
            time = max(time, until) + 2
    return time


def plan_line(
    description: Tables,
    layout: Layout,
    clock: Clock,
    pace: Pace,
    *,
    pins: list[Pin],
    steps: list[Step],
    fetch: Fetch,
    sclk: Waveform,
    exposure: Exposure,
    rows: RowPlan,
    names: Names,
    word_bits: int,
    port_bits: int,
    gclk_hz: float,
    pulses: tuple[Pulse, ...],
    alarms: tuple[str, ...],
    settle_cycles: int = 0,
    lowest_gain: float | None = None,
) -> LinePlan:
    """Time the loop of ``steps``, and decide how often it writes the settings."""
    plain = [step for step in steps if not step.settings]
    # The loop takes two cycles to go on once the rows' time off is over.
    exposure = replace(exposure, off=max(exposure.off, pace.line_cycles - exposure.row_cycles - 2))
    line = _round_cycles(plain, sclk, exposure, 0)
    first, longer = (_round_cycles(part, sclk, exposure, fetch.latency) for part in (plain, steps))
    sweep = first + (layout.lines - 1) * line
    share = (longer - first) / sweep
    rewrite_sweeps = 1 if share <= _EVERY_SWEEP_SHARE else math.ceil(share / _REWRITE_SHARE)
    [grayscale] = [
        step.action for step in plain if isinstance(step.action, Register) and not step.action.words
    ]
    return LinePlan(
        chains=layout.chains,
        chips=layout.chips,
        lines=layout.lines,
        lanes=1,
        pins=(*pins, *rows.pins),
        sclk_hz=clock.hz / sclk.cycles,
        pulses=pulses,
        gap_cycles=line - exposure.lit,
        rows_off_cycles=line - exposure.row_cycles,
        sweep_cycles=sweep + (longer - first) // rewrite_sweeps,
        sweeps=1,
        lowest_gain=lowest_gain,
        upload_cycles=round(layout.lines * grayscale.count * grayscale.clocks * sclk.cycles),
        frame_cycles=sweep + (longer - first) // rewrite_sweeps,
        heal_cycles=(rewrite_sweeps + 1) * sweep + 2 * (longer - first) + line,
        stall_cycles=longer - first,
        start_cycles=max(3 * longer, settle_cycles, rows.start_cycles),
        effective_bits=description.gs_bits,
        gs_bits=description.gs_bits,
        channels=description.channels,
        sclk=sclk,
        exposure=exposure,
        rows=rows,
        steps=tuple(steps),
        rewrite_sweeps=rewrite_sweeps,
        settle_cycles=settle_cycles,
        names=names,
        word_bits=word_bits,
        port_bits=port_bits,
        gclk_hz=gclk_hz,
        alarms=alarms,
    )
