"""A design on a board: clock, reset and pads."""

from collections.abc import Sequence
from fractions import Fraction
from math import ceil
from typing import Any, Protocol

from amaranth import Cat, ClockDomain, Elaboratable, Module, Signal, Value
from amaranth.build import Attrs, Pins, Resource
from amaranth.lib import io, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ledscan.target import Pin

from . import ecp5, ice40
from .board import Board
from .pins import Assignment, assign_pins
from .pll import MHZ, PllSetting

__all__ = ["Top"]


class _Cells(Protocol):
    """What the module of each family provides."""

    RESET_US: int

    def attributes(self, pull: int) -> dict[str, str]: ...
    def pll(self, setting: PllSetting, pad: Any, clock: Any, locked: Any) -> Module: ...
    def output_pad(self, pad: Any, samples: Any, *, enable: Any | None) -> Module: ...
    def input_pad(self, pad: Any, samples: Any, *, pull: int) -> Module: ...


_CELLS: dict[str, _Cells] = {"ice40": ice40, "ecp5": ecp5}


class Top(Elaboratable):
    """Runs ``design`` from the PLL and joins its ports to pads, on ``board.new_platform()``.

    Parameters
    ----------
    design
        A component in the domain ``sync``, with a port for each of ``pins``.
    clock_hz
        A frequency that the board's PLL makes exactly.
    """

    def __init__(
        self,
        board: Board,
        design: wiring.Component,
        *,
        pins: Sequence[Pin],
        clock_hz: Fraction | int,
    ) -> None:
        for pin in pins:
            _check_port(design, pin)
        self._design = design
        self._cells = _CELLS[board.device.family.name]
        self._setting = board.pll_setting(clock_hz)
        self._assignments = assign_pins(board, pins)
        self._held_high = board.layout.held_high

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.design = self._design

        m.domains.sync = sync = ClockDomain()
        sync.clk.name = "core_clk"
        locked = Signal()
        # The request constrains the oscillator, and nextpnr carries that through the PLL. A
        # constraint on the core clock's own net would be dropped when Yosys renames the net.
        oscillator = platform.request(platform.default_clk, dir="-")
        m.submodules.pll = self._cells.pll(self._setting, oscillator.io, sync.clk, locked)

        cycles = ceil(self._setting.output_hz * self._cells.RESET_US / MHZ)
        m.submodules.start_up = start_up = _StartUp(cycles=cycles)
        m.d.comb += [start_up.locked.eq(locked), sync.rst.eq(~start_up.done)]

        for assignment in self._assignments:
            m.submodules[f"pad_{assignment.signal}"] = self._pad(
                platform, assignment, start_up.done
            )
        for ball in self._held_high:
            port = self._request(platform, f"high_{ball}", ball, "o", pull=1)
            m.submodules[f"high_{ball}"] = buffer = io.Buffer("o", port)
            m.d.comb += buffer.o.eq(1)
        return m

    def _pad(self, platform: Any, assignment: Assignment, running: Signal) -> Module:
        pin = assignment.pin
        idle = pin.idle ^ assignment.invert
        pad = self._request(platform, assignment.signal, assignment.ball, pin.direction, idle).io
        samples = Cat(Value.cast(getattr(self._design, pin.name))[assignment.bit :: pin.width])
        if pin.direction == "i":
            return self._cells.input_pad(pad, samples, pull=idle)
        # Pad registers wake up low, so a pin that idles high is left to its pull-up through reset.
        return self._cells.output_pad(
            pad, ~samples if assignment.invert else samples, enable=running if idle else None
        )

    def _request(self, platform: Any, name: str, ball: str, direction: str, pull: int) -> Any:
        attrs = Attrs(**self._cells.attributes(pull))
        platform.add_resources([Resource(f"pad_{name}", 0, Pins(ball, dir=direction), attrs)])
        return platform.request(f"pad_{name}", dir="-")


class _StartUp(wiring.Component):
    """Raises ``done`` once the asynchronous ``locked`` has been high for at least ``cycles``."""

    def __init__(self, *, cycles: int) -> None:
        self._cycles = cycles
        super().__init__({"locked": In(1), "done": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        locked = Signal()
        m.submodules.synchronizer = FFSynchronizer(self.locked, locked)

        # Rounded up to a power of two, the count needs no comparator.
        count = Signal(ceil_log2(self._cycles) + 1, reset_less=True)
        m.d.comb += self.done.eq(count[-1])
        with m.If(~locked):
            m.d.sync += count.eq(0)
        with m.Elif(~self.done):
            m.d.sync += count.eq(count + 1)
        return m


def _check_port(design: wiring.Component, pin: Pin) -> None:
    width = pin.width * (2 if pin.ddr else 1)
    flow = In if pin.direction == "i" else Out
    member = dict(design.signature.members).get(pin.name)
    if width and not (
        member is not None
        and member.is_port
        and member.flow == flow
        and len(Value.cast(getattr(design, pin.name))) == width
    ):
        raise ValueError(f"The design's port {pin.name!r} must be {flow(width)!r}, not {member!r}")
