"""A capture's wires in memory: as a capture for the decoder, and as one reading has them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...parts.edges import Edges
from ...parts.learning.commands import all_buses
from ...parts.learning.wires import Wire, Wires
from ...trace import Changes
from ..phases import Group, Phase, Reading, moved, readings
from ..readers import base
from ..readers.base import Block, Grid, Probe

__all__ = ["HeldCapture", "retime", "rough_readings"]

_BLOCK_EDGES = 1 << 17
_ROUGH_CLOCKS, _ROUGH_LATCHES = 2, 3


class HeldCapture:
    """Wire number n of ``wires`` is the probe of source n, and has the name ``#n``."""

    def __init__(self, path: Path, wires: Wires, grid: Grid, start_ps: int, end_ps: int) -> None:
        self.path, self.grid = path, grid
        self.wires = [base.Wire(f"#{number}", number) for number in range(len(wires.all))]
        self._held, self._start_ps = wires.all, start_ps
        busiest = max((wire.edges for wire in wires.all), key=len)
        self._ends: list[int] = [*busiest[_BLOCK_EDGES::_BLOCK_EDGES].tolist(), end_ps]
        self.size = len(self._ends)

    def name_of(self, wire: Wire) -> str:
        return f"#{[own.label for own in self._held].index(wire.label)}"

    def blocks(self, probes: Sequence[Probe]) -> Iterator[Block]:
        wires = [self._held[probe.source] for probe in probes]
        times = [np.concat([[self._start_ps], wire.edges]) for wire in wires]
        done = [0] * len(wires)
        for count, end_ps in enumerate(self._ends, 1):
            levels = []
            for number, wire in enumerate(wires):
                start, end = done[number], int(times[number].searchsorted(end_ps, "right"))
                levels.append(
                    Changes(times[number][start:end], np.arange(start, end) + wire.first & 1)
                )
                done[number] = end
            yield Block(end_ps, levels, count)


def retime(wires: Wires, reading: Reading[Probe], clock: Wire, rising: bool = True) -> Wires:
    """The wires with the clean edges that the decoder gives the models."""
    if reading.as_recorded:
        return wires
    result = list(wires.all)
    for number, wire in enumerate(wires.all):
        moves = {level: m for (probe, level), m in reading.moves.items() if probe.source == number}
        if moves:
            levels = np.arange(len(wire.edges)) + wire.first + 1 & 1
            times = moved(wire.edges, levels, clock.rises if rising else clock.falls, moves)
            distinct, counts = np.unique(times, return_counts=True)
            result[number] = replace(wire, edges=distinct[counts % 2 == 1])
    return replace(wires, all=tuple(result))


def rough_readings(wires: Wires, step_ps: int) -> Iterator[Wires]:
    """Ways to clean the edges while it is not known which wire is which. The last is none at all.

    They only serve to find the wires and the chain's length.
    """
    for clock in wires.clocks("clock")[:_ROUGH_CLOCKS]:
        phases = {}
        for number, wire in enumerate(wires.all):
            is_clock = (
                len(wire.edges) > len(clock.edges) / 2 and wire.period_ps < 1.8 * clock.period_ps
            )
            if not is_clock:
                phases[Probe(number, 0)] = phase = Phase()
                phase.take(Edges(wire.edges, not wire.first), clock.rises, clock.falls)
        alike = readings(phases, dict.fromkeys(phases, Group.DATA), step_ps)
        if len(alike) == 1 and alike[0].as_recorded:
            continue
        cleaned = [retime(wires, reading, clock) for reading in alike]
        yield from cleaned
        buses = (bus for each in cleaned for bus in all_buses(each) if bus.word_clocks >= 16)
        latches = [bus.latch.label for bus in buses if bus.clock is clock]
        for latch in list(dict.fromkeys(latches))[:_ROUGH_LATCHES]:
            groups = {
                probe: Group.LATCH if wires.all[probe.source].label == latch else Group.DATA
                for probe in phases
            }
            for reading in readings(phases, groups, step_ps):
                if len(set(reading.levels.values())) > 1:
                    yield retime(wires, reading, clock)
    yield wires
