"""Looks for two pins that, if exchanged, would make a failing capture pass.

Each likely pair is tried on the capture's opening, which is kept in memory, until it breaks a
rule. A swap is suggested only after the whole capture has passed with it.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

import numpy as np

from ..panel.module_rows import SERIAL_ROWS
from ..parts.edges import NO_TIMES
from ..parts.violations import Violation
from ..trace import Changes, Ints
from .playback import Playback
from .probes import Bit
from .readers.base import Block, Capture, Probe
from .verdict import judge

__all__ = ["Pair", "counts_up", "find_swaps", "row_swaps"]

Pair = tuple[Bit, Bit]

_EXCERPT_CHANGES = 200_000
_FIRST_SLICE = 256
_MAX_TRIALS = 120
_MAX_WHOLE_READS = 3
_ODD_DATA_BITS = 3


class _Excerpt:
    """The opening of a capture, in blocks that start small so that a trial can end early."""

    def __init__(self, capture: Capture, probes: Sequence[Probe]) -> None:
        self.path, self.wires, self.grid = capture.path, capture.wires, capture.grid
        self.size, self.whole = capture.size, True
        self.levels = dict.fromkeys(probes, Changes(NO_TIMES, NO_TIMES))
        end_ps = 0
        for block in capture.blocks(probes):
            if sum(len(times) for times, _ in self.levels.values()) > _EXCERPT_CHANGES:
                self.whole = False
                break
            end_ps = block.end_ps
            for probe, new in zip(probes, block.levels, strict=True):
                times, values = map(np.concat, zip(self.levels[probe], new, strict=True))
                changed = np.diff(values, prepend=-1) != 0
                self.levels[probe] = Changes(times[changed], values[changed])
        times = np.unique(np.concat([times for times, _ in self.levels.values()]))
        marks = _FIRST_SLICE << np.arange((len(times) // _FIRST_SLICE).bit_length())
        self._ends: list[int] = [*times[marks[marks < len(times)]].tolist(), end_ps]

    def blocks(self, probes: Sequence[Probe]) -> Iterator[Block]:
        done = [0] * len(probes)
        for end_ps in self._ends:
            levels = []
            for number, probe in enumerate(probes):
                times, values = self.levels[probe]
                start, done[number] = done[number], int(times.searchsorted(end_ps, "right"))
                levels.append(Changes(times[start : done[number]], values[start : done[number]]))
            yield Block(end_ps, levels, 0)


def counts_up(order: Sequence[int], lines: int) -> bool:
    """Whether rows are lit one after the other. A new frame may start the count again."""
    steps = [after in (0, before + 1) for before, after in pairwise(order)]
    return all(steps) and max(order, default=0) < lines


def row_swaps(played: Playback) -> list[Pair]:
    """The swaps of two row pins that would make the rows count up, if they do not."""
    order, lines = played.row_order, played.panel.layout.lines
    serial = played.question.description.rows.kind in SERIAL_ROWS
    if serial or counts_up(order, lines):
        return []
    one_hot = played.question.description.rows.driver == "one-hot"

    def moved(row: int, one: int, other: int) -> int:
        if one_hot:
            return {one: other, other: one}.get(row, row)
        return row ^ (1 << one | 1 << other) if (row >> one ^ row >> other) & 1 else row

    return [
        (one, other)
        for one, other in combinations(played.survey.of("row"), 2)
        if counts_up([moved(row, one.place, other.place) for row in order], lines)
    ]


def _doubts(played: Playback) -> set[str]:
    """What breaks no rule, and yet may come from a swap."""
    signs = {
        "rows": row_swaps(played),
        "latch": played.panel.switches.latch_lags,
        "clipped": played.panel.light.sweeps and played.panel.light.clipped,
        "registers": played.differing,
    }
    return {name for name, sign in signs.items() if sign}


def find_swaps(capture: Capture, played: Playback, violations: Sequence[Violation]) -> list[Pair]:
    """The swaps that each remove the ``violations``, or if there are none, a doubt.

    Those that leave another doubt are given only if all do.
    """
    if len(violations) == 1 and violations[0].unit == "ns" and violations[0].count == 1:
        # One short time is no sign of crossed wires, though a swap that gates the clock hides it.
        return []
    doubts, probes = _doubts(played), played.probes
    # Settings that come over one wire cannot be nearly right, so other values are meant.
    parallel = max(played.panel.hookup.pinout.data.values()) > 1
    search = violations or doubts & {"clipped", "latch"} or (parallel and "registers" in doubts)
    pairs = row_swaps(played)
    if not pairs and not search:
        return []
    excerpt = _Excerpt(capture, list({p: None for pin in probes.pins.values() for p in pin}))
    if search:
        data_too = any(violation.rule == "wrong-picture" for violation in violations)
        pairs += [p for p in _likely_pairs(played, excerpt, data_too=data_too) if p not in pairs]
    if violations and (blamed := violations[0].pins):
        pairs = [pair for pair in pairs if any(bit.name in blamed for bit in pair)]

    best: list[Pair] = []
    second_best: list[Pair] = []
    whole_reads = 0
    for pair in pairs[:_MAX_TRIALS]:
        swapped = probes.swapped(*pair)
        trial = Playback(played.question, excerpt, swapped, hasty=True)
        if trial.broken or not (violations or _doubts(trial) < doubts):
            continue
        if not excerpt.whole:
            whole_reads += 1
            if whole_reads > _MAX_WHOLE_READS:
                break
            trial = Playback(played.question, capture, swapped, hasty=True)
        if trial.broken or judge(trial):
            continue
        left = _doubts(trial)
        if not left:
            best.append(pair)
        elif "rows" not in left and (violations or left < doubts):
            second_best.append(pair)
    return best or second_best


def _likely_pairs(played: Playback, excerpt: _Excerpt, *, data_too: bool) -> list[Pair]:
    """The pairs after whose swap each wire would be as busy as its part calls for."""
    pinout, wires = played.panel.hookup.pinout, played.survey.bits
    data = [bit for bit in wires if bit.pin in pinout.data]
    shifted = [bit for bit in data if bit.pin == next(iter(pinout.data))]
    clocks = [bit for bit in wires if bit.pin in (pinout.sclk, pinout.gclk)]
    slow = [bit for bit in wires if bit not in data + clocks]
    sclk = next(bit for bit in clocks if bit.pin == pinout.sclk)
    may_rest = {*played.panel.optional_pins, *pinout.rests, *pinout.data}
    if played.panel.layout.lines == 1:
        may_rest |= played.panel.switches.pins.keys()

    def plausible(one: Bit, other: Bit) -> bool:
        edges = {bit: wire.edges for bit, wire in wires.items()}
        edges[one], edges[other] = edges[other], edges[one]
        busiest = max(edges[bit] for bit in clocks)
        return (
            all(edges[bit] or bit.pin in may_rest for bit in wires)
            # A dead wire in a data pin's place would send black, which proves nothing.
            and all(edges[bit] or wires[bit].still for bit in data)
            and all(edges[bit] <= edges[sclk] for bit in shifted)
            and all(2 * edges[bit] <= busiest for bit in slow)
        )

    def differ(one: Bit, other: Bit) -> bool:
        a, b = (excerpt.levels[played.probes.of(bit)] for bit in (one, other))
        return wires[one].edges != wires[other].edges or not all(map(np.array_equal, a, b))

    odd = _odd_ones({bit: excerpt.levels[played.probes.of(bit)].times[1:] for bit in data})
    pairs = [*combinations(clocks + slow, 2), *((a, b) for a in odd for b in clocks + slow)]
    if data_too:
        pairs += combinations(data, 2)
    return [pair for pair in pairs if differ(*pair) and plausible(*pair)]


def _odd_ones(changes: dict[Bit, Ints]) -> list[Bit]:
    """The data bits most likely to be something else: real ones change together, or never."""
    times, counts = np.unique(np.concat(list(changes.values())), return_counts=True)
    alone = {
        bit: float((counts[times.searchsorted(own)] == 1).mean())
        for bit, own in changes.items()
        if len(own)
    }
    still = [bit for bit in changes if bit not in alone]
    return sorted(alone, key=lambda bit: -alone[bit])[:_ODD_DATA_BITS] + still[:_ODD_DATA_BITS]
