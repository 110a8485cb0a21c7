"""The pins of a chunk, as the chips take them: edges, sampled data and LAT pulses."""

from typing import NamedTuple

import numpy as np

from ...parts.edges import NO_TIMES, EdgeFinder, Edges
from ...trace import Chunk, Ints

__all__ = ["Inputs", "Pins", "Pulse"]


class Pulse(NamedTuple):
    """A LAT pulse: the fields of a ``Command``, and the GCLK edges strictly inside it."""

    time_ps: int
    lat_clocks: int
    clocks: int
    start_ps: int
    gclk_edges: int


class Inputs(NamedTuple):
    """One chunk. ``sin`` has the level at each SCLK rise; ``pulses`` are those that ended."""

    sclk: Edges
    gclk: Edges
    lat: Edges
    sin_changes: Ints
    sin: Ints
    pulses: list[Pulse]


class Pins:
    """Reads consecutive chunks. SIN and LAT change before a clock edge at the same instant."""

    def __init__(self, chains: int) -> None:
        self._sclk, self._gclk, self._lat = EdgeFinder(), EdgeFinder(), EdgeFinder()
        self._sin_mask = (1 << chains) - 1
        self._sin: int | None = None
        self.forget_pulse()

    @property
    def sclk_high(self) -> bool:
        return self._sclk.high

    def forget_pulse(self) -> None:
        # Indices of edges, counted from the start of the next chunk, so zero or negative.
        self._sclk_at_fall = self._sclk_at_rise = self._gclk_at_rise = 0
        self._start_ps = 0

    def read(self, chunk: Chunk) -> Inputs:
        sclk, gclk = self._sclk(chunk["sclk"]), self._gclk(chunk["gclk"])
        lat = self._lat(chunk["lat"])
        rises = sclk.rises
        times, values = chunk["sin"]
        sin = NO_TIMES
        if len(rises):
            levels = np.concatenate(([self._sin or 0], values))
            sin = levels[times.searchsorted(rises, "right")] & self._sin_mask
        changes = times[1:] if self._sin is None else times
        if len(values):
            self._sin = int(values[-1])
        return Inputs(sclk, gclk, lat, changes, sin, self._pulses(lat, rises, gclk.times))

    def _pulses(self, lat: Edges, rises: Ints, gclk: Ints) -> list[Pulse]:
        pulses = []
        if self._sclk_at_fall == 0 and len(rises):
            self._start_ps = int(rises[0])
        if len(lat.times):
            rising = lat.rise_first
            for time_ps, sclk_index in zip(
                lat.times.tolist(), rises.searchsorted(lat.times).tolist(), strict=True
            ):
                gclk_index = int(gclk.searchsorted(time_ps, "right" if rising else "left"))
                if rising:
                    self._sclk_at_rise, self._gclk_at_rise = sclk_index, gclk_index
                else:
                    clocks = sclk_index - self._sclk_at_fall
                    pulses.append(
                        Pulse(
                            time_ps=time_ps,
                            lat_clocks=sclk_index - self._sclk_at_rise,
                            clocks=clocks,
                            start_ps=self._start_ps if clocks else time_ps,
                            gclk_edges=gclk_index - self._gclk_at_rise,
                        )
                    )
                    self._sclk_at_fall = sclk_index
                    if sclk_index < len(rises):
                        self._start_ps = int(rises[sclk_index])
                rising = not rising
        self._sclk_at_fall -= len(rises)
        self._sclk_at_rise -= len(rises)
        self._gclk_at_rise -= len(gclk)
        return pulses
