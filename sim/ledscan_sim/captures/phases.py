"""Where a wire's edges lie against the shift clock, and the ways in which it can then be read.

Receiving cards change their data in the very sample in which the clock rises, or one later, and
mean it for that edge. Other controllers do the same and mean it for the next edge. Times alone
cannot tell the two apart, so both become readings, and the chips' models choose between them.

An analyzer is taken to skew one wire against another by less than a sample.
"""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum
from itertools import product
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ..parts.edges import Edges
from ..trace import Ints

__all__ = ["Group", "Level", "Move", "Phase", "Reading", "is_blurred", "moved", "readings"]

Key = TypeVar("Key", bound=Hashable)

# Probes and their leads skew wires by this much, however fast the analyzer is.
_SKEW_PS = 2_500
# With more samples than this in a clock, edges all over the clock are not the analyzer's doing.
_COARSE_SAMPLES = 8
# A wire is no launched signal if this share of its edges belong to pulses around one clock edge.
_NARROW_SHARE = 0.05


class Level(Enum):
    """Which level a clock edge takes in, of a wire that changes along with it."""

    NEW = "new"
    OLD = "old"


class Group(Enum):
    """Wires that are launched together, and so are read alike."""

    DATA = "data"
    LATCH = "latch"
    # Only this pulse's width counts, which is the same at either level.
    ROW_PULSE = "row pulse"


class Move(NamedTuple):
    """Changes within ``reach_ps`` of a clock edge go to the side of it that gives ``level``."""

    level: Level
    reach_ps: int


@dataclass(frozen=True)
class Reading(Generic[Key]):
    """One way to read a capture.

    Attributes
    ----------
    moves
        By wire and by the level that it changes to.
    levels
        What was chosen for each group whose edges lie at the clock's.
    likely
        False if the times speak against it, so that only the chips' rules can speak for it.
    """

    moves: Mapping[tuple[Key, int], Move] = field(default_factory=dict)
    levels: Mapping[Group, Level] = field(default_factory=dict)
    likely: bool = True

    @property
    def as_recorded(self) -> bool:
        """The models take a change at the very instant of a clock edge as the new level."""
        return all(move == (Level.NEW, 0) for move in self.moves.values())


class Phase:
    """Collects the distances from one wire's edges to the nearest edges of a running clock.

    Attributes
    ----------
    offsets
        For falls and for rises: how many came this long after the edge that takes data in.
    """

    def __init__(self) -> None:
        self.offsets: tuple[Counter[int], Counter[int]] = Counter(), Counter()
        self._to_other_ps = [0, 0]
        self._narrow = self._period_sum = 0

    def take(self, wire: Edges, active: Ints, other: Ints) -> None:
        """The next edges of the wire, and the clock's active and other edges during them."""
        if len(active) < 2 or not len(other) or not len(wire.times):
            return
        period = int(np.median(np.diff(active[:4096])))
        nearest = _nearest(active, wire.times)
        offsets = wire.times - nearest
        beside = (2 * np.abs(offsets) <= period) & (wire.times > other[0])
        beside &= wire.times < other[-1]
        # A level that is set in the pause before a burst says nothing of when the others change.
        to_other = np.abs(wire.times - _nearest(other, wire.times))
        beside &= 4 * to_other <= 3 * period
        self._narrow += 2 * int((beside[1:] & beside[:-1] & (np.diff(nearest) == 0)).sum())
        self._period_sum += period * int(beside.sum())
        for level in (0, 1):
            own = slice(int(level != wire.rise_first), None, 2)
            values, counts = np.unique(offsets[own][beside[own]], return_counts=True)
            self.offsets[level].update(dict(zip(values.tolist(), counts.tolist(), strict=True)))
            self._to_other_ps[level] += int(to_other[own][beside[own]].sum())

    def clusters(self, step_ps: int) -> Iterator[tuple[int, "_Cluster"]]:
        """For falls and for rises, the edges that lie at the clock's, if any do."""
        total = sum(offsets.total() for offsets in self.offsets)
        if not total or self._narrow > _NARROW_SHARE * total:
            return
        period = self._period_sum / total / step_ps
        for level, offsets in enumerate(self.offsets):
            if cluster := _cluster(offsets, self._to_other_ps[level], step_ps, period):
                yield level, cluster


