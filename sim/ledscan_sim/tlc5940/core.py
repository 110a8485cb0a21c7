"""What the TLC5940 and TLC5941 have in common: all but the EEPROM and the start-up order."""

from functools import partial
from typing import Literal

import numpy as np

from ..parts.edges import LONG_AGO
from ..parts.latched.chains import Chains, Registers, Wiring
from ..parts.latched.pins import Change, Clock, Controls, Data
from ..parts.latched.pwm import OUTPUTS, Bools, Run
from ..parts.latched.registers import FarEnd, Register, ShiftRegister
from ..parts.model import SoutForecast
from ..parts.timing import NEVER, Timing, at_least
from ..trace import Ints
from . import limits, words
from .options import Options
from .words import DC_BITS, DC_DEPTH, DC_TOP, GS_BITS, GS_DEPTH

__all__ = ["Core"]

# Why the next SCLK is the extra one: the mode is undefined at power-up, the figures draw it after
# every GS latch, or the text demands it after the first GS latch that follows DC.
_Extra = Literal["power-up", "drawn", "demanded"]


class Core(Chains):
    options: Options
    _extra: _Extra | None

    def __init__(
        self, wiring: Wiring, options: Options | None, mode_pin: str, **more_pins: int
    ) -> None:
        super().__init__(wiring, options or Options(), width=1)
        self._mode_pin = mode_pin
        self._levels = {"xlat": 0, "blank": 1, mode_pin: 0, **more_pins}
        self._controls = Controls(self._levels, strobes=("xlat", "dcprg"))
        self._timing = Timing(self.log, limits.control_limits(mode_pin))
        self._sclk, self._gsclk = Clock(self.log, limits.SCLK), Clock(self.log, limits.GSCLK)
        self._sin = Data(self.log, limits.SIN, chained=self.chips > 1)
        self._clocks, self._buses = (self._sclk, self._gsclk), (self._sin,)
        self._too_hot: Bools = np.zeros((self.chains, self.chips), bool)
        self._watch_sin_from_ps = NEVER
        self._power_up(stayed_powered=self.options.stayed_powered)

    def sout(self) -> SoutForecast:
        upcoming = self._shift.stages[1:]
        if self._extra and not self._dc_mode:
            # The status may change before the extra clock, so the engine must ask again then.
            upcoming = (self._status(self._now) if self._sampled is None else self._sampled)[:1]
        elif self._skips_sin:
            upcoming = self._shift.stages
        return self._far_end.forecast(self._now, upcoming, edge=1)

    def flags(self) -> dict[str, int]:
        """XERR of all chips, wired together, at the end of the last chunk."""
        return {"xerr": int(not (self._too_hot.any() or self._flags_open_led()))}

    def registers(self, chain: int, chip: int) -> Registers:
        return {"dc": self._dc.of(chain, chip)}

    def has_current(self) -> bool:
        """False if the dot correction in use is known to be 0 for every output."""
        return not self._dc_in_use.known or bool(self._dc_in_use.values.any())

    def preset(self, dc: Ints | int | None = None, bc: Ints | int | None = None) -> None:
        """Set DC without the pins, and regard start-up as over."""
        if bc is not None:
            raise ValueError(f"the {type(self).__name__} has no BC, so bc must be None, not {bc!r}")
        if dc is not None:
            self._dc.preset(dc, DC_TOP)
        self._skip_start_up()
        self._extra, self._after_dc, self._spare = None, False, 0

    def _power_up(self, *, stayed_powered: bool) -> None:
        stages = partial(self._stages, bits=1, random=stayed_powered)
        self._shift, self._dc_mode = ShiftRegister(stages(GS_DEPTH)), False
        gs, dc = (partial(words.decode, chains=self.chains, bits=n) for n in (GS_BITS, DC_BITS))
        self._gs = Register("GS", self._shift, gs, gs(stages(GS_DEPTH)))
        self._dc = Register("DC", self._shift, dc, dc(stages(DC_DEPTH)))
        self._reserved = self._random.integers(2, size=(self.chains, self.chips, GS_DEPTH))
        self._reserved *= self.options.reserved_bits == "random"
        self._extra = "drawn" if stayed_powered else None
        self._sampled: Ints | None = None
        self._after_dc, self._spare = False, 0
        self._follow_mode()
        delay_ps = limits.SOUT_DELAYS[self.options.sout_delay]
        self._far_end = FarEnd(int(self._shift.stages[0]), delay_ps)

    @property
    def _selected(self) -> Register:
        return self._dc if self._dc_mode else self._gs

    @property
    def _dc_in_use(self) -> Register:
        return self._dc

    @property
    def _extra_next(self) -> bool:
        return self._extra is not None and not (self._extra == "power-up" and self._dc_mode)

    @property
    def _skips_sin(self) -> bool:
        return self._extra_next and self.options.extra_sclk == "ignores-sin"

    def _feel(self, time_ps: int) -> None:
        if self._hot:
            self._too_hot = self._hot(time_ps)

    def _advance(self, until_ps: int) -> None:
        self._take_sclk(until_ps)
        gsclk = self._gsclk.take(until_ps)
        if gsclk and not self._levels["blank"] and len(rises := gsclk.rises):
            self._timing.mark("gsclk rise", int(rises[0]), int(rises[-1]))
            self._count(rises)
        if self._watch_sin_from_ps < until_ps:
            if len(moved := self._sin.changes(self._watch_sin_from_ps, until_ps)):
                message = "SIN changes while XLAT is high in DC mode"
                self.log.add("sin-in-latch", moved[0], message, count=len(moved))
            self._watch_sin_from_ps = until_ps

    def _next_stop(self) -> int:
        single = self._extra or (self._levels["xlat"] and not self._levels["blank"])
        return self._sclk.next_rise() if single else NEVER

    def _stop(self, time_ps: int) -> None:
        self._take_sclk(time_ps + 1)

    def _take_sclk(self, until_ps: int) -> None:
        if not (sclk := self._sclk.take(until_ps)):
            return
        if len(falls := sclk.falls):
            self._timing.mark("sclk fall", int(falls[-1]))
        if len(rises := sclk.rises):
            self._timing.mark("sclk rise", int(rises[0]), int(rises[-1]))
            self._clock_in(rises)

    def _clock_in(self, rises: Ints) -> None:
        levels = self._sin.sample(rises)
        if self._extra_next:
            self._take_extra(rises, levels)
        else:
            self._far_end.send_all(rises, self._shift.shift(rises, levels))
        self._extra = self._sampled = None
        if self._levels["xlat"]:
            message = "SCLK rises while XLAT is high"
            self.log.add("sclk-in-latch", rises[0], message, count=len(rises))
            self._write(self._selected, int(rises[-1]))

    def _take_extra(self, rise: Ints, level: Ints) -> None:
        time_ps, shift, skips = int(rise[0]), self._shift, self._skips_sin
        self._spare = int(skips or self._extra == "demanded")
        if skips:
            shift.count(rise)
        else:
            shift.shift(rise, level)
        if not self._dc_mode:
            stages = self._status(time_ps) if self._sampled is None else self._sampled
            if not skips:
                stages[GS_DEPTH - 1 :: GS_DEPTH] = shift.stages[GS_DEPTH - 1 :: GS_DEPTH]
            shift.stages = stages
        self._far_end.send(time_ps, int(shift.stages[0]))

    def _status(self, time_ps: int) -> Ints:
        lod = np.zeros((self.chains, self.chips, OUTPUTS), bool)
        if self._run and self._open_leds and (seen := self._run.sensed(time_ps) > time_ps).any():
            lod = seen & self._open_leds(time_ps)
        # Before the first chunk there is no instant to ask about.
        if time_ps != LONG_AGO:
            self._feel(time_ps)
        return words.status(lod, self._too_hot, self._dc_in_use.values, self._reserved)

    def _change(self, change: Change) -> None:
        time_ps, _, pin, level, edge = change
        if pin == "blank":
            # Control pins change first, but this rise had no hold time.
            if level and self._gsclk.next_rise() == time_ps:
                self._timing.mark("gsclk rise", time_ps)
            return
        if pin == "xlat" and not level:
            self._latch(time_ps)
        elif pin == "xlat":
            if edge and self._sclk.high_before(time_ps):
                self._timing.mark("sclk fall", time_ps)
            self._write(self._selected, time_ps)
        elif self._follow_mode():
            self._far_end.send(time_ps, int(self._shift.stages[0]))
            if self._levels["xlat"]:
                self.log.add("mode-in-latch", time_ps, "the mode changes while XLAT is high")
                self._write(self._selected, time_ps)
        self._watch_sin_from_ps = time_ps + 1 if self._levels["xlat"] and self._dc_mode else NEVER

    def _follow_mode(self) -> bool:
        """Give the shift register the length that the pins ask for; return whether it changed."""
        dc_mode = bool(self._levels[self._mode_pin] or self._levels.get("vprg_22v"))
        if dc_mode == self._dc_mode:
            return False
        stages = self._shift.stages.reshape(self.chips, -1)
        if dc_mode:
            self._unused, stages = stages[:, :DC_DEPTH], stages[:, DC_DEPTH:]
        else:
            stages = np.hstack((self._unused, stages))
        self._shift.replace(stages.ravel())
        self._dc_mode, self._spare = dc_mode, 0
        return True

    def _latch(self, time_ps: int) -> None:
        self._close(self._selected, time_ps, spare=self._spare)
        self._spare = 0
        if self._dc_mode:
            self._after_dc = True
            return
        if self._run and self._run.lit:
            what = "the first GSCLK rise to the XLAT fall that samples open LEDs"
            at_least(self.log, "tSULOD", what, self._run.start_ps, time_ps, limits.T_SU_LOD)
        # The text has the status replace the data at once, so it cannot be latched twice.
        self._shift.whole = False
        self._extra = "demanded" if self._after_dc or self._extra == "demanded" else "drawn"
        self._after_dc = False
        if self.options.status_sample == "xlat":
            self._sampled = self._status(time_ps)

    def _begin(self, time_ps: int) -> Run:
        self._judge_use(time_ps, self._gs, self._dc_in_use)
        return Run(limits.DRIVERS, self._gs.values)
