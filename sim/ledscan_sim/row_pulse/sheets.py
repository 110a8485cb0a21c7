"""What is known of each row-pulse chip. A further chip is one more entry in ``SHEETS``.

The Depuw chips follow the DP3364S's datasheet 1.0, chapter 10. Chipone's follow a restatement of
the ICND1069's programming guide, which agrees with a receiving card's settings for the FM6373. The
rest is from public drivers. Registers are hexadecimal.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Literal, NamedTuple

from ..parts.hub75.port import SerialLimits
from ..parts.timing import NS

__all__ = ["LINES_REGISTER", "MODE_REGISTER", "SHEETS", "SWEEPS_REGISTER", "ChipSheet", "Pwm"]

LINES_REGISTER, SWEEPS_REGISTER = 0x02, 0x03
MODE_REGISTER = 0x0C
_Pace = Literal["once", "repeated", "free", "unknown"]


class Pwm(NamedTuple):
    """What a set of registers says about the light. ``None`` is what it leaves open.

    Attributes
    ----------
    counts, sweeps
        The longest on-time in a line, and how often every line is shown in a period.
    multiplier
        The counts in one period of DCLK.
    blanking
        The two dark times of a line, in counts.
    pace
        ``"once"``: Vsync starts one period, and the chip is dark after it. ``"repeated"``: Vsync
        starts a run of periods. ``"free"``: the scan takes no notice of Vsync. ``"unknown"``: the
        chip has such modes, but none was seen to be set.
    """

    counts: int | None = None
    sweeps: int | None = None
    multiplier: Fraction | None = None
    blanking: tuple[int, int] | None = None
    pace: _Pace | None = None

    @property
    def heeds_vsync(self) -> bool:
        return self.pace not in ("free", "unknown")


@dataclass(frozen=True, kw_only=True)
class ChipSheet:
    """One chip. All take a register as one word, with its address in the high byte.

    Attributes
    ----------
    commands
        Names by the DCLK rises in LE.
    pwm, pwm_registers
        Decodes those of these registers that have been set, given by address.
    keyed
        Whether writes stand between the words 00AA, 01AA and 0055, 0155. If not, each write has a
        pre-active of its own.
    extra_writes
        Addresses that drivers write beside the one register of a frame.
    needs_enable
        Whether the outputs are off until OUTPUTS_ON.
    pulse, long_pulses, pulse_low
        The clocks in a row pulse and in one that begins a period, and whether pulses are low.
    long_in_each_sweep
        Whether every sweep may begin with a long pulse.
    vsync_rewinds
        Whether Vsync is known to zero the line counter.
    gray_bits
        The usual depth of gray.
    gray_settled
        Whether a gray value is known to be a number of counts, so that the registers limit it.
    most_counts, most_levels
        The documented limits, for a line and for a period.
    least_line
        The clocks in the shortest line, if no register decides that.
    top_mhz
        The limit of DCLK, or else the fastest that was seen to work.
    faults
        Departures that kindred chips are known to put up with, but this one is not.
    """

    commands: Mapping[int, str]
    pwm: Callable[[Mapping[int, int]], Pwm] = lambda registers: Pwm()
    pwm_registers: tuple[int, ...] = ()
    keyed: bool = True
    extra_writes: tuple[int, ...] = ()
    needs_enable: bool = True
    pulse: int = 4
    long_pulses: tuple[int, ...] = (12,)
    pulse_low: bool = False
    long_in_each_sweep: bool = False
    vsync_rewinds: bool = False
    gray_bits: int = 13
    gray_settled: bool = True
    most_counts: int | None = None
    most_levels: int | None = None
    least_line: int | None = None
    limits: SerialLimits = field(default_factory=SerialLimits)
    top_mhz: float
    faults: tuple[str, ...] = ()


def _sweeps(registers: Mapping[int, int]) -> int | None:
    return (registers[SWEEPS_REGISTER] & 0x7F) + 1 if SWEEPS_REGISTER in registers else None


def _icnd1065l(registers: Mapping[int, int]) -> Pwm:
    """How its PLL is coded is not known."""
    return Pwm(counts=4 * registers.get(0x07, 0) or None, sweeps=_sweeps(registers))


def _chipone(registers: Mapping[int, int]) -> Pwm:
    """The PWM clock is DCLK x r05 / (r04 x r06). A set that works has a zero among them."""
    above, below = registers.get(0x05, 0), registers.get(0x04, 0) * registers.get(0x06, 0)
    multiplier = Fraction(above, below) if above and below else None
    return _icnd1065l(registers)._replace(multiplier=multiplier)


def _fm6373(registers: Mapping[int, int]) -> Pwm:
    """Until they are set, its registers are taken as the captured card's."""
    return _chipone({0x04: 0x02, 0x05: 0x08, 0x06: 0x02, 0x07: 0x20, **registers})


_PACES: tuple[_Pace, ...] = ("once", "free", "free", "repeated")


def _depuw(registers: Mapping[int, int]) -> Pwm:
    length, dark, clock, mode = map(registers.get, (0x04, 0x05, 0x06, MODE_REGISTER))
    return Pwm(
        counts=None if length is None else 4 * ((length & 0x7F) + 1),
        sweeps=_sweeps(registers),
        multiplier=None if clock is None else Fraction((clock & 7) + 1),
        blanking=None if dark is None else (2 * ((dark >> 4) + 1), 2 * ((dark & 15) + 1)),
        pace="unknown" if mode is None else _PACES[mode >> 6],
    )


_COMMANDS = {1: "DATA", 3: "VSYNC", 5: "WRITE", 14: "PREACTIVE"}
_ENABLED = _COMMANDS | {11: "OUTPUTS_ON"}

_ICND2055 = ChipSheet(
    commands=_ENABLED | {12: "OUTPUTS_OFF"},
    pwm=_chipone,
    pwm_registers=(0x03, 0x04, 0x05, 0x06, 0x07),
    top_mhz=16,
)
_DP3264S = ChipSheet(
    commands=_COMMANDS,
    pwm=_depuw,
    pwm_registers=(0x03, 0x04, 0x05, 0x06, MODE_REGISTER),
    keyed=False,
    needs_enable=False,
    most_levels=1 << 14,
    top_mhz=25,
)

SHEETS = {
    "fm6373": replace(
        _ICND2055,
        commands=_ENABLED,
        pwm=_fm6373,
        top_mhz=10.4,
        faults=("no-long-pulse", "vsync-mid-sweep"),
    ),
    "icnd2055": _ICND2055,
    "icn2065": _ICND2055,
    "icnd1065l": replace(
        _ICND2055,
        pwm=_icnd1065l,
        pwm_registers=(0x03, 0x07),
        vsync_rewinds=True,
        gray_bits=12,
        gray_settled=False,
        top_mhz=10,
    ),
    "sm16380sh": ChipSheet(
        commands=_ENABLED,
        extra_writes=(0xF0,),
        needs_enable=False,
        long_pulses=(10, 12),
        gray_settled=False,
        top_mhz=10,
    ),
    "dp3264s": _DP3264S,
    "dp3265s": _DP3264S,
    "dp3364s": replace(
        _DP3264S,
        # The command for single edges spans 15 edges of DCLK, of which 7 or 8 rise.
        commands=_COMMANDS | {2: "DOUBLE_EDGE", 7: "SINGLE_EDGE", 8: "SINGLE_EDGE"},
        most_counts=128,
        limits=SerialLimits(dclk_period=40 * NS),
    ),
}
