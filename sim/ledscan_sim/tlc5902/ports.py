"""The data side: input ports, and the registers that RSEL connects them to."""

from abc import abstractmethod

import numpy as np

from ..parts.latched.chains import Chains, Wiring
from ..parts.latched.pins import Change, Clock, Data
from ..parts.latched.pwm import OUTPUTS
from ..parts.latched.registers import FarEnd, Register, ShiftRegister, unpack
from ..parts.model import SoutForecast
from ..parts.timing import NEVER
from ..parts.violations import ViolationLog
from ..trace import Ints
from .options import Options
from .sheets import PortSheet, Sheet

__all__ = ["Port", "Ports"]

# How far a forecast reaches while DOUT cannot move.
_IDLE_CLOCKS = 4096


class Port:
    def __init__(self, log: ViolationLog, sheet: PortSheet, chips: int, inverted: bool) -> None:
        self.latch, self.pin = sheet.latch, sheet.data.clock
        self.clock = Clock(log, sheet.cascade if chips > 1 else sheet.single, inverted=inverted)
        self.data = Data(log, sheet.data, chained=chips > 1)


class Ports(Chains):
    """``ports`` is how many ports are wired; ``rising`` tells port A's valid edge."""

    options: Options
    _far_end: FarEnd

    def __init__(
        self, wiring: Wiring, options: Options, sheet: Sheet, *, ports: int, rising: bool
    ) -> None:
        super().__init__(wiring, options, sheet.width)
        self._sheet, self._edge = sheet, int(rising)
        self._ports = [
            Port(self.log, port, self.chips, inverted=not (rising or index))
            for index, port in enumerate(sheet.ports[:ports])
        ]
        self._a = self._ports[0]

    def sout(self) -> SoutForecast:
        register = self._target(self._a)
        if register is None or self._levels[self._sheet.enable]:
            upcoming = np.full(_IDLE_CLOCKS, self._far_end.last)
        elif len(register.shift.stages) > 1:
            upcoming = register.shift.stages[1:]
        else:
            # One stage passes on what DIN will be. The engine must ask again after that edge.
            upcoming = self._fit(self._a, register, np.array([self._a.data.level]))
        return self._far_end.forecast(self._now, upcoming, self._edge)

    @abstractmethod
    def _target(self, port: Port) -> Register | None:
        """The register that RSEL connects to a port."""

    def _fit(self, port: Port, register: Register, levels: Ints) -> Ints:
        """A port's levels as the register's stages hold them."""
        return levels

    def _register(
        self, name: str, depth: int, bits: int, *, random: bool, held_at: int | None = None
    ) -> Register:
        def decode(stages: Ints) -> Ints:
            words = unpack(stages[::-1], self.chains, self._width)
            by_chip = words.reshape(self.chains, self.chips, depth)
            return by_chip.repeat(2, axis=2) if 2 * depth == OUTPUTS else by_chip

        shifted, latched = (self._stages(depth, bits, random=random) for _ in range(2))
        register = Register(name, ShiftRegister(shifted), decode, decode(latched))
        if held_at is not None:
            register.preset(held_at, held_at)
            register.writable = False
        return register

    def _enabled(self, port: Port) -> bool:
        return port is not self._a or not self._levels[self._sheet.enable]

    def _next_open_shift(self) -> int:
        """With a latch open, each shift that can meet light takes effect at its own time."""
        opened = (port for port in self._ports if self._levels[port.latch])
        next_ps = min((port.clock.next_rise() for port in opened), default=NEVER)
        if next_ps < NEVER and self._levels["blank"] and next_ps >= self._dark_ps():
            return NEVER
        return next_ps

    def _take_data(self, until_ps: int) -> None:
        for port in self._ports:
            if (taken := port.clock.take(until_ps)) and len(edges := taken.rises):
                first_ps, last_ps = int(edges[0]), int(edges[-1])
                self._timing.mark(f"{port.pin} edge", first_ps, last_ps)
                if self._enabled(port) and (register := self._reach(port, first_ps, len(edges))):
                    self._timing.mark(f"{port.pin} shift", first_ps, last_ps)
                    self._shift(port, register, edges, port.data.sample(edges))

    def _reach(self, port: Port, time_ps: int, count: int = 1) -> Register | None:
        """As :meth:`_target`, for ``count`` edges that use the port."""
        return self._target(port)

    def _shift(self, port: Port, register: Register, edges: Ints, levels: Ints) -> None:
        far = register.shift.shift(edges, self._fit(port, register, levels))
        if port is self._a:
            self._far_end.send_all(edges, far)
        if self._levels[port.latch]:
            self._pass(register, int(edges[-1]))

    def _pass(self, register: Register, time_ps: int) -> None:
        if register is not self._gs and register.writable and time_ps < (dark := self._dark_ps()):
            message = f"{register.name} is latched while outputs are on"
            if dark < NEVER:
                early_ns = (dark - time_ps) / 1000
                message = f"{register.name} is latched {early_ns:g} ns before all outputs are off"
            self.log.add(f"{register.name.lower()}-lit", time_ps, message)
        self._write(register, time_ps)

    def _change_ports(self, change: Change) -> None:
        time_ps, _, pin, level, edge = change
        if pin == "rsel":
            self._select(time_ps, edge)
        elif pin == self._sheet.enable and edge and not level:
            self._enable(time_ps)
        for port in self._ports:
            if pin != port.latch:
                continue
            if level and (register := self._reach(port, time_ps)):
                self._pass(register, time_ps)
            elif not level and (register := self._target(port)):
                self._close(register, time_ps)

    def _enable(self, time_ps: int) -> None:
        """Port A's clock is let in."""

    def _away_from_rest(self, time_ps: int) -> bool:
        clock = self._a.clock
        return clock.high_before(time_ps) and clock.next_fall() != time_ps

    def _select(self, time_ps: int, edge: bool) -> None:
        if edge and self._enabled(self._a) and self._away_from_rest(time_ps):
            self.log.add("rsel-in-clock", time_ps, "RSEL changes in the middle of a DCLK pulse")
        if shown := self._target(self._a):
            self._far_end.send(time_ps, int(shown.shift.stages[0]))
        for port in self._ports:
            if self._levels[port.latch]:
                message = f"RSEL changes while {port.latch.upper()} is high"
                self.log.add("rsel-in-latch", time_ps, message)
                if register := self._target(port):
                    self._pass(register, time_ps)
