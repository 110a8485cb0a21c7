"""The pins of a chunk as the chips take them: clock edges, sampled data and LE pulses."""

from typing import NamedTuple

import numpy as np

from ...trace import Chunk, Ints
from ..edges import LONG_AGO, EdgeFinder, Edges

__all__ = ["Inputs", "Pins", "Pulse"]


class Pulse(NamedTuple):
    """An LE pulse, from ``rise_ps`` to ``time_ps``, and the clocks as they stood when it fell.

    Attributes
    ----------
    lat_clocks, clocks, start_ps
        As in a ``Command``.
    gclk_rises
        The GCLK rises of the whole run so far.
    gclk_ps
        The last GCLK edge.
    """

    rise_ps: int
    time_ps: int
    lat_clocks: int
    clocks: int
    start_ps: int
    gclk_rises: int
    gclk_ps: int
    gclk_high: bool


class Inputs(NamedTuple):
    """One chunk. ``sdi`` has the level at each DCLK rise; ``pulses`` are those that ended."""

    dclk: Edges
    gclk: Edges
    le: Edges
    sdi_changes: Ints
    sdi: Ints
    pulses: list[Pulse]


class Pins:
    """Reads consecutive chunks. SDI and LE change before a clock edge at the same instant."""

    def __init__(self, chains: int) -> None:
        self._dclk, self._gclk, self._le = EdgeFinder(), EdgeFinder(), EdgeFinder()
        self._sdi_mask = (1 << chains) - 1
        self._sdi: int | None = None
        self._gclk_rises, self._gclk_ps = 0, LONG_AGO
        self.forget_pulse()

    def forget_pulse(self) -> None:
        # Indices of DCLK rises, counted from the start of the next chunk, so zero or negative.
        self._at_fall = self._at_rise = 0
        self._rise_ps, self._start_ps = LONG_AGO, 0

    def read(self, chunk: Chunk) -> Inputs:
        dclk, gclk = self._dclk(chunk["dclk"]), self._gclk(chunk["gclk"])
        le = self._le(chunk["le"])
        times, values = chunk["sdi"]
        levels = np.concatenate(([self._sdi or 0], values))
        sdi = levels[times.searchsorted(dclk.rises, "right")] & self._sdi_mask
        changes = times[1:] if self._sdi is None else times
        if len(values):
            self._sdi = int(values[-1])
        pulses = self._pulses(le, dclk.rises, gclk)
        if len(gclk.times):
            self._gclk_rises += len(gclk.rises)
            self._gclk_ps = int(gclk.times[-1])
        return Inputs(dclk, gclk, le, changes, sdi, pulses)

    def _pulses(self, le: Edges, rises: Ints, gclk: Edges) -> list[Pulse]:
        pulses = []
        if self._at_fall == 0 and len(rises):
            self._start_ps = int(rises[0])
        rising = le.rise_first
        for time_ps, index, gclk_edges in zip(
            le.times.tolist(),
            rises.searchsorted(le.times).tolist(),
            gclk.times.searchsorted(le.times).tolist(),
            strict=True,
        ):
            if rising:
                self._at_rise, self._rise_ps = index, time_ps
            else:
                clocks = index - self._at_fall
                pulses.append(
                    Pulse(
                        rise_ps=self._rise_ps,
                        time_ps=time_ps,
                        lat_clocks=index - self._at_rise,
                        clocks=clocks,
                        start_ps=self._start_ps if clocks else time_ps,
                        gclk_rises=self._gclk_rises + (gclk_edges + gclk.rise_first) // 2,
                        gclk_ps=int(gclk.times[gclk_edges - 1]) if gclk_edges else self._gclk_ps,
                        gclk_high=gclk.rise_first == bool(gclk_edges & 1),
                    )
                )
                self._at_fall = index
                if index < len(rises):
                    self._start_ps = int(rises[index])
            rising = not rising
        self._at_fall -= len(rises)
        self._at_rise -= len(rises)
        return pulses
