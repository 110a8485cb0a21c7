"""Finds a panel's pins among a user's signals and simulation ports."""

from collections.abc import Collection, Mapping
from numbers import Real
from typing import NamedTuple, Protocol

from amaranth.hdl import Value, ValueLike
from amaranth.lib import io

from ledscan.lib.arguments import expect
from ledscan.lib.target import Pin

from ...parts.hookup import Hookup

__all__ = ["Port", "check_clock", "find_ports"]


class Connector(Protocol):
    """The pins that a virtual panel has."""

    pins: dict[str, int]
    optional_pins: tuple[str, ...]
    hookup: Hookup

    def tie_off(self, pins: Collection[str]) -> None: ...


class Port(NamedTuple):
    """A pin of the design, and the value that has its level."""

    pin: Pin
    value: Value


def check_clock(name: str, clock_hz: float) -> None:
    expect(name, clock_hz, Real, "give the clock's frequency in hertz, such as 48e6")
    if not 1e3 <= clock_hz <= 1e10:
        raise ValueError(f"{name} = {clock_hz!r}: give the frequency in hertz, such as 48e6")


def find_ports(panel: Connector, bundle: object, named: Mapping[str, object]) -> dict[str, Port]:
    """The design's outputs to the panel and its inputs from it. Absent optional pins are tied off.

    ``bundle`` has pins as attributes or as keys, and ``named`` goes before it.
    """
    pinout = panel.hookup.pinout
    known = [*panel.pins, pinout.sout, *pinout.flags]
    if isinstance(bundle, Mapping):
        given = {**bundle, **named}
    else:
        given = {name: getattr(bundle, name) for name in known if hasattr(bundle, name)} | {**named}
    if unknown := given.keys() - set(known):
        raise TypeError(f"the panel has no pin {min(unknown)}; it has {', '.join(known)}")
    ports = {}
    for name in known:
        if name in given:
            ports[name] = _port(name, given[name], panel.pins.get(name))
        elif name in panel.pins and name not in panel.optional_pins:
            raise TypeError(f"the panel needs the pin {name}: pass {name}=<your signal>")
    panel.tie_off(set(panel.optional_pins) - ports.keys())
    return ports


def _port(name: str, given: object, width: int | None) -> Port:
    """``width`` is what the panel takes, or ``None`` for a pin that the panel drives."""
    value = _level(name, given, output=width is not None)
    if width is None:
        return Port(Pin(name, "i", name, len(value)), value)
    ddr = name.endswith("clk") and len(value) == 2
    if len(value) != width and not ddr:
        raise ValueError(f"{name} must be {width} bits wide for this panel, not {len(value)}")
    return Port(Pin(name, "o", name, width, ddr), value.as_unsigned())


def _level(name: str, given: object, *, output: bool) -> Value:
    """A simulation port stands for the pad: its inversion is applied, and it is low if undriven."""
    if not isinstance(given, io.SimulationPort):
        if isinstance(given, int) or not isinstance(given, ValueLike):
            expect(name, given, (Value, io.SimulationPort), "pass a signal of your design")
        return Value.cast(given)
    if given.direction is (io.Direction.Input if output else io.Direction.Output):
        wanted = "o" if output else "i"
        raise ValueError(f'{name} needs a port of direction "{wanted}" or "io", not {given!r}')
    return given.o & given.oe if output else given.i
