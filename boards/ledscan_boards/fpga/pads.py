"""Registered pads, for a board's design and for a controller in a design of your own.

Every pin passes through a register in its pad. All outputs then have the same latency and the same
clock-to-output time, which the plan's timing counts on.
"""

from collections.abc import Mapping

from amaranth.build import Platform
from amaranth.hdl import Cat, DomainRenamer, Elaboratable, IOValue, Module, Signal, Value
from amaranth.lib import io

from ledscan import Controller, Driver
from ledscan.lib.arguments import expect
from ledscan.lib.target import Pin

from .devices import find_device
from .family import Family

__all__ = ["Pads", "fabric_pad", "pad"]


def pad(
    family: Family, pin: Pin, port: Value, bit: int, ball: IOValue, *, invert: bool, running: Value
) -> Module:
    """Joins one bit of a pin's port to a ball. ``running``: the pad's stages are filled."""
    idle = pin.idle ^ invert
    samples = Cat(Value.cast(port)[bit :: pin.width])
    if pin.direction == "i":
        m, levels = Module(), Signal(len(samples))
        m.submodules.pad = family.input_pad(ball, levels, pull=idle)
        m.d.comb += samples.eq(~levels if invert else levels)
        return m
    # Pad registers wake up low, so a pin that idles high is left to its pull-up at first.
    return family.output_pad(
        ball, ~samples if invert else samples, enable=running if idle else None
    )


def fabric_pad(family: Family, level: Value, port: io.SingleEndedPort) -> Module:
    """An output whose pad has no register. Registers in the fabric give it the same latency.

    It changes a few nanoseconds after the other pads, by the length of its route.
    """
    m = Module()
    stages = Signal(family.output_cycles, reset_less=True)
    m.d.sync += stages.eq(Cat(level, stages))
    m.submodules.buffer = buffer = io.Buffer("o", port)
    m.d.comb += buffer.o.eq(stages[-1])
    return m


class Pads(Elaboratable):
    """Gives all of a controller's pins the same latency, on an iCE40 or ECP5 platform.

    ``ports`` has a port from ``platform.request(..., dir="-")`` for each of the controller's pins,
    as a mapping or as attributes. A pin that never changes may be left out and tied on the board.
    A ball that idles high is pulled up, whatever its resource says. In a testbench, the ports may
    be ``io.SimulationPort`` objects.
    """

    def __init__(self, controller: Controller | Driver, ports: object) -> None:
        expect("controller", controller, Controller | Driver, "give the one whose pins these are")
        pins = controller.plan.driver.pins
        if not any(hasattr(ports, pin.name) for pin in pins):
            names = ", ".join(pin.name for pin in pins)
            hint = f'give a port for each of {names}, from platform.request(..., dir="-")'
            expect("ports", ports, Mapping, hint)
        self._controller, self._ports = controller, {}
        for pin in pins:
            port = (
                ports.get(pin.name)
                if isinstance(ports, Mapping)
                else getattr(ports, pin.name, None)
            )
            if port is None and pin.constant:
                continue
            simulated = isinstance(port, io.SimulationPort)
            if simulated and pin.ddr:
                raise ValueError(
                    f"ports: Amaranth cannot simulate the DDR pad of {pin.name}; attach the "
                    "virtual panel to controller.pins instead, or plan without ddr=True"
                )
            if port is None or not (simulated or hasattr(port, "io")) or len(port) != pin.width:
                raise ValueError(
                    f"ports: {pin.name} needs a port of {pin.width} bits, from "
                    f'platform.request(..., dir="-"), not {port!r}'
                )
            self._ports[pin] = port

    def elaborate(self, platform: Platform | None) -> Elaboratable:
        if all(isinstance(port, io.SimulationPort) for port in self._ports.values()):
            return DomainRenamer(self._controller.domain)(self._simulated())
        device = find_device(getattr(platform, "device", ""))
        if device is None:
            raise ValueError(f"Pads needs an iCE40 or ECP5 platform, not {platform!r}")
        m = Module()
        awake = Signal(4, reset_less=True)
        m.d.sync += awake.eq(awake << 1 | 1)
        for pin, port in self._ports.items():
            signal = getattr(self._controller.pins, pin.name)
            for bit, invert in enumerate(port.invert):
                # The platform writes its constraints from this, once the design is elaborated.
                constraints = port.io.metadata[bit]
                if pin.idle != invert and constraints is not None:
                    constraints.attrs = {**constraints.attrs, **device.family.pull_up}
                m.submodules[f"{pin.name}_{bit}"] = pad(
                    device.family, pin, signal, bit, port.io[bit], invert=invert, running=awake[-1]
                )
        return DomainRenamer(self._controller.domain)(m)

    def _simulated(self) -> Module:
        """A register for each pin, which starts at the level that a pull resistor would give."""
        m = Module()
        for pin, port in self._ports.items():
            signal = getattr(self._controller.pins, pin.name)
            stage = Signal.like(signal, reset_less=True)
            m.submodules[pin.name] = buffer = io.Buffer(pin.direction, port)
            source, sink = (signal, buffer.o) if pin.direction == "o" else (buffer.i, signal)
            m.d.sync += stage.eq(source)
            m.d.comb += sink.eq(stage)
        return m
