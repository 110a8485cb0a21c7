"""Chains of HUB75 PWM chips: takes the pins, and keeps commands and light in time order."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ...trace import Chunk, Ints
from ..edges import LONG_AGO, Edges
from ..hookup import Bools
from ..model import Exposure, SoutForecast
from ..violations import ViolationLog
from .display import Display
from .memory import Banks
from .options import CommonOptions
from .pins import Pins, Pulse
from .pwm import Mode
from .registers import RegisterFile
from .serial import WORD_BITS, Command, ShiftRegister
from .timing import SerialLimits, SerialTiming

__all__ = ["Chains", "OnCommand", "OpenLeds", "Sheet"]

OpenLeds = Callable[[int], Bools]
OnCommand = Callable[[Command], object]

_MAX_CHAINS = 60


class Sheet(NamedTuple):
    """The facts of one chip that the shared parts need.

    Attributes
    ----------
    commands
        Names by the DCLK rises in LE.
    needed
        The registers that must hold known values before the outputs light.
    scan_register, scan_bits
        Where the fields lie that decide the ``Mode``.
    sdo_delay_ps
        From a DCLK rise to SDO. The default stands in where no figure is known.
    """

    commands: Mapping[int, str]
    lines: int
    registers: range
    register_bits: int
    needed: tuple[int, ...]
    scan_register: int
    scan_bits: int
    limits: SerialLimits
    sdo_delay_ps: int = 1_000


class Chains(ABC):
    """Parallel chains that share ``dclk``, ``le`` and ``gclk``. Bit c of ``sdi`` feeds chain c.

    Chip 0 is nearest the controller, and output n is the chip's OUTn. All chips count in step, in
    the mode that most of them are set to.

    Parameters
    ----------
    chips
        The length of each chain.
    on_command
        Called at each LE fall, once the command has taken effect.

    Attributes
    ----------
    log
        The broken rules.
    """

    def __init__(
        self,
        sheet: Sheet,
        chips: int,
        chains: int,
        options: CommonOptions,
        log: ViolationLog | None,
        on_command: OnCommand | None,
    ) -> None:
        if chips < 1:
            raise ValueError(f"chips must be at least 1, not {chips}")
        if not 1 <= chains <= _MAX_CHAINS:
            raise ValueError(f"chains must be 1 to {_MAX_CHAINS}, not {chains}")
        self.chips, self.chains = chips, chains
        self.log = ViolationLog() if log is None else log
        self._sheet, self._common, self._on_command = sheet, options, on_command
        self._random = np.random.default_rng(options.seed)
        self._pins, self._serial_timing = Pins(chains), SerialTiming(self.log, sheet.limits)
        self._end_ps = LONG_AGO
        self._start(stayed_powered=options.stayed_powered)

    @property
    def frame(self) -> int:
        """The number of Vsyncs that the chips have taken."""
        return self._display.frame

    @property
    def mode(self) -> Mode:
        return self._display.mode

    @property
    def outputs_on(self) -> bool:
        """Whether the outputs would follow the PWM counter now."""
        return self._display.on

    def word(self, number: int, chain: int, chip: int) -> int:
        """What a register holds."""
        return int(self._registers.words[self._registers.index(number), chain, chip])

    def written(self, number: int, chain: int, chip: int) -> bool:
        """Whether a register has taken a word from the pins since power-up."""
        return bool(self._registers.written[self._registers.index(number), chain, chip])

    def written_numbers(self) -> list[int]:
        """The registers that any chip has taken from the pins since power-up."""
        return [int(n) for n in np.flatnonzero(self._registers.written.any(axis=(1, 2)))]

    def selected_lines(self) -> Ints:
        """The number of lines that each chip is set to, indexed ``[chain, chip]``."""
        settings = self._scan_settings()
        values = np.unique(settings)
        lines = np.array([self._mode(value).lines for value in values.tolist()])
        return lines[values.searchsorted(settings)]

    def preset(self, registers: Mapping[int, Ints | int], *, running: bool = False) -> None:
        """Set registers by number without pins: one word for all, or ``[chain, chip]``.

        With ``running``, the start-up is taken to lie before the trace.
        """
        self._registers.preset(registers)
        self._configure(self._end_ps)
        if running:
            self._banks.assume_running()
            self._assume_running()

    def power_cycle(self) -> None:
        """Take the power away and give it back, at the end of the last chunk."""
        old = self._display
        old.cut(self._end_ps)
        self._pins.forget_pulse()
        self._start(stayed_powered=False)
        self._display.frame, self._display.exposures = old.frame, old.exposures

    def feed(self, chunk: Chunk) -> list[Exposure]:
        """Take the next pin changes; return the exposures that ended, oldest first."""
        inputs = self._pins.read(chunk)
        self._end_ps = chunk.end_ps
        self._serial_timing.judge(inputs)
        dclk, gclk, rises, done = inputs.dclk, inputs.gclk, inputs.dclk.rises, 0
        for pulse in inputs.pulses:
            count = int(rises.searchsorted(pulse.time_ps))
            self._shift.shift(rises[done:count], inputs.sdi[done:count], chunk.end_ps)
            done, name = count, self._name(pulse)
            # A data latch changes nothing on display, so the clocks run on in long stretches.
            if name != "DATA":
                dclk_before, dclk = dclk.split(pulse.time_ps)
                gclk_before, gclk = gclk.split(pulse.time_ps)
                self._advance(dclk_before, gclk_before)
            self._command(name, pulse)
        self._shift.shift(rises[done:], inputs.sdi[done:], chunk.end_ps)
        self._shift.settle(chunk.end_ps)
        self._advance(dclk, gclk)
        return self._take_exposures()

    def finish(self) -> list[Exposure]:
        """End the run; return any exposure that was under way."""
        self._display.cut(self._end_ps)
        return self._take_exposures()

    def sout(self) -> SoutForecast:
        return self._shift.forecast()

    @abstractmethod
    def _power_up(self, *, stayed_powered: bool) -> None:
        """Set the family's own state. The shared parts are new when this is called."""

    @abstractmethod
    def _assume_running(self) -> None:
        """Take on the state that a start-up leaves."""

    @abstractmethod
    def _mode(self, setting: int) -> Mode:
        """Decode the scan bits of the scan register."""

    @abstractmethod
    def _execute(self, name: str, pulse: Pulse) -> bool:
        """Carry out a command, and return whether the chips took it."""

    @abstractmethod
    def _advance(self, dclk: Edges, gclk: Edges) -> None:
        """Deal with clock edges during which the registers and the bank on display stood still."""

    def _judge_settings(self, time_ps: int) -> None:
        """Report on the registers, when the outputs first light after a write."""
        for number in self._sheet.needed:
            unknown = ~self._registers.known[number]
            self._report("unwritten-register", time_ps, unknown, f"register {number} is not set")
        settings = self._scan_settings()
        message = "the lines or the PWM mode differ from those of the other chips"
        self._report("mixed-modes", time_ps, settings != self._setting, message)

    def _judge_words(self, time_ps: int, used_bits: int) -> None:
        """Report on the bits that any word of a whole upload has set, when it first lights."""
        gray = self.mode.gray
        if used_bits >> gray.bits + gray.shift:
            top, highest = gray.bits + gray.shift - 1, used_bits.bit_length() - 1
            message = f"a gray word has bit {highest} set, but the value ends at bit {top}"
            self.log.add("gray-range", time_ps, message, measured=highest, required=top)

    def _name(self, pulse: Pulse) -> str:
        return self._sheet.commands.get(pulse.lat_clocks, "UNKNOWN")

    def _report(self, rule: str, time_ps: int, chips: Bools, problem: str) -> None:
        """Report that the outputs light although ``chips`` have a problem."""
        if chips.any():
            chain, chip = np.argwhere(chips)[0]
            message = f"the outputs are on while {problem} ({self.log.name_chip(chain, chip)})"
            self.log.add(rule, time_ps, message)

    def _require_preactive(self, name: str, pulse: Pulse) -> bool:
        """Return whether pre-active came directly before; report it if not."""
        if self._previous != "PREACTIVE":
            message = f"{name} is ignored, because it does not directly follow PREACTIVE"
            self.log.add("no-preactive", pulse.time_ps, message)
        return self._previous == "PREACTIVE"

    def _write(self, name: str, pulse: Pulse) -> bool:
        """Carry out ``WRITE1``, ``WRITE2`` and so on."""
        if not self._require_preactive(name, pulse):
            return False
        self._registers.write(int(name.removeprefix("WRITE")), self._shift.words())
        self._configure(pulse.time_ps)
        return True

    def _latch(self) -> None:
        self._banks.write(self._shift.levels, self.mode.lines)

    def _next_frame(self, time_ps: int, *, swap: bool = True) -> None:
        self._display.next_frame(time_ps)
        if swap:
            self._banks.swap()
        self._frame_judged = False

    def _judge_idle_gclk(self, vsync: Pulse) -> bool:
        """Return whether GCLK stood still while LE was high; report it if not."""
        if vsync.gclk_ps > vsync.rise_ps:
            self.log.add("vsync-gclk", vsync.time_ps, "GCLK moves while LE is high for Vsync")
        return vsync.gclk_ps <= vsync.rise_ps

    def _configure(self, time_ps: int) -> None:
        settings, lines = self._scan_settings(), self.mode.lines
        self._setting = int(np.bincount(settings.ravel()).argmax())
        self._display.configure(self._mode(self._setting), settings == self._setting, time_ps)
        self._settings_judged = False
        if self.mode.lines != lines:
            self._frame_judged = False

    def _scan_settings(self) -> Ints:
        settings: Ints = self._registers.words[self._sheet.scan_register] & self._sheet.scan_bits
        return settings

    def _start(self, *, stayed_powered: bool) -> None:
        sheet, shape, random = self._sheet, (self.chains, self.chips), self._random
        self._registers = RegisterFile(sheet.registers, sheet.register_bits, shape)
        self._banks = Banks(sheet.lines, shape)
        words = np.zeros(shape, np.int64)
        if stayed_powered or self._common.memory == "random":
            self._registers.scramble(random)
            self._banks.scramble(random)
            words = random.integers(1 << WORD_BITS, size=shape)
        if stayed_powered:
            self._banks.lose_count(random)
        self._shift = ShiftRegister(words, sheet.sdo_delay_ps)
        order = self._common.segment_order
        self._display = Display(self._banks, self._mode(0), order, self._before_light)
        self._previous, self._frame_judged = "", False
        self._configure(self._end_ps)
        self._power_up(stayed_powered=stayed_powered)

    def _before_light(self, time_ps: int) -> None:
        if not self._settings_judged:
            self._judge_settings(time_ps)
        lines = self.mode.lines
        if not self._frame_judged and self._banks.judge(self.log, lines, time_ps):
            self._judge_words(time_ps, int(np.bitwise_or.reduce(self._banks.shown[:lines], None)))
        self._settings_judged = self._frame_judged = True

    def _command(self, name: str, pulse: Pulse) -> None:
        time_ps, clocks, needed = pulse.time_ps, pulse.clocks, WORD_BITS * self.chips
        if name == "UNKNOWN":
            counts = ", ".join(map(str, sorted(self._sheet.commands)))
            message = f"LE is high for {pulse.lat_clocks} DCLK rises; the commands have {counts}"
            self.log.add(
                "unknown-command", time_ps, message, measured=pulse.lat_clocks, unit="clocks"
            )
        elif name.startswith(("DATA", "WRITE")) and clocks < needed:
            message = f"{name} has {clocks} clocks; a chain of {self.chips} needs {needed}"
            self.log.add(
                "short-word", time_ps, message, measured=clocks, required=needed, unit="clocks"
            )
        levels, overflowed = self._shift.levels, self._shift.overflowed(clocks)
        accepted = self._execute(name, pulse) and name != "UNKNOWN"
        self._previous = name
        if self._on_command is not None:
            shape = (pulse.lat_clocks, clocks, pulse.start_ps)
            self._on_command(
                Command(time_ps, name, *shape, accepted, overflowed, levels, self.chains)
            )

    def _take_exposures(self) -> list[Exposure]:
        exposures, self._display.exposures = self._display.exposures, []
        return exposures
