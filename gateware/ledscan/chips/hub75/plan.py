"""The pins, the program and the timing of a HUB75 chip, at one core clock."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np

from ...description.base import Tables
from ...description.layout import Layout
from ...description.tables import CHANNELS
from ...feed import Fetch
from ...lib.arrays import Ints
from ...lib.cells import Logic, counter_bits, table_logic
from ...lib.clocks import Clock, Waveform
from ...lib.errors import Caution
from ...lib.target import Pin
from ...scan.cost import rows_logic, timer_logic
from ...scan.rows import RowPlan
from ...scan.timer import ScanPlan
from ..base import DriverPlan, Pace, Period, Report
from .settings import WORD_BITS, ByColor, check_colors

__all__ = [
    "DATA_LATCH",
    "ModulePlan",
    "Program",
    "RowPulses",
    "Step",
    "plan_module",
    "register_remarks",
    "shift_clock",
    "untried_speeds",
    "wait",
    "write",
]

# On all the chips that are known, one clock of LE ends a word of pixels.
DATA_LATCH = 1
_DATA_LINES = ("R1", "G1", "B1", "R2", "G2", "B2")
_ADDRESS_LINES = ("A", "B", "C", "D", "E")


@dataclass(frozen=True)
class Step:
    """``slots`` slots of 16 DCLK periods, with LE high for the last ``command`` of those clocks.

    Without a command it is a wait, in which DCLK rests unless it is ``clocked``.

    Attributes
    ----------
    words
        What to shift in, as ``[round][chain][chip]``. A step with several rounds sends the next
        one each time that the program passes.
    dimmed, dimmed_rounds
        In place of the ``words`` of these rounds, those for each step of the current gain.
    scan
        ``"resume"``: the scan starts as the step ends, if the chips hold a whole frame.
    """

    command: int = 0
    slots: int = 1
    words: tuple[tuple[tuple[int, ...], ...], ...] = ()
    scan: Literal["", "resume"] = ""
    dimmed: tuple[tuple[tuple[int, ...], ...], ...] = ()
    dimmed_rounds: tuple[int, ...] = (0,)
    clocked: bool = False

    def with_room(self) -> Self:
        """With a second slot, if LE would otherwise not be low at the start."""
        if self.command < WORD_BITS or self.slots > 1:
            return self
        words, dimmed = (
            tuple(tuple((*chain, 0) for chain in each) for each in table)
            for table in (self.words, self.dimmed)
        )
        return replace(self, slots=2, words=words, dimmed=dimmed)


class RowPulses(NamedTuple):
    """In clocks: the pulse that begins a frame, or ``each_sweep``, and the other pulses."""

    first: int
    other: int
    low: bool = False
    each_sweep: bool = False


def write(command: int, *rounds: Ints, dimmed: Iterable[Ints] = ()) -> Step:
    """The step that gives every chip a word, each round indexed ``[chain, chip]``."""
    words, by_gain = (
        tuple(tuple(map(tuple, each.tolist())) for each in tables) for tables in (rounds, dimmed)
    )
    return Step(command, len(words[0][0]), words, dimmed=by_gain)


def wait(cycles: float, dclk: Waveform, scan: Literal["", "resume"] = "") -> Step:
    return Step(slots=max(1, math.ceil(cycles / (WORD_BITS * dclk.period))), scan=scan)


@dataclass(frozen=True, kw_only=True)
class Program:
    """What a family sends: ``start`` once, and then an upload, ``settle`` and ``swap`` for good.

    Attributes
    ----------
    start
        Sets the chips up after reset, in the dark. It is repeated until every round has been sent.
    settle
        Follows an upload, with the scan still running.
    swap
        Begins with the scan stopped. It sends Vsync and the registers, and resumes the scan.
    latch
        The command that ends a word of pixels.
    steady_dclk
        DCLK runs between commands too.
    upload_needs_gclk
        The scan runs during the first upload as well, which the chips do not show.
    latch_needs_gclk
        No word may end while GCLK rests between two lines.
    """

    start: tuple[Step, ...]
    settle: tuple[Step, ...] = ()
    swap: tuple[Step, ...]
    latch: int = DATA_LATCH
    steady_dclk: bool = False
    upload_needs_gclk: bool = False
    latch_needs_gclk: bool = False

    @property
    def rounds(self) -> int:
        return max(1, *(len(step.words) for step in (*self.start, *self.swap)))

    @property
    def long_commands(self) -> bool:
        """Whether LE is ever high for a whole slot."""
        return any(step.command >= WORD_BITS for step in (*self.start, *self.settle, *self.swap))


@dataclass(frozen=True, kw_only=True)
class ModulePlan(DriverPlan):
    """
    Attributes
    ----------
    gray_shift
        The bits of a word that lie below its gray value.
    refresh_first
        No core clock brings both of the chip's clocks to their limits. The plan then favors GCLK,
        since the upload only has to keep up with the frames.
    rewrite_sweep
        The sweep in which a still picture's next upload starts, so as to be ready in the last.
    row_pulses
        In place of GCLK, if the chip's PWM runs from DCLK.
    buffers_words
        The values for one latch are collected before the first is sent.
    """

    dclk: Waveform
    scan: ScanPlan
    rows: RowPlan
    program: Program
    gray_shift: int
    rewrite_sweep: int
    refresh_first: bool
    row_pulses: RowPulses | None = None
    buffers_words: bool = False

    @property
    def logic(self) -> Logic:
        program = self.program
        steps = {*program.start, *program.settle, *program.swap}
        slots = max(step.slots for step in steps)
        counters = counter_bits(self.chips, self.lines, self.sweeps, slots, program.rounds)
        logic = Logic(luts=50 + 1.5 * counters + 2 * len(steps), flops=14)
        logic += timer_logic(self.scan) + rows_logic(self.rows)
        # Chains with the same words share a table.
        tables = [step.dimmed or step.words for step in steps if step.words]
        tables += [step.words for step in steps if step.dimmed and len(step.words) > 1]
        for words in map(np.array, tables):
            for own in np.unique(words, axis=1).swapaxes(0, 1):
                logic += table_logic(own)
        return logic

    @property
    def chain_logic(self) -> Logic:
        """The shift register, and for each bit of gray the choice of pixel or setting."""
        return Logic(luts=WORD_BITS + self.gs_bits - 2)

    @property
    def fewest_chains(self) -> int:
        """The data lines of one connector."""
        return 6

    def for_stalls(self) -> Self:
        return replace(self, buffers_words=self.program.steady_dclk and self.chips > 1)

    def merit(self, clock_hz: float) -> tuple[float, ...]:
        if not self.refresh_first:
            return super().merit(clock_hz)
        # Rates within half a percent count as equal.
        return round(math.log(clock_hz / self.sweep_cycles) * 200), self.sclk_hz


def shift_clock(clock: Clock, fetch: Fetch, *, level_ns: float, max_mhz: float) -> Waveform:
    """SDI and LE change as DCLK falls, so ``level_ns`` covers their setup and hold times too."""
    min_cycles = math.ceil(fetch.period / WORD_BITS)
    return clock.waveform(high_ns=level_ns, low_ns=level_ns, max_mhz=max_mhz, min_cycles=min_cycles)


def plan_module(
    description: Tables,
    layout: Layout,
    clock: Clock,
    fetch: Fetch,
    pace: Pace,
    *,
    dclk: Waveform,
    scan: ScanPlan,
    rows: RowPlan,
    program: Program,
    sweeps: int,
    gray_shift: int,
    level_ns: float,
    report: Report,
    row_pulses: RowPulses | None = None,
    refresh_first: bool = False,
    lowest_gain: float | None = None,
) -> ModulePlan:
    """Time a program. With ``row_pulses``, the scan stops only after all its ``sweeps``."""
    check_colors(description, layout)
    slot, sweep = WORD_BITS * dclk.period, layout.lines * scan.line_cycles
    slots = layout.lines * CHANNELS * layout.chips
    upload, flaw = slots * slot, None
    if program.latch_needs_gclk:
        # Only a slot that fits inside a burst is used. Slots start at these steps along the lines.
        grid = math.gcd(slot, scan.line_cycles)
        window = (scan.burst_cycles - slot - 1) // grid * grid
        upload = math.ceil(upload * scan.line_cycles / max(window, slot))
        if window < slot:
            flaw = (
                "timing.max_sclk_mhz",
                "the chip stores its data only while GCLK runs, and at this speed a word does not "
                "fit between two gaps; raise it, or lower [rows] gap_ns",
            )
    upload += fetch.stall

    def cycles(steps: Sequence[Step]) -> int:
        return slot * sum(step.slots for step in steps)

    resumed = next(n for n, step in enumerate(program.swap) if step.scan == "resume") + 1
    pause = cycles(program.swap[:resumed])
    # The read-out may take two slots to bring its first sample.
    lead, tail = cycles(program.swap[resumed:]) + 2 * slot, cycles(program.settle) + slot
    frame_sweeps = math.ceil((lead + upload + tail) / sweep)
    if row_pulses:
        frame_sweeps = math.ceil(frame_sweeps / sweeps) * sweeps
    # No source says where the low bits' pulses fall, but for the first.
    period = Period(sweeps, None if row_pulses else 0, busy_cycles=lead + upload + tail)
    if pace.sweeps:
        frame_sweeps = sweeps = pace.sweeps
    # The scan starts just after a slot does, and the swap waits for the first slot after its end.
    frame, still = (
        pause + math.ceil((count * sweep + dclk.period) / slot) * slot
        for count in (frame_sweeps, max(sweeps, frame_sweeps))
    )
    asked_sweeps = (clock.hz / description.timing.frame_rate_hz - pause) // sweep
    shown = min(max(asked_sweeps, frame_sweeps), period.sweeps)
    return ModulePlan(
        chains=layout.chains,
        chips=layout.chips,
        lines=layout.lines,
        lanes=1,
        gs_bits=description.gs_bits,
        pins=_pins(description, layout, scan, rows, row_pulses),
        sclk_hz=clock.hz / dclk.cycles,
        gclk_hz=clock.hz / (scan.line_cycles if row_pulses else scan.gclk.cycles),
        pulses=(
            *clock.pulses("dclk", dclk, level_ns, level_ns),
            *clock.pulses("gclk", scan.gclk, level_ns, level_ns),
        ),
        gap_cycles=scan.gap_cycles + scan.tail_cycles,
        rows_off_cycles=scan.off_cycles if rows.turns_off else 0,
        sweep_cycles=sweep,
        sweeps=sweeps,
        period=period,
        steady=bool(pace.sweeps),
        lowest_gain=lowest_gain,
        upload_cycles=upload,
        frame_cycles=frame,
        start_cycles=program.rounds * cycles(program.start) + slot + rows.start_cycles,
        # Each frame brings one round of the registers, and the two after those the picture.
        heal_cycles=(program.rounds + 2) * still,
        effective_bits=description.gs_bits + math.log2(shown / period.sweeps),
        flaw=flaw,
        report=report,
        dclk=dclk,
        scan=scan,
        rows=rows,
        program=program,
        refresh_first=refresh_first,
        row_pulses=row_pulses,
        gray_shift=gray_shift,
        rewrite_sweep=max(0, sweeps - math.ceil((upload + tail + 5 * slot) / sweep)),
    )


def _pins(
    description: Tables, layout: Layout, scan: ScanPlan, rows: RowPlan, pulses: RowPulses | None
) -> tuple[Pin, ...]:
    chains = layout.chains
    gclk = "row pulse" if pulses else "grayscale clock"
    idle = int(bool(pulses and pulses.low))
    data = tuple(_DATA_LINES[chain % len(_DATA_LINES)] for chain in range(chains))
    pins = [
        Pin("dclk", "o", "shift clock", role="sclk", hub75=("CLK",)),
        Pin("le", "o", "latch", role="lat", hub75=("LAT",)),
        Pin("gclk", "o", gclk, idle=idle, ddr=scan.gclk.ratio == 2, role="gclk", hub75=("OE",)),
        Pin("sdi", "o", "data to the nearest chip", chains, role="sin", chains=chains, hub75=data),
    ]
    for pin in rows.pins:
        address = pin.name == "row" and rows.driver != "one-hot"
        pins.append(replace(pin, hub75=_ADDRESS_LINES[: pin.width]) if address else pin)
    if description.panel.read_back:
        purpose = "data from the farthest chip"
        pins.append(Pin("sdo", "i", purpose, chains, role="sout", chains=chains))
    return tuple(pins)


def register_remarks(registers: dict[str, ByColor]) -> list[tuple[str, str]]:
    """A line of the plan for each register, with a word for each color if they differ."""
    remarks = []
    for name, words in registers.items():
        if len(set(words)) == 1:
            text = f"{words[0]:04X}"
        else:
            text = ", ".join(f"{c} {word:04X}" for c, word in zip("RGB", words, strict=True))
        remarks.append((f"Register {name}", text))
    return remarks


def untried_speeds(description: Tables, seen_mhz: dict[str, float]) -> tuple[Caution, ...]:
    """For a chip without known limits: the ``[timing]`` keys that ask for more than was seen."""
    timing = description.timing
    asked = {"max_sclk_mhz": timing.max_sclk_mhz, "max_gclk_mhz": timing.max_gclk_mhz}
    return tuple(
        Caution(
            f"timing.{name}",
            f"No limit is known for the {description.panel.chip.upper()}, and {mhz:.3g} MHz is the "
            "fastest that was seen to work. If the panel stays dark or sparkles, lower it.",
        )
        for name, mhz in seen_mhz.items()
        if (asked[name] or 0) > 1.01 * mhz
    )
