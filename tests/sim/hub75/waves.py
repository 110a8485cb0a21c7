"""Hand-made waveforms for the HUB75 models, and a bench that plays them. Times are in ns."""

from collections import defaultdict

import numpy as np

from ledscan_sim.trace import Changes, Chunk

CHIPS, CHAINS, LINES = 2, 3, 2


def picture(bits, lines=LINES, chains=CHAINS, chips=CHIPS, seed=0):
    """Gray values indexed ``[line, chain, chip, output]``, with both extremes among them."""
    gray = np.random.default_rng(seed).integers(1 << bits, size=(lines, chains, chips, 16))
    gray[0, 0, 0, :2] = 0, (1 << bits) - 1
    return gray


class Wave:
    """Writes pin levels at a cursor, ``now``, which may be moved back to overlay two streams."""

    def __init__(self, chips=CHIPS, chains=CHAINS):
        self.shape = chains, chips
        self.levels = defaultdict(dict)
        self.now = 0
        self.set(dclk=0, le=0, gclk=0, sdi=0, row=0)
        self.wait(1000)

    def set(self, after=0, **levels):
        for pin, level in levels.items():
            self.levels[pin][round((self.now + after) * 1000)] = int(level)
        return self

    def wait(self, ns):
        self.now += ns
        return self

    def clock(self, count=1, *, gclk=False, low=50, high=50):
        """DCLK pulses, with GCLK pulses alongside if asked."""
        pins = ("dclk", "gclk") if gclk else ("dclk",)
        for _ in range(count):
            self.wait(low).set(**dict.fromkeys(pins, 1)).wait(high).set(**dict.fromkeys(pins, 0))
        return self

    def command(self, length):
        return self.wait(100).set(le=1).clock(length).set(le=0).wait(100)

    def send(self, words, length, *, gclk=False):
        """A word for each ``[chain, chip]``, with LE over the last clocks."""
        words = np.broadcast_to(words, self.shape)
        bits = (words[:, ::-1, None] >> np.arange(15, -1, -1) & 1).reshape(len(words), -1)
        levels = (bits << np.arange(len(words))[:, None]).sum(axis=0)
        for index, level in enumerate(levels):
            self.set(sdi=level, le=index >= len(levels) - length).clock(gclk=gclk)
        return self.set(le=0)

    def write(self, words, length):
        return self.command(14).send(words, length)

    def upload(self, words, *, gclk=False):
        for line in words:
            for output in range(15, -1, -1):
                self.send(line[..., output], 1, gclk=gclk)
        return self

    def pulses(self, count, high=50, low=50):
        for _ in range(count):
            self.set(gclk=1).wait(high).set(gclk=0).wait(low)
        return self

    def next_row(self, after=0):
        return self.set(after, row=len(self.levels["row"]))

    def chunks(self, pieces=1):
        pins = {}
        for pin, levels in self.levels.items():
            times, values = np.array(sorted(levels.items())).T
            changed = np.diff(values, prepend=-1) != 0
            pins[pin] = Changes(times[changed], values[changed])
        every = np.concatenate([changes.times for changes in pins.values()])
        cuts = np.unique(np.random.default_rng(pieces).choice(every, pieces - 1)).tolist()
        start = -1
        for end in [*cuts, max(round(self.now * 1000), int(every.max())) + 1]:
            part = {}
            for pin, (times, values) in pins.items():
                inside = slice(*times.searchsorted([start, end], "right"))
                part[pin] = Changes(times[inside], values[inside])
            yield Chunk(end, part)
            start = end


class Bench:
    """A model, and its diagnosis against a panel of ``lines``."""

    def __init__(self, model, diagnosis, lines=LINES, chips=CHIPS, chains=CHAINS, **keywords):
        self.commands, self.exposures = [], []
        self.model = model(chips=chips, chains=chains, on_command=self._command, **keywords)
        self.diagnosis = diagnosis(self.model, lines)
        self._row_started = False

    def _command(self, command):
        self.commands.append(command)
        self.diagnosis.command(command)

    def _take(self, exposures):
        self.exposures += exposures
        for exposure in exposures:
            self.diagnosis.exposure(exposure)

    def play(self, chunks):
        for chunk in chunks.chunks() if isinstance(chunks, Wave) else chunks:
            self._take(self.model.feed(chunk))
            rows = chunk["row"].times
            self.diagnosis.chunk(chunk, rows if self._row_started else rows[1:])
            self._row_started |= bool(len(rows))
        self._take(self.model.finish())
        self.diagnosis.finish()
        return self

    @property
    def rules(self):
        return {violation.rule for violation in self.model.log}

    def light(self, frame):
        """The on-times of a frame, summed for each line."""
        total = defaultdict(int)
        for exposure in self.exposures:
            if exposure.frame == frame:
                total[exposure.line] += exposure.on
        return np.array([total[line] for line in sorted(total)])

    def outcome(self):
        """Everything that must not depend on how the run is cut into chunks."""
        light = [
            (e.frame, e.line, e.edges_ps.tolist(), e.on.tolist(), e.dark_ps, e.complete, e.response)
            for e in self.exposures
        ]
        words = [command.words.tolist() for command in self.commands]
        sout = self.model.sout()
        forecast = sout.level, sout.pending, sout.upcoming.tolist()
        return light, self.commands, words, list(self.model.log), forecast