class _Cluster(NamedTuple):
    """Edges in the samples ``first`` to ``last`` from the clock's edge, with none missing.

    Attributes
    ----------
    leans
        The level that the times speak for, or ``None`` if they speak for neither.
    launched
        Whether the wire's edges as a whole lie at this clock edge, and not just a few of them.
    blurred
        Whether they fill the whole clock, so that none can be told from the next clock's.
    """

    first: int
    last: int
    leans: Level | None
    launched: bool
    blurred: bool

    def move(self, level: Level, step_ps: int) -> Move:
        samples = max(self.last if level is Level.NEW else -self.first, 0)
        return Move(level, round((samples + 0.4) * step_ps) if samples else 0)


def _cluster(
    offsets: Counter[int], to_other_ps: int, step_ps: int, period: float
) -> _Cluster | None:
    samples: Counter[int] = Counter()
    for offset, count in offsets.items():
        samples[round(offset / step_ps)] += count
    if not (total := samples.total()):
        return None
    skew = max(1, round(_SKEW_PS / step_ps))
    distance = sum(abs(sample) * count for sample, count in samples.items()) / total
    launched = distance <= 2 * skew and distance <= to_other_ps / step_ps / total + 0.01
    if not (launched or samples[0]):
        return None
    first = last = samples.most_common(1)[0][0] if launched else 0
    while samples[first - 1]:
        first -= 1
    while samples[last + 1]:
        last += 1
    run = range(first, last + 1)
    mean = sum(n * samples[n] for n in run) / sum(samples[n] for n in run)
    leans: Level | None = Level.NEW if mean <= 0 else Level.OLD
    if launched and last >= 0 and mean >= -skew:
        leans = None
    everywhere = len(run) >= max(round(period), 3)
    if everywhere and period > _COARSE_SAMPLES:
        return None
    return _Cluster(first, last, leans, launched, everywhere)


def is_blurred(phase: Phase, step_ps: int) -> bool:
    """Whether a wire changes in every sample of a clock, so that no moment is safe to read it."""
    return any(cluster.blurred for _, cluster in phase.clusters(step_ps))


def readings(
    phases: Mapping[Key, Phase], groups: Mapping[Key, Group], step_ps: int
) -> list[Reading[Key]]:
    """Every way to read these wires that their times allow, the likely ones first."""
    settled: dict[tuple[Key, int], Move] = {}
    open_: dict[Group, dict[tuple[Key, int], _Cluster]] = {}
    for key, group in groups.items():
        for level, cluster in phases[key].clusters(step_ps):
            if cluster.blurred:
                continue
            if cluster.launched and group is not Group.ROW_PULSE:
                open_.setdefault(group, {})[key, level] = cluster
            else:
                side = Level.NEW if cluster.launched else cluster.leans or Level.NEW
                settled[key, level] = cluster.move(side, step_ps)

    found = []
    for choice in product(Level, repeat=len(open_)):
        levels, moves, likely = dict(zip(open_, choice, strict=True)), dict(settled), True
        for group, clusters in open_.items():
            side = levels[group]
            moves |= {place: cluster.move(side, step_ps) for place, cluster in clusters.items()}
            likely &= any(cluster.leans in (side, None) for cluster in clusters.values())
        found.append(Reading(moves, levels, likely))
    return sorted(found, key=lambda reading: not reading.likely)


def moved(times: Ints, levels: Ints, active: Ints, moves: Mapping[int, Move]) -> Ints:
    """The times of a wire's changes to ``levels``, as a reading has them. Some may be equal."""
    if not len(active) or not len(times):
        return times
    nearest, result = _nearest(active, times), times.copy()
    late = times - nearest
    for level, (side, reach_ps) in moves.items():
        if side is Level.NEW:
            np.copyto(result, nearest, where=(levels == level) & (late > 0) & (late <= reach_ps))
        else:
            early = (levels == level) & (late <= 0) & (-late <= reach_ps)
            np.copyto(result, nearest + 1, where=early)
    return np.maximum.accumulate(result)


def _nearest(edges: Ints, times: Ints) -> Ints:
    """Of two edges that are equally near, the later."""
    index = edges.searchsorted(times)
    before, after = edges.take(index - 1, mode="clip"), edges.take(index, mode="clip")
    return np.where(times - before < after - times, before, after)
