"""Chains of HUB75 PWM chips: the registers, banks and display that all the families have."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...trace import Ints
from ..counted.chains import CountedChains, OnCommand
from ..counted.pins import Pulse
from ..counted.serial import ShiftRegister
from ..hookup import Bools
from ..violations import ViolationLog
from .display import Display
from .memory import Banks
from .options import CommonOptions
from .port import WORD_BITS, SerialLimits, port
from .pwm import Mode
from .registers import RegisterFile

__all__ = ["Chains", "Sheet"]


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


class Chains(CountedChains):
    """Parallel chains that share ``dclk``, ``le`` and ``gclk``. Bit c of ``sdi`` feeds chain c.

    Output n is the chip's OUTn. All chips count in step, in the mode that most of them are set to.
    See ``CountedChains`` for the parameters and the shared members.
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
        serial_port = port(sheet.commands, sheet.limits)
        super().__init__(serial_port, chips, chains, options.seed, log, on_command)
        self._sheet, self._common = sheet, options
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
        frame = self.frame
        super().power_cycle()
        self._display.frame = frame

    @abstractmethod
    def _power_up(self, *, stayed_powered: bool) -> None:
        """Set the family's own state. The shared parts are new when this is called."""

    @abstractmethod
    def _assume_running(self) -> None:
        """Take on the state that a start-up leaves."""

    @abstractmethod
    def _mode(self, setting: int) -> Mode:
        """Decode the scan bits of the scan register."""

    def _cut(self, time_ps: int) -> None:
        self._display.cut(time_ps)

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
        self._shift = ShiftRegister(words, WORD_BITS)
        self._shift.delay_ps = sheet.sdo_delay_ps
        order = self._common.segment_order
        self._display = Display(
            self._banks, self._mode(0), order, self._exposures, self._before_light
        )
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
        super()._command(name, pulse)
        self._previous = name
