"""What the TLC5902 and TLC5911 have in common: the counters and their protection."""

from abc import abstractmethod

import numpy as np

from ..parts.edges import Edges
from ..parts.latched.chains import Registers, Wiring
from ..parts.latched.pins import Change, Clock, Controls
from ..parts.latched.pwm import Bools, Run
from ..parts.latched.registers import FarEnd, Register
from ..parts.model import Exposure
from ..parts.timing import Timing
from ..trace import Chunk, Ints
from .options import Options
from .ports import Ports
from .sheets import Sheet
from .watchdog import Watchdog

__all__ = ["Core"]


class Core(Ports):
    """A subclass makes its registers in ``_power_up``, before it calls this one's."""

    _bc: Register
    _settings: tuple[Register, ...]
    _DEFAULT_BC: int

    def __init__(
        self,
        wiring: Wiring,
        options: Options | None,
        sheet: Sheet,
        watchdog_pf: float | None,
        *,
        ports: int = 1,
        dpol: bool = True,
        gspol: bool = True,
        more_pins: tuple[str, ...] = (),
    ) -> None:
        super().__init__(wiring, options or Options(), sheet, ports=ports, rising=dpol)
        latches = [port.latch for port in self._ports]
        low = ["rsel", sheet.enable, sheet.trigger.pin, *latches, *more_pins]
        self._levels = dict.fromkeys(low, 0) | {"blank": 1, sheet.ts_ena: 1}
        self._controls = Controls(self._levels, strobes=latches)
        self._timing = Timing(self.log, sheet.limits)
        self._gsclk = Clock(self.log, sheet.gsclk, inverted=not gspol)
        trigger = Clock(self.log, sheet.trigger)
        self._clocks = (self._gsclk, trigger, *(port.clock for port in self._ports))
        self._buses = [port.data for port in self._ports]
        self._watchdog = Watchdog(sheet, self.options, watchdog_pf)
        self._woken = False
        self._power_up(stayed_powered=self.options.stayed_powered)

    def feed(self, chunk: Chunk) -> list[Exposure]:
        if not self._woken:
            starts = [int(times[0]) for times, _ in chunk.pins.values() if len(times)]
            self._woken = bool(starts)
            if starts and not self._watchdog.expired:
                self._watchdog.feed(min(starts))
        return super().feed(chunk)

    def registers(self, chain: int, chip: int) -> Registers:
        """``divider`` is the ratio, which is one more than its field."""
        if not self._bc.known:
            return {"bc": None}
        word = self._bc.values[chain, chip, 0]
        current, divider = self._fields(word)
        return {"bc": {"word": int(word), "current": int(current), "divider": int(divider)}}

    def has_current(self) -> bool:
        """BC cannot take all current away."""
        return True

    def preset(self, dc: Ints | int | None = None, bc: Ints | int | None = None) -> None:
        """Set registers without the pins, and regard start-up as over."""
        if dc is not None:
            raise ValueError(f"the {type(self).__name__} has no DC, so dc must be None, not {dc!r}")
        if bc is not None:
            self._bc.preset(np.asarray(bc)[..., None], (1 << self._width) - 1)
        elif not self._bc.known:
            self._bc.values = np.full_like(self._bc.values, self._DEFAULT_BC)
        self._skip_start_up()
        self._watchdog.feed(self._now if self._woken else None)

    @staticmethod
    @abstractmethod
    def _fields(word: Ints) -> tuple[Ints, Ints]:
        """The current setting and the division ratio in a BC word."""

    def _power_up(self, *, stayed_powered: bool) -> None:
        self._overheated: Bools = np.zeros((self.chains, self.chips), bool)
        self._armed = False
        self._watchdog.feed(self._now if self._woken else None)
        if stayed_powered:
            self._watchdog.expire()
        shown = self._target(self._a) or self._gs
        delay_ps = self._sheet.dout_delays[self.options.sout_delay]
        self._far_end = FarEnd(int(shown.shift.stages[0]), delay_ps)

    @property
    def _shut_down(self) -> bool:
        return self._watchdog.expired or bool(self._overheated.any())

    def _feel(self, time_ps: int) -> None:
        if self._hot:
            hot = self._hot(time_ps)
            if self._levels[self._sheet.ts_ena] and hot.any():
                self._overheated |= hot
                if self._run:
                    self._run.shut_down(self._overheated)

    def _advance(self, until_ps: int) -> None:
        self._take_data(until_ps)
        self._take_gsclk(self._gsclk.take(until_ps), until_ps)

    def _take_gsclk(self, gsclk: Edges | None, until_ps: int) -> None:
        """The first valid edge after BLANK falls arms the counter, which counts the other kind."""
        if not gsclk or self._levels["blank"]:
            return
        counted = gsclk.falls if self._armed or gsclk.rise_first else gsclk.falls[1:]
        if len(valid := gsclk.rises):
            self._timing.mark("gsclk edge", int(valid[0]), int(valid[-1]))
            self._armed = True
        self._count(counted)

    def _next_stop(self) -> int:
        return min(self._watchdog.deadline_ps, self._next_open_shift())

    def _stop(self, time_ps: int) -> None:
        self._feel(time_ps)
        if time_ps == self._watchdog.deadline_ps:
            self._watchdog.expire()
            if self._run:
                self._judge_watchdog(self._run, time_ps)
        self._take_data(time_ps + 1)

    def _change(self, change: Change) -> None:
        time_ps, _, pin, level, edge = change
        if pin == "blank":
            self._armed = False
        elif pin == self._sheet.trigger.pin:
            if edge:
                self._watchdog.feed(time_ps)
        elif pin == self._sheet.ts_ena:
            self._overheated &= bool(level)
            self._feel(time_ps)
        else:
            self._change_ports(change)

    def _begin(self, time_ps: int) -> Run:
        self._judge_use(time_ps, self._gs, *self._settings)
        _, dividers = self._fields(self._bc.values)
        late = self.options.divider_start == "last"
        run = Run(self._sheet.outputs, self._gs.values, dividers, late=late)
        self._judge_watchdog(run, time_ps)
        if self._overheated.any():
            run.shut_down(self._overheated)
        return run

    def _judge_watchdog(self, run: Run, time_ps: int) -> None:
        if self._watchdog.expired and run.lit:
            self._watchdog.report(self.log, time_ps)
            run.shut_down(True)
