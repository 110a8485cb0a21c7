"""Connects a virtual panel to a design in Amaranth's simulator."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ledscan.lib.target import Pin

from ..engines.sampling import Sampler, SoutPlayer, Timebase

if TYPE_CHECKING:
    from .virtual import VirtualPanel

__all__ = ["attach"]

_CHUNK_CYCLES = 8192


def _find(panel: "VirtualPanel", ports: Mapping[str, Any]) -> list[Pin]:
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
    panel: "VirtualPanel",
    sim: Any,
    bundle: object,
    named: Mapping[str, Any],
    *,
    clock_hz: float,
    domain: str,
) -> Callable[[], None]:
    """Add the process that feeds the panel; return the function that brings it up to date."""
    hookup = panel.hookup
    known = [*panel.pins, hookup.sout, *hookup.flags]
    if unknown := named.keys() - set(known):
        raise TypeError(f"the panel has no pin {min(unknown)}; it has {', '.join(known)}")
    ports = {name: getattr(bundle, name) for name in known if hasattr(bundle, name)} | dict(named)
    pins = _find(panel, ports)
    names = [pin.name for pin in pins]
    panel.tie_off(set(panel.optional_pins) - set(names))
    sout, flags = ports.get(hookup.sout), [name for name in hookup.flags if name in ports]
    sclk = names.index(hookup.sclk)
    controls = [names.index(name) for name in hookup.controls if name in names]
    timebase = Timebase(clock_hz)
    sampler = Sampler(pins, timebase)
    cycles: list[list[int]] = []

    def flush() -> None:
        if cycles:
            values = np.array(cycles, np.int64).T
            cycles.clear()
            panel.feed(sampler.take(values))

    async def watch(ctx: Any) -> None:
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
                    forecast, level = panel.far_ends(len(sout)), sampler.levels[hookup.sclk]
                    player = SoutPlayer(forecast, timebase, sampler.cycle, level)
                for name in flags:
                    ctx.set(ports[name], panel.chips.flags()[name])
            if player:
                ctx.set(sout, player.sample())

    sim.add_process(watch)
    return flush
