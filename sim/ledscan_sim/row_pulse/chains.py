"""Chains of row-pulse chips: what each command does, and the lock on the registers."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..parts.counted.chains import OnCommand
from ..parts.counted.pins import Pulse
from ..parts.edges import NO_TIMES, Edges
from ..parts.hookup import Bools
from ..parts.hub75.chains import Chains, Sheet
from ..parts.hub75.pwm import Gray, Mode
from ..parts.model import Exposure
from ..parts.violations import ViolationLog
from ..trace import Ints
from .line import Line, work_out
from .options import Options
from .scan import Scan
from .sheets import LINES_REGISTER, MODE_REGISTER, SWEEPS_REGISTER, ChipSheet, Pwm

__all__ = ["RowPulseChips", "Settings"]

_LINES = 64
# The registers are open while the first two both hold the key.
_KEYS, _KEY = 2, 0xAA
_CARD_WRITES = 5
_SINGLE_EDGE_EDGES = 15
_DEFAULT_OPTIONS = Options()


class Settings(NamedTuple):
    """The lines and the sweeps, less one."""

    max_line: int
    max_sweep: int


class RowPulseChips(Chains):
    """See ``Chains`` for the pins and the shared members. ``gclk`` carries the row pulses.

    A register's number is its address, and its word is the 8-bit value.

    Parameters
    ----------
    sheet
        One of ``SHEETS``.
    gray_bits, gray_shift
        The depth of a gray value, and how many bits of the word lie below it.
    line_clocks
        The clocks that a line is meant to have, for the option ``unknown_clock``.
    """

    def __init__(
        self,
        sheet: ChipSheet,
        *,
        chips: int,
        chains: int = 1,
        gray_bits: int | None = None,
        gray_shift: int = 0,
        line_clocks: int | None = None,
        options: Options = _DEFAULT_OPTIONS,
        log: ViolationLog | None = None,
        on_command: OnCommand | None = None,
    ) -> None:
        self.options, self._chip, self._line_clocks = options, sheet, line_clocks
        self._gray = Gray(sheet.gray_bits if gray_bits is None else gray_bits, gray_shift)
        shared = Sheet(
            commands=sheet.commands,
            lines=_LINES,
            registers=range(256),
            register_bits=8,
            needed=(LINES_REGISTER,),
            scan_register=LINES_REGISTER,
            scan_bits=_LINES - 1,
            limits=sheet.limits,
        )
        super().__init__(shared, chips, chains, options, log, on_command)

    @property
    def pwm(self) -> Pwm:
        """What the registers that have been set say about the light."""
        return self._scan.pwm

    def settings(self, chain: int, chip: int) -> Settings:
        lines, sweeps = (self.word(n, chain, chip) for n in (LINES_REGISTER, SWEEPS_REGISTER))
        return Settings(lines % _LINES, sweeps)

    def preset(self, registers: Mapping[int, Ints | int], *, running: bool = False) -> None:
        super().preset(registers, running=running)
        self._follow_registers(self._end_ps)

    def finish(self) -> list[Exposure]:
        if self._scan.unready_ps is not None and not self._scan.ready:
            self._judge_settings(self._scan.unready_ps)
        return super().finish()

    def _start(self, *, stayed_powered: bool) -> None:
        self._pwm = self._chip.pwm({})
        super()._start(stayed_powered=stayed_powered)

    def _power_up(self, *, stayed_powered: bool) -> None:
        stops = self.options.after_last_sweep == "dark"
        self._scan = Scan(self._chip, self._display, self.log, self._line(0), stops=stops)
        self._scan.pwm = self._pwm
        # Zeroed chips wait for their number of lines. Others scan as many as they happen to hold.
        self._scan.ready = stayed_powered or self.options.memory == "random"
        # The writes since PREACTIVE; None once any other command has come.
        self._writes: int | None = None
        self._keys: Bools = np.zeros((_KEYS, self.chains, self.chips), bool)
        # The chips whose last write was to a register other than a key.
        self._used: Bools = np.zeros((self.chains, self.chips), bool)
        # Whether the upload under way, and the one on show, began before the lines were set.
        self._early_upload = self._early_frame = False
        self._last_edges = NO_TIMES
        self._joined, self._written = False, 0
        self._display.on = stayed_powered or not self._chip.needs_enable
        if stayed_powered:
            self._scan.resume(int(self._random.integers(self.mode.lines)))

    def _assume_running(self) -> None:
        self._display.on = self._joined = True

    def _mode(self, setting: int) -> Mode:
        return self._line(setting).mode

    def _line(self, setting: int) -> Line:
        chip, options = self._chip, self.options
        return work_out(chip, self._pwm, setting + 1, self._gray, options, self._line_clocks)

    def _follow_registers(self, time_ps: int) -> None:
        """All chips are timed by the words that most of them hold."""
        words, known = self._registers.words, self._registers.known
        held = {
            number: int(np.bincount(words[number][known[number]]).argmax())
            for number in self._chip.pwm_registers
            if known[number].any()
        }
        written = np.asarray(self._registers.written.any(axis=(1, 2)))
        if self._joined and not written[MODE_REGISTER]:
            # The pulses of another controller say more about its mode than a description does.
            held.pop(MODE_REGISTER, None)
        scan, before, count = self._scan, self._pwm, self._written
        self._pwm = scan.pwm = self._chip.pwm(held)
        self._written = int(written[list(self._chip.pwm_registers)].sum())
        if self._written > count and self._pwm._replace(pace=None) != before._replace(pace=None):
            self._withdraw_guesses()
        self._configure(time_ps)
        scan.line = self._line(self._setting)
        if not scan.ready and known[LINES_REGISTER].any():
            scan.get_ready()
            if scan.unready_ps is not None:
                message = "the row pulses start before the number of lines is set"
                self.log.add("early-start", scan.unready_ps, message)

    def _withdraw_guesses(self) -> None:
        """A register turns out to differ from what was assumed, so the lines are judged anew."""
        self.log.withdraw("gray-levels")
        if self.log.withdraw("short-line"):
            self.log.withdraw("row-moved")
            self.log.withdraw("vsync-mid-sweep")

    def _execute(self, name: str, pulse: Pulse) -> bool:
        time_ps = pulse.time_ps
        if name == "WRITE":
            return self._write_keyed(time_ps) if self._chip.keyed else self._write_plain(pulse)
        if self._previous == "WRITE" and self._keys.any():
            self.log.add("left-unlocked", time_ps, f"{name} comes before the words 0055 and 0155")
        self._writes = 0 if name == "PREACTIVE" else None
        if name == "DATA":
            self._early_upload |= not self._scan.ready
            self._latch()
        elif name in ("OUTPUTS_ON", "OUTPUTS_OFF"):
            self._display.switch(name == "OUTPUTS_ON", time_ps)
        elif name == "VSYNC":
            self._scan.vsync(time_ps)
            self._next_frame(time_ps)
            self._early_frame, self._early_upload = self._early_upload, False
            if self.options.enable_lasts == "one-frame" and self._chip.needs_enable:
                self._display.switch(False, time_ps)
        elif name == "DOUBLE_EDGE":
            message = "LE is high for 2 clocks, after which the chips take data on both edges"
            self.log.add("double-edge", time_ps, message)
        elif name == "SINGLE_EDGE":
            edges = int((self._last_edges >= pulse.rise_ps).sum())
            if edges != _SINGLE_EDGE_EDGES:
                message = f"LE is high for {edges} edges of DCLK; the command for one edge has 15"
                self.log.add("unknown-command", time_ps, message, measured=edges, unit="edges")
                return False
        return True

    def _write_plain(self, pulse: Pulse) -> bool:
        if not self._require_preactive("WRITE", pulse):
            return False
        self._registers.write(*np.divmod(self._shift.words(), 256))
        self._follow_registers(pulse.time_ps)
        return True

    def _write_keyed(self, time_ps: int) -> bool:
        just_one, extra = self.options.writes == "one-register", self._chip.extra_writes
        if self._writes is None or (just_one and self._writes == _CARD_WRITES + len(extra)):
            message = "WRITE is ignored, because it is not among those that follow PREACTIVE"
            self.log.add("no-preactive", time_ps, message)
            return False
        self._writes += 1
        addresses, values = np.divmod(self._shift.words(), 256)
        is_key, unlocked = addresses < _KEYS, self._keys.all(axis=0)
        if just_one:
            unlocked &= ~self._used | np.isin(addresses, extra)
        taken = is_key | unlocked
        for address, key in enumerate(self._keys):
            np.copyto(key, values == _KEY, where=addresses == address)
        self._used = ~is_key
        if not taken.all():
            chain, chip = np.argwhere(~taken)[0]
            self.log.add(
                "locked-register",
                time_ps,
                f"the write to register {addresses[chain, chip]:02X} is ignored, because it does "
                f"not follow the words 00AA and 01AA ({self.log.name_chip(chain, chip)})",
            )
        self._registers.write(addresses, values, taken)
        if not is_key.all():
            self._follow_registers(time_ps)
        return bool(taken.all())

    def _advance(self, dclk: Edges, gclk: Edges) -> None:
        keep = -2 * _SINGLE_EDGE_EDGES
        self._last_edges = np.concatenate((self._last_edges, dclk.times[keep:]))[keep:]
        self._scan.run(dclk, gclk)

    def _before_light(self, time_ps: int) -> None:
        if self._early_frame and not self._frame_judged:
            message = "the outputs show an upload that began before the number of lines was set"
            self.log.add("early-start", time_ps, message)
            self._frame_judged = True
        super()._before_light(time_ps)

    def _judge_settings(self, time_ps: int) -> None:
        super()._judge_settings(time_ps)
        pwm, most = self._pwm, self._chip.most_counts
        words, known = self._registers.words, self._registers.known
        numbers = [number for number in self._chip.pwm_registers if known[number].all()]
        if numbers and np.ptp(words[numbers], axis=(1, 2)).any():
            odd = np.zeros((self.chains, self.chips), bool)
            for place in np.ndindex(odd.shape):
                own = self._chip.pwm({number: int(words[number][place]) for number in numbers})
                # The colors have blanking times of their own.
                odd[place] = own._replace(blanking=pwm.blanking, pace=pwm.pace) != pwm
            problem = "the counts, sweeps or PWM clock differ from those of the other chips"
            self._report("mixed-modes", time_ps, odd, problem)
        if most and pwm.counts and pwm.counts > most:
            message = f"register 04 selects {pwm.counts} counts in a line; the most is {most}"
            self.log.add("line-counts", time_ps, message, measured=pwm.counts, required=most)
        if pwm.sweeps == 1 and self.mode.sweeps > 1:
            message = (
                "register 03 selects one sweep, which is too few for the gray values; they are "
                "taken as the description says"
            )
            self.log.add("one-sweep", time_ps, message)

    def _judge_words(self, time_ps: int, used_bits: int) -> None:
        super()._judge_words(time_ps, used_bits)
        mode = self.mode
        if mode.levels is None:
            return
        highest = int(mode.gray.values(self._banks.shown[: mode.lines]).max())
        if highest > mode.top:
            message = (
                f"a gray value is {highest}, but the registers give {mode.levels} levels: "
                f"{mode.counts} counts in each of {mode.sweeps} sweeps"
            )
            self.log.add("gray-levels", time_ps, message, measured=highest, required=mode.top)
