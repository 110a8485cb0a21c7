"""Connects a virtual panel to a design in Amaranth's simulator."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ledscan.target import Pin

from .sampling import Sampler, SoutPlayer, Timebase

if TYPE_CHECKING:
    from .panel import VirtualPanel

__all__ = ["attach"]

_CHUNK_CYCLES = 8192


def _find(
    panel: "VirtualPanel", bundle: object, named: Mapping[str, Any]
) -> tuple[list[Pin], list[Any]]:
    if unknown := named.keys() - {*panel.pins, "sout"}:
        raise TypeError(f"the panel has no pin {min(unknown)}; it has {', '.join(panel.pins)}")
    pins, signals = [], []
    for name, width in panel.pins.items():
        signal = named.get(name, getattr(bundle, name, None))
        if signal is None:
            if name in panel.optional_pins:
                continue
            raise TypeError(f"the panel needs the pin {name}: pass {name}=<your signal>")
        ddr = name.endswith("clk") and len(signal) == 2
        if len(signal) != width and not ddr:
            raise ValueError(f"{name} must be {width} bits wide for this panel, not {len(signal)}")
        pins.append(Pin(name, "o", name, width, ddr))
        signals.append(signal)
    return pins, signals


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
    pins, signals = _find(panel, bundle, named)
    sout = named.get("sout", getattr(bundle, "sout", None))
    sclk, lat = ([pin.name for pin in pins].index(name) for name in ("sclk", "lat"))
    timebase = Timebase(clock_hz)
    sampler = Sampler(pins, timebase)
    cycles: list[list[int]] = []

    def flush() -> None:
        if cycles:
            values = np.array(cycles, np.int64).T
            cycles.clear()
            panel.feed(sampler.take(values))

    async def watch(ctx: Any) -> None:
        player = None
        async for _, _, *values in ctx.tick(domain).sample(*signals):
            cycles.append(values)
            if len(cycles) >= _CHUNK_CYCLES:
                flush()
            if sout is not None:
                if player is None or not player.watch(values[sclk], values[lat]):
                    flush()
                    player = SoutPlayer(panel.chips.sout(), timebase, sampler.cycle, sampler.levels)
                ctx.set(sout, player.sample())

    sim.add_process(watch)
    return flush
