"""A capture as one reading has it: with clean edges, each on a known side of the clock's."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...parts.edges import NO_TIMES
from ...trace import Changes, Ints
from ..phases import Reading, moved
from ..readers.base import Block, Capture, Probe

__all__ = ["Retimed"]


class Retimed:
    """``clock`` takes data in as it changes to the level ``active``."""

    def __init__(
        self, capture: Capture, reading: Reading[Probe], clock: Probe, active: int
    ) -> None:
        self.path, self.wires = capture.path, capture.wires
        self.grid, self.size = capture.grid, capture.size
        self._capture, self._reading, self._clock, self._active = capture, reading, clock, active

    def blocks(self, probes: Sequence[Probe]) -> Iterator[Block]:
        # A change is held back until the clock edges on both sides of it are known.
        margin_ps = 2 * max(move.reach_ps for move in self._reading.moves.values()) + 2
        wires = [_Wire(self._reading, probe) for probe in probes]
        clock, active, block = _Wire(Reading(), self._clock), NO_TIMES, None
        for block in self._capture.blocks([*probes, self._clock]):
            times, levels = clock.changes(block.levels[-1])
            recent = active[active >= active[-1] - 4 * margin_ps] if len(active) else active
            active = np.concat([recent, times[(levels == self._active) & (times != clock.from_ps)]])
            until_ps = block.end_ps - margin_ps
            ready = [
                wire.take(new, active, until_ps)
                for wire, new in zip(wires, block.levels, strict=False)
            ]
            yield block._replace(end_ps=until_ps - margin_ps, levels=ready)
        if block:
            nothing, end_ps = Changes(NO_TIMES, NO_TIMES), block.end_ps + 1
            rest = [wire.take(nothing, active, end_ps) for wire in wires]
            yield block._replace(end_ps=end_ps, levels=rest)


class _Wire:
    def __init__(self, reading: Reading[Probe], probe: Probe) -> None:
        self._moves = {level: m for (own, level), m in reading.moves.items() if own == probe}
        self._level = -1
        self._held = Changes(NO_TIMES, NO_TIMES)
        # The time of the starting level, which is no edge.
        self.from_ps: int | None = None

    def changes(self, new: Changes) -> Changes:
        """The entries that bring another level."""
        changed = np.diff(new.values, prepend=self._level) != 0
        if len(new.times):
            self._level = int(new.values[-1])
            self.from_ps = int(new.times[0]) if self.from_ps is None else self.from_ps
        return Changes(new.times[changed], new.values[changed])

    def take(self, new: Changes, active: Ints, until_ps: int) -> Changes:
        times, levels = map(np.concat, zip(self._held, self.changes(new), strict=True))
        count = times.searchsorted(until_ps, "right")
        self._held = Changes(times[count:], levels[count:])
        times, levels = times[:count], levels[:count]
        edges = np.where(times == self.from_ps, -1, levels)
        return Changes(moved(times, edges, active, self._moves), levels)
