"""Made-up controllers of HUB75 chips, and a reader of their pins that is apart from ledscan."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ledscan_sim.trace import Changes
from own_traces import Trace

LINES, CHIPS, HALF_PS = 4, 2, 50_000
DATA = ("r1", "g1", "b1")


@dataclass(frozen=True)
class Driver:
    """A step is an LE length, or `(length, word)` with one word or one for each color.

    `turns` has the steps of each frame in turn. With `burst`, OE has that many pulses in a line.
    """

    turns: tuple
    start: tuple = ()
    frames: int = 4
    latch: int = 1
    burst: int = 0
    first: int = 12
    pulse: int = 4
    low: bool = False
    line: int = 64
    gray: int = 0x0FFF

    def clocks(self):
        """For each clock: whether DCLK runs, LE, OE, the row, and the three data lines."""
        rng, rows = np.random.default_rng(1), [(0, 0, self.low, 0, 0, 0, 0)] * 4

        def send(le, words=None):
            count = le + 2 if words is None else 16 * CHIPS
            words = np.broadcast_to(0 if words is None else words, 3)
            for left in reversed(range(count)):
                rows.append((1, left < le, self.low, 0, *(words >> left % 16 & 1).tolist()))

        def steps(each):
            for step in each:
                send(*((step,) if isinstance(step, int) else step))

        steps(self.start)
        for frame in range(self.frames):
            steps(self.turns[frame % len(self.turns)])
            for line in range(2 * LINES):
                width = self.pulse if line else self.first
                oe = [1, 0] * self.burst or [1] * width + [0] * (self.line - 8 - width)
                for level in [0] * 8 + oe:
                    rows.append((not self.burst, 0, level ^ self.low, line % LINES, 0, 0, 0))
            for _ in range(16 * LINES):
                send(self.latch, rng.integers(0, 1 << 16, 3) & self.gray)
        steps(self.turns[self.frames % len(self.turns)])
        return np.array([*rows, rows[0]], np.int64)

    def trace(self):
        runs, lat, oe, row, *data = self.clocks().repeat(2, axis=0).T
        levels = {"clk": runs & np.arange(len(runs)), "lat": lat, "oe": oe, "a": row & 1}
        levels |= {"b": row >> 1, **dict(zip(DATA, data, strict=True))}
        bits = {}
        for name, level in levels.items():
            at = np.flatnonzero(np.diff(level, prepend=-1))
            bits[name] = Changes(at * HALF_PS, level[at])
        return Trace(None, None, bits, len(runs) * HALF_PS)

    @property
    def steps(self):
        return [*self.start, *(step for turn in self.turns for step in turn)]

    @property
    def writes(self):
        written = (step for step in self.steps if not isinstance(step, int))
        return {(le, tuple(np.broadcast_to(words, 3).tolist())) for le, words in written}

    @property
    def commands(self):
        return {self.latch, *(step if isinstance(step, int) else step[0] for step in self.steps)}


def keyed(*words, before=(3, 11, 14), **options):
    """One register in each frame, between the words that unlock and lock."""
    turns = tuple(
        (*before, *((5, each) for each in (0x00AA, 0x01AA, word, 0x0055, 0x0155))) for word in words
    )
    return Driver(turns, **{"frames": len(words) + 1} | options)


def unnamed(trace):
    levels = list(trace.bits.values())
    order = np.random.default_rng(3).permutation(len(levels))
    return replace(trace, bits={f"D{n}": levels[each] for n, each in enumerate(order)})


class Pins:
    """What a trace's wires carry. They have ledscan's names, or else the connector's."""

    def __init__(self, trace):
        own = "dclk" in trace.bits
        names = (
            ("dclk", "le", "gclk", "sdi0", "sdi1", "sdi2") if own else ("clk", "lat", "oe", *DATA)
        )
        (times, values), *others = (trace.bits[name] for name in names)
        rises = times[1:][values[1:] == 1]
        self._gclk = others[1]
        self._le, self._oe, *self._data = (
            levels[times.searchsorted(rises, "right") - 1] for times, levels in others
        )

    @staticmethod
    def _runs(levels):
        changes = np.diff(levels, prepend=0, append=0)
        return np.flatnonzero(changes == 1), np.flatnonzero(changes == -1)

    @property
    def commands(self):
        starts, ends = self._runs(self._le)
        return set((ends - starts).tolist())

    def writes(self, lengths):
        weights = 1 << np.arange(16)[::-1]
        return {
            (int(end - start), tuple(int(line[end - 16 : end] @ weights) for line in self._data))
            for start, end in zip(*self._runs(self._le), strict=True)
            if end - start in lengths
        }

    def pulses(self, low):
        """The row pulses' widths, and the usual clocks from one to the next."""
        starts, ends = self._runs(self._oe ^ low)
        whole = (starts > 0) & (ends < len(self._oe))
        starts, ends = starts[whole], ends[whole]
        return set((ends - starts).tolist()), Counter(np.diff(starts).tolist()).most_common()[0][0]

    @property
    def burst(self):
        times, values = self._gclk
        periods = np.diff(times[1:][values[1:] == 1])
        pauses = np.flatnonzero(periods > 1.5 * np.median(periods))
        return Counter(np.diff(pauses).tolist()).most_common()[0][0]
