"""Hand-made TLC5958 waveforms. Times are picoseconds."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ledscan_sim.trace import Changes, Chunk, Recorder

__all__ = ["LAT_CLOCKS", "Waveform", "cut"]

LAT_CLOCKS = {
    "WRTGS": 1,
    "VSYNC": 3,
    "WRTFC": 5,
    "READSID": 7,
    "READFC1": 10,
    "READFC2": 11,
    "FCWRTEN": 15,
}


class Waveform:
    """Builds pin changes, legal by default. Each step starts at `now` and moves it on.

    Set `now` back to lay one activity over another, such as an upload over GCLK. Words are one
    integer for all chips, or an array indexed `[chain, chip]`. Steps return the waveform.
    """

    def __init__(self, *, chips=1, chains=1, sclk_ps=100_000, gclk_ps=100_000, **levels):
        self.chips, self.chains = chips, chains
        self.sclk_ps, self.gclk_ps = sclk_ps, gclk_ps
        self.now = 0
        self._recorder = Recorder()
        self._levels = defaultdict(dict)
        self.set(**{"sclk": 0, "sin": 0, "lat": 0, "gclk": 0, **levels}).wait(100_000)

    def set(self, **levels):
        """Set any pins, now."""
        self._levels[self.now].update(levels)
        return self

    def wait(self, duration_ps):
        self.now += duration_ps
        return self

    def clock(self, levels: Iterable[int], lat_clocks=0):
        """Send a level of SIN with each SCLK pulse, LAT being high for the last `lat_clocks`."""
        levels = list(levels)
        low = self.sclk_ps // 2
        for index, level in enumerate(levels):
            self.set(sin=int(level))
            if index == len(levels) - lat_clocks:
                self.set(lat=1)
            self.wait(low).set(sclk=1).wait(self.sclk_ps - low).set(sclk=0)
        return self.set(lat=0).wait(self.sclk_ps) if lat_clocks else self

    def bits(self, words):
        """The levels of SIN that put a word in each chip."""
        words = np.broadcast_to(words, (self.chains, self.chips)).tolist()
        return [
            sum((words[chain][chip] >> bit & 1) << chain for chain in range(self.chains))
            for chip in reversed(range(self.chips))
            for bit in reversed(range(48))
        ]

    def command(self, name, words=None):
        """Send a command by its name or LAT count, on the last clocks of `words` if given."""
        count = LAT_CLOCKS.get(name, name)
        return self.clock([0] * count if words is None else self.bits(words), count)

    def write_fc(self, *registers):
        """Send FCWRTEN and WRTFC for each argument."""
        for words in registers:
            self.command("FCWRTEN").command("WRTFC", words)
        return self

    def upload(self, grayscale):
        """Write values indexed `[line, chain, chip, 3 * channel + color]`."""
        for line in np.asarray(grayscale, np.int64):
            line = np.broadcast_to(line, (self.chains, self.chips, 48))
            for channel in range(16):
                red, green, blue = (line[..., 3 * channel + color] for color in range(3))
                self.command("WRTGS", blue << 32 | green << 16 | red)
        return self

    def vsync(self, wait_ps=2_500_000):
        return self.command("VSYNC").wait(wait_ps)

    def gclk(self, pulses):
        """Send GCLK pulses, the first rising now."""
        high = self.gclk_ps // 2
        for _ in range(pulses):
            self.set(gclk=1).wait(high).set(gclk=0).wait(self.gclk_ps - high)
        return self

    def segments(self, count=1, pulses=257, gap_ps=1_000_000):
        for _ in range(count):
            self.gclk(pulses).wait(gap_ps)
        return self

    def take(self) -> Chunk:
        """Return everything since the last call, and move `now` past it."""
        for time_ps in sorted(self._levels):
            self._recorder.set(time_ps, **self._levels[time_ps])
        end_ps = max([self.now, *self._levels])
        self._levels.clear()
        self.now = end_ps + 1
        return self._recorder.take(end_ps)


def cut(chunk: Chunk, ends_ps: Iterable[int]) -> list[Chunk]:
    """Split a chunk so that a piece ends at each of the given times."""
    pieces, done = [], dict.fromkeys(chunk.pins, 0)
    for end_ps in [*sorted({int(end) for end in ends_ps if end < chunk.end_ps}), chunk.end_ps]:
        pins = {}
        for pin, (times, values) in chunk.pins.items():
            start, done[pin] = done[pin], int(times.searchsorted(end_ps, "right"))
            if start < done[pin]:
                pins[pin] = Changes(times[start : done[pin]], values[start : done[pin]])
        pieces.append(Chunk(end_ps, pins))
    return pieces
