"""Chains of chips of which only the framing is known.

No register means anything here. The chips are taken to have the panel's lines, to be always on, and
to show each upload from the next Vsync, spread evenly over the sweeps.
"""

from collections.abc import Collection
from fractions import Fraction
from math import ceil
from typing import Protocol

import numpy as np

from ..parts.counted.chains import OnCommand
from ..parts.counted.pins import Pulse
from ..parts.edges import Edges
from ..parts.hub75.chains import Chains, Sheet
from ..parts.hub75.display import LineCounter
from ..parts.hub75.port import SerialLimits
from ..parts.hub75.pwm import Gray, Mode
from ..parts.violations import ViolationLog
from ..row_pulse import Options
from ..row_pulse.line import work_out
from ..row_pulse.scan import Scan
from ..row_pulse.sheets import ChipSheet, Pwm

__all__ = ["CustomChips", "Framing"]

_DEFAULT_OPTIONS = Options()


class Framing(Protocol):
    """What a profile says about the pins. Commands are given by the DCLK rises in LE."""

    @property
    def scan(self) -> str:
        """``"burst"`` or ``"pulse"``."""

    @property
    def latch(self) -> int: ...

    @property
    def vsync(self) -> int: ...

    @property
    def commands(self) -> Collection[int]:
        """All the others."""

    @property
    def writes(self) -> Collection[int]:
        """Those among them that carry a word."""

    @property
    def addressed(self) -> bool:
        """Whether a word has a register's address in its high byte."""

    @property
    def pulses(self) -> int:
        """The GCLK pulses in a line of a burst scan."""

    @property
    def first_pulse(self) -> int: ...

    @property
    def pulse(self) -> int: ...

    @property
    def pulse_low(self) -> bool: ...

    @property
    def first_in_each_sweep(self) -> bool: ...

    @property
    def line_clocks(self) -> int: ...

    @property
    def sweeps(self) -> int: ...

    @property
    def max_mhz(self) -> float: ...


class CustomChips(Chains):
    """See ``Chains`` for the pins and the shared members.

    A register's number is its address, or else the length of the command that writes it.

    Parameters
    ----------
    line_clocks
        The clocks in a line of a pulse scan, if they are not the profile's.
    """

    def __init__(
        self,
        framing: Framing,
        *,
        lines: int,
        chips: int,
        chains: int = 1,
        gray_bits: int,
        gray_shift: int = 0,
        line_clocks: int | None = None,
        options: Options = _DEFAULT_OPTIONS,
        log: ViolationLog | None = None,
        on_command: OnCommand | None = None,
    ) -> None:
        self.options, self._framing = options, framing
        gray = Gray(gray_bits, gray_shift)
        commands = {length: f"COMMAND{length}" for length in framing.commands}
        commands |= {n: "WRITE" if framing.addressed else f"WRITE{n}" for n in framing.writes}
        commands |= {framing.latch: "DATA", framing.vsync: "VSYNC"}
        if framing.scan == "pulse":
            clocks = min(framing.line_clocks, line_clocks or framing.line_clocks)
            self._pulsed = ChipSheet(
                commands=commands,
                pulse=framing.pulse,
                long_pulses=(framing.first_pulse,),
                pulse_low=framing.pulse_low,
                long_in_each_sweep=framing.first_in_each_sweep,
                least_line=clocks,
                top_mhz=framing.max_mhz,
            )
            pwm = Pwm(sweeps=framing.sweeps)
            self._line = work_out(self._pulsed, pwm, lines, gray, options, clocks)
            self._only_mode = self._line.mode
        else:
            counts = ceil((1 << gray.bits) / framing.sweeps)
            # The light is over by the rise of a line's last pulse.
            step = min(Fraction(2), Fraction(max(2 * framing.pulses - 2, 1), counts))
            self._only_mode = Mode(
                lines, gray, framing.pulses, counts, True, 0, framing.sweeps, edges_per_count=step
            )
        sheet = Sheet(
            commands=commands,
            lines=lines,
            registers=range(256),
            register_bits=8 if framing.addressed else 16,
            needed=(),
            scan_register=0,
            scan_bits=0,
            limits=SerialLimits(dclk_period=int(1e6 / framing.max_mhz)),
        )
        super().__init__(sheet, chips, chains, options, log, on_command)

    def _power_up(self, *, stayed_powered: bool) -> None:
        self._display.on = True
        self._scan: Scan | LineCounter
        if self._framing.scan == "pulse":
            self._scan = Scan(self._pulsed, self._display, self.log, self._line, stops=False)
            self._scan.ready = True
        else:
            self._scan = LineCounter(self._display)

    def _assume_running(self) -> None:
        """A start-up leaves nothing that is known."""

    def _mode(self, setting: int) -> Mode:
        return self._only_mode

    def _execute(self, name: str, pulse: Pulse) -> bool:
        if name == "DATA":
            self._latch()
        elif name == "VSYNC":
            if isinstance(self._scan, Scan):
                self._scan.vsync(pulse.time_ps)
            else:
                self._scan.rewind()
            self._next_frame(pulse.time_ps)
        elif name == "WRITE":
            self._registers.write(*np.divmod(self._shift.words(), 256))
        elif name.startswith("WRITE"):
            self._registers.write(pulse.lat_clocks, self._shift.words())
        return True

    def _advance(self, dclk: Edges, gclk: Edges) -> None:
        if isinstance(self._scan, Scan):
            self._scan.run(dclk, gclk)
        elif len(gclk.times):
            self._scan.run(gclk)
