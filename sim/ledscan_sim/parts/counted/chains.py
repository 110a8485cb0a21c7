"""Chains of chips: takes the pins, and keeps commands and light in time order."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ...trace import Chunk, Ints
from ..edges import LONG_AGO, Edges
from ..hookup import Bools
from ..model import Exposure, SoutForecast
from ..violations import ViolationLog
from .pins import PinNames, Pins, Pulse
from .serial import Command, ShiftRegister
from .timing import SerialTiming, Span, Width

__all__ = ["CountedChains", "OnCommand", "OpenLeds", "Port"]

OpenLeds = Callable[[int], Bools]
OnCommand = Callable[[Command], object]


class Port(NamedTuple):
    """The facts of a chip's serial port.

    Attributes
    ----------
    word_bits
        The length of one chip's shift register, a multiple of 8.
    commands
        Names by the clock rises in the latch pulse.
    data_command, register_commands
        The name of the command that stores a gray word, and how those begin that write a register.
    spans, clock_widths, clock_period_ps
        The least times on its pins.
    """

    pins: PinNames
    word_bits: int
    max_chains: int
    commands: Mapping[int, str]
    data_command: str
    register_commands: str
    spans: tuple[Span, ...]
    clock_widths: tuple[Width, ...]
    clock_period_ps: int | None


class CountedChains(ABC):
    """Parallel chains that share their clocks and latch. Bit c of the data pin feeds chain c.

    Chip 0 is nearest the controller. A subclass calls ``_start`` once it is ready for that.

    Parameters
    ----------
    chips
        The length of each chain.
    on_command
        Called at each fall of the latch, once the command has taken effect.

    Attributes
    ----------
    log
        The broken rules.
    """

    _shift: ShiftRegister

    def __init__(
        self,
        port: Port,
        chips: int,
        chains: int,
        seed: int,
        log: ViolationLog | None,
        on_command: OnCommand | None,
    ) -> None:
        if chips < 1:
            raise ValueError(f"chips must be at least 1, not {chips}")
        if not 1 <= chains <= port.max_chains:
            raise ValueError(f"chains must be 1 to {port.max_chains}, not {chains}")
        self.port, self.chips, self.chains = port, chips, chains
        self.log = ViolationLog() if log is None else log
        self._on_command, self._random = on_command, np.random.default_rng(seed)
        self._pins = Pins(port.pins, chains)
        self._timing = SerialTiming(
            self.log, port.spans, port.pins.clock.upper(), port.clock_widths, port.clock_period_ps
        )
        self._end_ps = LONG_AGO
        self._exposures: list[Exposure] = []
        self._reads: list[int] = []

    def power_cycle(self) -> None:
        """Take the power away and give it back, at the end of the last chunk."""
        self._cut(self._end_ps)
        self._pins.forget_pulse()
        self._start(stayed_powered=False)

    def feed(self, chunk: Chunk) -> list[Exposure]:
        """Take the next pin changes; return the exposures that ended, oldest first."""
        inputs = self._pins.read(chunk)
        self._end_ps, self._reads = chunk.end_ps, []
        clock, gclk = inputs.clock, inputs.gclk
        self._shift.queue(inputs.data)
        for pulse in inputs.pulses:
            self._shift.shift_to(pulse.shifted)
            name = self._name(pulse)
            # A gray word changes nothing on display, so the clocks run on in long stretches.
            if name != self.port.data_command:
                clock_before, clock = clock.split(pulse.time_ps)
                gclk_before, gclk = gclk.split(pulse.time_ps)
                self._shift.send(clock_before, chunk.end_ps)
                self._advance(clock_before, gclk_before)
            self._command(name, pulse)
        self._shift.shift_to(len(inputs.data))
        self._shift.send(clock, chunk.end_ps)
        self._shift.settle(chunk.end_ps)
        self._advance(clock, gclk)
        if len(inputs.clock.times) or len(inputs.data_changes) or len(inputs.latch.times):
            self._timing.judge(inputs, self._reads)
        return self._take_exposures()

    def finish(self) -> list[Exposure]:
        """End the run; return any exposure that was under way."""
        self._cut(self._end_ps)
        return self._take_exposures()

    def sout(self) -> SoutForecast:
        return self._shift.forecast(clock_high=self._pins.clock_high)

    @abstractmethod
    def selected_lines(self) -> Ints:
        """The number of lines that each chip is set to, indexed ``[chain, chip]``."""

    @abstractmethod
    def _start(self, *, stayed_powered: bool) -> None:
        """Make everything in the chips anew, ``_shift`` included."""

    @abstractmethod
    def _execute(self, name: str, pulse: Pulse) -> bool:
        """Carry out a command, and return whether the chips took it."""

    @abstractmethod
    def _advance(self, clock: Edges, gclk: Edges, /) -> None:
        """Deal with clock edges during which the registers and the bank on display stood still."""

    @abstractmethod
    def _cut(self, time_ps: int) -> None:
        """End the exposures that are under way."""

    def _name(self, pulse: Pulse) -> str:
        return self.port.commands.get(pulse.lat_clocks, "UNKNOWN")

    def _read(self, words: Ints, pulse: Pulse, delay_ps: int) -> None:
        """Load the shift registers. The first bit takes ``delay_ps`` to reach the far end."""
        self._shift.load(words, pulse.time_ps + delay_ps)
        self._reads.append(pulse.time_ps)

    def _judge_idle_gclk(self, vsync: Pulse) -> None:
        if edges := vsync.gclk_edges:
            message = f"GCLK must be idle while {self.port.pins.latch.upper()} is high for Vsync"
            self.log.add(
                "vsync-gclk", vsync.time_ps, message, measured=edges, required=0, unit="edges"
            )

    def _command(self, name: str, pulse: Pulse) -> None:
        port, time_ps, clocks = self.port, pulse.time_ps, pulse.clocks
        needed = port.word_bits * self.chips
        if name == "UNKNOWN":
            message = (
                f"{port.pins.latch.upper()} is high for {pulse.lat_clocks} "
                f"{port.pins.clock.upper()} rises; "
                f"the commands have {', '.join(map(str, sorted(port.commands)))}"
            )
            self.log.add(
                "unknown-command", time_ps, message, measured=pulse.lat_clocks, unit="clocks"
            )
        elif clocks < needed and name.startswith((port.data_command, port.register_commands)):
            message = f"{name} has {clocks} clocks; a chain of {self.chips} needs {needed}"
            self.log.add(
                "short-word", time_ps, message, measured=clocks, required=needed, unit="clocks"
            )
        held = self._shift.overflowed(clocks), self._shift.levels, self.chains, port.word_bits
        accepted = self._execute(name, pulse) and name != "UNKNOWN"
        if self._on_command is not None:
            self._on_command(
                Command(time_ps, name, pulse.lat_clocks, clocks, pulse.start_ps, accepted, *held)
            )

    def _take_exposures(self) -> list[Exposure]:
        # The list is emptied and not replaced, since a subclass may have handed it on.
        exposures = self._exposures.copy()
        self._exposures.clear()
        return exposures
