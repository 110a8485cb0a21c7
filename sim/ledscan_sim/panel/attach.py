"""Connects a virtual panel to a design in Amaranth's simulator.

Pin levels are collected and fed to the panel in chunks. If the design reads the far ends or the
flags, a chunk ends as soon as what the chips said they would send may no longer hold.
"""

from collections.abc import Callable, Collection, Mapping
from typing import Protocol

import numpy as np
from amaranth.hdl import Value
from amaranth.sim import Simulator, SimulatorContext

from ledscan.lib.target import Pin

from ..engines.sampling import Sampler, SoutPlayer, Timebase
from ..parts.hookup import FittedChips, Hookup
from ..parts.model import SoutForecast
from ..trace import Chunk

__all__ = ["attach"]

_CHUNK_CYCLES = 8192


class Panel(Protocol):
    """The side of a virtual panel that faces the pins."""

    pins: dict[str, int]
    optional_pins: tuple[str, ...]
    hookup: Hookup
    fitted: FittedChips

    def tie_off(self, pins: Collection[str]) -> None: ...

    def feed(self, chunk: Chunk) -> None: ...

    def far_ends(self, width: int) -> SoutForecast: ...


def _find(panel: Panel, ports: Mapping[str, Value]) -> list[Pin]:
    pins = []
    for name, width in panel.pins.items():
        if name not in ports:
            if name in panel.optional_pins:
                continue
            raise TypeError(f"the panel needs the pin {name}: pass {name}=<your signal>")
        ddr = name.endswith("clk") and len(ports[name]) == 2
        if len(ports[name]) != width and not ddr:
            raise ValueError(
                f"{name} must be {width} bits wide for this panel, not {len(ports[name])}"
            )
        pins.append(Pin(name, "o", name, width, ddr))
    return pins


def attach(
    panel: Panel,
    sim: Simulator,
    bundle: object,
    named: Mapping[str, Value],
    *,
    clock_hz: float,
    domain: str,
) -> Callable[[], None]:
    """Add the process that feeds the panel; return the function that brings it up to date."""
    pinout = panel.hookup.pinout
    known = [*panel.pins, pinout.sout, *pinout.flags]
    if unknown := named.keys() - set(known):
        raise TypeError(f"the panel has no pin {min(unknown)}; it has {', '.join(known)}")
    ports = {name: getattr(bundle, name) for name in known if hasattr(bundle, name)} | dict(named)
    pins = _find(panel, ports)
    names = [pin.name for pin in pins]
    panel.tie_off(set(panel.optional_pins) - set(names))
    sout, flags = ports.get(pinout.sout), [name for name in pinout.flags if name in ports]
    sclk = names.index(pinout.sclk)
    controls = [names.index(name) for name in pinout.controls if name in names]
    timebase = Timebase(clock_hz)
    sampler = Sampler(pins, timebase)
    cycles: list[list[int]] = []

    def flush() -> None:
        if cycles:
            values = np.array(cycles, np.int64).T
            cycles.clear()
            panel.feed(sampler.take(values))

    async def watch(ctx: SimulatorContext) -> None:
        levels: list[int] = []
        player, stride, changed = None, _CHUNK_CYCLES, 0
        async for _, _, *values in ctx.tick(domain).sample(*(ports[name] for name in names)):
            cycles.append(values)
            stale = len(cycles) >= stride
            if sout is not None or flags:
                before, levels = levels, [values[n] for n in controls]
                if levels != before:
                    stale, changed = True, sampler.cycle + len(cycles)
                stale |= player is not None and not player.watch(values[sclk] & 1)
            if stale:
                flush()
                if flags:
                    stride = min(timebase.flag_stride(sampler.cycle - changed), _CHUNK_CYCLES)
                if sout is not None:
                    forecast, level = panel.far_ends(len(sout)), sampler.levels[pinout.sclk]
                    player = SoutPlayer(forecast, timebase, sampler.cycle, level)
                for name in flags:
                    ctx.set(ports[name], panel.fitted.flags()[name])
            if player:
                ctx.set(sout, player.sample())

    sim.add_process(watch)
    return flush
