"""The frame of a model: it walks through a chunk, and joins the latches to the outputs."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import Required, TypedDict

import numpy as np

from ...trace import Chunk, Ints
from ..edges import LONG_AGO
from ..model import Exposure, Latch
from ..timing import Timing
from ..violations import ViolationLog
from .options import SharedOptions
from .pins import Change, Clock, Controls, Data
from .pwm import Bools, Run
from .registers import Register, pack

__all__ = ["Chains", "Registers", "Wiring"]

Registers = dict[str, dict[str, int] | list[int] | None]
_BUS_BITS = 64


class Wiring(TypedDict, total=False):
    """The keywords that every model takes. Chip 0 is nearest the controller.

    Attributes
    ----------
    open_leds, hot
        Given a time, say which outputs ``[chain, chip, output]`` have no working LED, and which
        chips ``[chain, chip]`` are over temperature.
    on_command
        Called at the end of each latch or EEPROM pulse.
    """

    chips: Required[int]
    chains: int
    log: ViolationLog | None
    open_leds: Callable[[int], Bools] | None
    hot: Callable[[int], Bools] | None
    on_command: Callable[[Latch], object] | None


class Chains(ABC):
    """Parallel chains that share all pins but the data pins, which have ``width`` bits a chain."""

    options: SharedOptions
    _levels: dict[str, int]
    _controls: Controls
    _timing: Timing
    _clocks: Sequence[Clock]
    _buses: Sequence[Data]
    _gs: Register

    def __init__(self, wiring: Wiring, options: SharedOptions, width: int) -> None:
        if unknown := wiring.keys() - Wiring.__annotations__.keys():
            raise TypeError(f"{type(self).__name__} takes no keyword {min(unknown)!r}")
        self.chips, self.chains = wiring["chips"], wiring.get("chains", 1)
        if self.chips < 1:
            raise ValueError(f"chips must be at least 1, not {self.chips}")
        if not 1 <= self.chains <= _BUS_BITS // width:
            raise ValueError(f"chains must be 1 to {_BUS_BITS // width}, not {self.chains}")
        log = wiring.get("log")
        self.options, self.log = options, ViolationLog() if log is None else log
        self._open_leds, self._hot = wiring.get("open_leds"), wiring.get("hot")
        self._on_command = wiring.get("on_command") or (lambda latch: None)
        self._width, self._random = width, np.random.default_rng(options.seed)
        self._now = LONG_AGO
        self._run: Run | None = None
        self._blanked: tuple[Run, int] | None = None
        self._ended: list[Exposure] = []
        self._unshown = 0
        self._flagged_until_ps = LONG_AGO
        self._starting_up, self._mid_run, self._first_latch = True, False, True

    def feed(self, chunk: Chunk) -> list[Exposure]:
        """Take the next pin changes; return the exposures that ended, oldest first."""
        for clock in self._clocks:
            clock.load(chunk)
        for bus in self._buses:
            bus.load(chunk)
        for change in self._controls.changes(chunk):
            self._walk(change.time_ps)
            self._feel(change.time_ps)
            self._control(change)
        self._walk(chunk.end_ps + 1)
        self._feel(chunk.end_ps)
        self._now = chunk.end_ps
        for bus in self._buses:
            bus.judge()
        ended, self._ended = self._ended, []
        return ended

    def finish(self) -> list[Exposure]:
        """End the run; return any exposure that was under way."""
        self._end_run(None)
        ended, self._ended = self._ended, []
        return ended

    def power_cycle(self) -> None:
        """Return to the power-up state at the end of the last chunk."""
        self._end_run(None)
        self._blanked = None
        self._flagged_until_ps = LONG_AGO
        self._starting_up, self._mid_run, self._first_latch = True, False, True
        self._power_up(stayed_powered=False)

    @abstractmethod
    def _power_up(self, *, stayed_powered: bool) -> None: ...

    @abstractmethod
    def _advance(self, until_ps: int) -> None:
        """Take the clock edges before an instant, in bulk."""

    @abstractmethod
    def _next_stop(self) -> int:
        """The next instant, other than a control pin's change, that bulk work must not pass."""

    @abstractmethod
    def _stop(self, time_ps: int) -> None: ...

    @abstractmethod
    def _feel(self, time_ps: int) -> None:
        """Look at the temperature."""

    @abstractmethod
    def _change(self, change: Change) -> None:
        """Act on a control pin, whose new level is in ``_levels`` already."""

    @abstractmethod
    def _begin(self, time_ps: int) -> Run:
        """The counters get their first edge."""

    def _walk(self, until_ps: int) -> None:
        while (stop_ps := self._next_stop()) < until_ps:
            self._advance(stop_ps)
            self._stop(stop_ps)
        self._advance(until_ps)

    def _control(self, change: Change) -> None:
        time_ps, _, pin, level, edge = change
        self._levels[pin] = level
        self._change(change)
        if pin == "blank" and level:
            self._end_run(time_ps)
        if edge:
            self._timing.mark(f"{pin} change", time_ps)
            self._timing.mark(f"{pin} rise" if level else f"{pin} fall", time_ps)

    def _count(self, edges: Ints) -> None:
        if len(edges):
            if self._run is None:
                self._starting_up = False
                self._run = self._begin(int(edges[0]))
            self._run.count(edges)

    def _end_run(self, blank_ps: int | None) -> None:
        if self._run:
            if blank_ps is not None and self.options.flag_release == "delayed":
                self._flagged_until_ps = max(self._flagged_until_ps, self._open_until(blank_ps - 1))
            self._ended += self._run.exposures(blank_ps)
            if blank_ps is not None:
                self._blanked = self._run, blank_ps
            self._run, self._unshown = None, 0

    @property
    def _lit(self) -> bool:
        return self._run is not None and self._run.lit

    def _dark_ps(self) -> int:
        """When all outputs are surely off, which is some time after the edge that ends them."""
        times = [LONG_AGO]
        if self._blanked:
            run, blank_ps = self._blanked
            times.append(run.dark_ps(blank_ps))
        if self._run:
            times.append(self._run.dark_ps())
        return max(times)

    def _open_until(self, time_ps: int) -> int:
        """Until when the open LEDs that are seen at an instant keep the flag low."""
        if not (self._run and self._open_leds):
            return LONG_AGO
        until = self._run.sensed(time_ps, delayed=self.options.flag_release == "delayed")
        if until.max() <= time_ps:
            return LONG_AGO
        return int(np.where(self._open_leds(time_ps), until, LONG_AGO).max())

    def _flags_open_led(self) -> bool:
        return self._flagged_until_ps > self._now or self._open_until(self._now) > self._now

    def _stages(self, depth: int, bits: int, *, random: bool) -> Ints:
        """What a shift register of ``depth`` stages a chip holds at power-up."""
        shape = self.chains, self.chips * depth
        if random or self.options.power_up == "random":
            return pack(self._random.integers(1 << bits, size=shape), self._width)
        level = (1 << bits) - 1 if self.options.power_up == "ones" else 0
        return pack(np.full(shape, level), self._width)

    def _write(self, register: Register, time_ps: int) -> None:
        """Let the shift register through an open latch."""
        if not register.writable:
            return
        values = register.decode(register.shift.stages)
        if register is self._gs and self._run and (values != register.values).any():
            if self._run.lit:
                self.log.add("gs-lit", time_ps, "new GS data is latched while outputs are on")
            self._run.reload(values)
        register.values, register.known, register.report = values, register.shift.known, None

    def _close(self, register: Register, time_ps: int, *, spare: int = 0) -> None:
        """End a latch pulse. The first ``spare`` clocks before it could not carry data."""
        shift, name = register.shift, register.name
        clocks, needed = shift.clocks, len(shift.stages) + spare
        excused, self._first_latch = self._mid_run and self._first_latch, False
        shift.whole = clocks >= needed or (shift.whole and not clocks) or excused
        if register.writable and not shift.whole:
            register.report = partial(
                self.log.add,
                "no-extra-sclk" if clocks >= len(shift.stages) else "short-latch",
                time_ps,
                f"{name} is latched after {clocks} clocks where the chain needs {needed}"
                + (", the extra one included" if spare else ""),
                measured=clocks,
                required=needed,
                unit="clocks",
            )
            # Before the first light, a bad write may be a dummy that a good one will replace.
            if not self._starting_up:
                self._report(register)
        if register is self._gs and self._run and self._run.spent:
            # One line may wait for the next BLANK pulse. A second replaces it unseen.
            self._unshown += 1
            if self._unshown > 1:
                message = "GS is latched again and again after the counter has stopped, BLANK low"
                self.log.add("no-restart", time_ps, message)
        shift.clocks = 0
        self._on_command(Latch(time_ps, name, clocks, shift.first_ps if clocks else time_ps))

    def _judge_use(self, time_ps: int, *registers: Register) -> None:
        """The outputs now depend on these registers."""
        for register in registers:
            self._report(register)
            if not (register.known or self._mid_run) and (
                not self._gs.known or self._gs.values.any()
            ):
                message = f"outputs turn on before {register.name} has been written"
                self.log.add(f"{register.name.lower()}-unknown", time_ps, message)

    def _report(self, register: Register) -> None:
        if register.report:
            register.report()
            register.report = None

    def _skip_start_up(self) -> None:
        self._starting_up, self._mid_run, self._first_latch = False, True, True
        self._gs.known, self._gs.report = True, None
