"""Chains of FM6373s: what each command does, and the lock on the registers."""

from typing import NamedTuple

import numpy as np

from ..parts.counted.chains import OnCommand, OpenLeds
from ..parts.counted.pins import Pulse
from ..parts.edges import Edges
from ..parts.hookup import Bools
from ..parts.hub75.chains import Chains, Sheet
from ..parts.hub75.port import SerialLimits
from ..parts.hub75.pwm import Gray, Mode
from ..parts.violations import ViolationLog
from .options import Options
from .scan import COUNTS, Scan

__all__ = ["FM6373", "Settings"]

_MAX_LINE, _MAX_SWEEP = 0x02, 0x03
# The registers are open while the first two both hold the key.
_KEYS, _KEY = 2, 0xAA
_CARD_WRITES = 5

_SHEET = Sheet(
    # What LE 11 does is a guess from its place in the frame, where the ICN2053 has OUTPUTS_ON.
    commands={1: "DATA", 3: "VSYNC", 5: "WRITE", 11: "OUTPUTS_ON", 14: "PREACTIVE"},
    lines=64,
    registers=range(256),
    register_bits=8,
    needed=(_MAX_LINE,),
    scan_register=_MAX_LINE,
    scan_bits=0x3F,
    limits=SerialLimits(),
)
_DEFAULT_OPTIONS = Options()


class Settings(NamedTuple):
    """The two fields whose meaning is known or likely: the lines and the sweeps, less one."""

    max_line: int
    max_sweep: int


class FM6373(Chains):
    """See ``Chains`` for the pins and the shared members. ``gclk`` carries the row pulses.

    A register's number is its address, and its word is the 8-bit value.

    Parameters
    ----------
    gray_bits, gray_shift
        The depth of a gray value, and how many bits of the word lie below it.
    open_leds
        Never asked: no source shows this chip sending a result out.
    """

    def __init__(
        self,
        *,
        chips: int,
        chains: int = 1,
        gray_bits: int = 13,
        gray_shift: int = 0,
        options: Options = _DEFAULT_OPTIONS,
        log: ViolationLog | None = None,
        open_leds: OpenLeds | None = None,
        on_command: OnCommand | None = None,
    ) -> None:
        self.options, self._gray = options, Gray(gray_bits, gray_shift)
        super().__init__(_SHEET, chips, chains, options, log, on_command)

    def settings(self, chain: int, chip: int) -> Settings:
        max_line = self.word(_MAX_LINE, chain, chip) & _SHEET.scan_bits
        return Settings(max_line, self.word(_MAX_SWEEP, chain, chip))

    def _power_up(self, *, stayed_powered: bool) -> None:
        self._scan = Scan(self._display, self.log, self.options)
        # The writes since PREACTIVE; None once any other command has come.
        self._writes: int | None = None
        self._keys: Bools = np.zeros((_KEYS, self.chains, self.chips), bool)
        # The chips whose last write was to a register other than a key.
        self._used: Bools = np.zeros((self.chains, self.chips), bool)
        self._display.on = stayed_powered
        if stayed_powered:
            self._scan.resume(int(self._random.integers(self.mode.lines)))

    def _assume_running(self) -> None:
        self._display.on = True

    def _mode(self, setting: int) -> Mode:
        return Mode(setting + 1, self._gray, pulses=1, counts=COUNTS, both_edges=True)

    def _execute(self, name: str, pulse: Pulse) -> bool:
        time_ps = pulse.time_ps
        if name == "WRITE":
            return self._write_addressed(time_ps)
        if self._previous == "WRITE" and self._keys.any():
            self.log.add("left-unlocked", time_ps, f"{name} comes before the words 0055 and 0155")
        self._writes = 0 if name == "PREACTIVE" else None
        if name == "DATA":
            self._latch()
        elif name == "OUTPUTS_ON":
            self._display.switch(True, time_ps)
        elif name == "VSYNC":
            self._scan.vsync(time_ps)
            self._next_frame(time_ps)
            if self.options.enable_lasts == "one-frame":
                self._display.switch(False, time_ps)
        return True

    def _write_addressed(self, time_ps: int) -> bool:
        just_one = self.options.writes == "one-register"
        if self._writes is None or (just_one and self._writes == _CARD_WRITES):
            message = "WRITE is ignored, because it is not among those that follow PREACTIVE"
            self.log.add("no-preactive", time_ps, message)
            return False
        self._writes += 1
        addresses, values = np.divmod(self._shift.words(), 256)
        is_key, unlocked = addresses < _KEYS, self._keys.all(axis=0)
        taken = is_key | (unlocked & ~self._used if just_one else unlocked)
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
        self._configure(time_ps)
        return bool(taken.all())

    def _advance(self, dclk: Edges, gclk: Edges) -> None:
        if self.options.after_last_sweep == "dark":
            known = self._registers.known[_MAX_SWEEP, 0, 0]
            self._scan.sweeps = self.word(_MAX_SWEEP, 0, 0) + 1 if known else self.mode.sweeps
        self._scan.run(dclk, gclk)
