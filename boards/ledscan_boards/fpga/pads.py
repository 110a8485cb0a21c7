"""Registered pads for a controller in a design of your own."""

from collections.abc import Mapping
from typing import Any

from amaranth import Cat, DomainRenamer, Elaboratable, Module, Signal, Value

from ledscan import Controller, Driver
from ledscan.lib.target import Pin

from . import ecp5, ice40
from .devices import find_device

__all__ = ["CELLS", "Pads", "pad"]

CELLS: dict[str, Any] = {"ice40": ice40, "ecp5": ecp5}


def pad(
    cells: Any, pin: Pin, port: Value, bit: int, ball: Any, *, invert: bool, running: Value
) -> Module:
    """Joins one bit of a pin's port to a ball. ``running``: the pad's stages are filled."""
    idle = pin.idle ^ invert
    samples = Cat(Value.cast(port)[bit :: pin.width])
    if pin.direction == "i":
        m, levels = Module(), Signal(len(samples))
        m.submodules.pad = cells.input_pad(ball, levels, pull=idle)
        m.d.comb += samples.eq(~levels if invert else levels)
        return m
    # Pad registers wake up low, so a pin that idles high is left to its pull-up at first.
    return cells.output_pad(ball, ~samples if invert else samples, enable=running if idle else None)


class Pads(Elaboratable):
    """Gives all of a controller's pins the same latency, on an iCE40 or ECP5 platform.

    ``ports`` has a port from ``platform.request(..., dir="-")`` for each of the controller's pins,
    as a mapping or as attributes. A pin that never changes may be left out and tied on the board.
    """

    def __init__(self, controller: Controller | Driver, ports: Any) -> None:
        self._controller, self._ports = controller, {}
        for pin in controller.plan.driver.pins:
            port = (
                ports.get(pin.name)
                if isinstance(ports, Mapping)
                else getattr(ports, pin.name, None)
            )
            if port is None and pin.constant:
                continue
            if port is None or not hasattr(port, "io") or len(port) != pin.width:
                raise ValueError(
                    f"{pin.name} needs a port of {pin.width} bits, from "
                    f'platform.request(..., dir="-"), not {port!r}'
                )
            self._ports[pin] = port

    def elaborate(self, platform: Any) -> Any:
        device = find_device(getattr(platform, "device", ""))
        if device is None:
            raise ValueError(f"Pads needs an iCE40 or ECP5 platform, not {platform!r}")
        m, cells = Module(), CELLS[device.family.name]
        awake = Signal(4, reset_less=True)
        m.d.sync += awake.eq(awake << 1 | 1)
        for pin, port in self._ports.items():
            signal = getattr(self._controller.pins, pin.name)
            for bit, invert in enumerate(port.invert):
                m.submodules[f"{pin.name}_{bit}"] = pad(
                    cells, pin, signal, bit, port.io[bit], invert=invert, running=awake[-1]
                )
        return DomainRenamer(self._controller.domain)(m)
