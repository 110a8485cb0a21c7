"""Hand-made waveforms for the chips without picture memory, and ways to play them."""

from collections import defaultdict
from dataclasses import fields
from graphlib import TopologicalSorter
from typing import get_args

import numpy as np

from ledscan_sim.trace import Changes, Chunk

NS = 1_000
US = 1_000_000
MS = 1_000_000_000


class Wave:
    """Pin levels over time. ``now`` may be moved back to lay one pin's changes over another's."""

    def __init__(self, **levels):
        self.now = 0
        self._levels = defaultdict(dict)
        self._fed_ps = -1
        self.set(**levels).wait(1 * US)

    def set(self, **levels):
        for pin, level in levels.items():
            self._levels[pin][self.now] = int(level)
        return self

    def wait(self, duration_ps):
        self.now += duration_ps
        return self

    def step(self, duration_ps=200 * NS, **levels):
        return self.set(**levels).wait(duration_ps)

    def script(self, text):
        """Steps such as ``"sclk=1 10 sclk=0"``: levels, and waits in nanoseconds."""
        for word in text.split():
            pin, _, level = word.partition("=")
            self.set(**{pin: level}) if level else self.wait(round(float(word) * NS))
        return self.wait(1 * US)

    def pulses(self, pin, count, half_ps, rest=0):
        for _ in range(count):
            self.step(half_ps, **{pin: 1 - rest}).step(half_ps, **{pin: rest})
        return self

    def send(self, clock, data, levels, half_ps, rest=0):
        for level in levels:
            self.step(half_ps, **{data: level}).step(half_ps, **{clock: 1 - rest})
            self.set(**{clock: rest})
        return self.wait(half_ps)

    def noise(self, random, pins):
        for _ in range(40):
            for pin in random.choice(list(pins), 2):
                self.set(**{pin: random.integers(pins[pin])})
            self.wait(int(random.choice([1, 4 * NS, 25 * NS, 300 * NS])))
        return self

    def chunks(self, ends):
        """What has not been handed out yet, cut at ``ends``."""
        pins = {}
        for pin, levels in self._levels.items():
            times, values = np.array(sorted(levels.items()), np.int64).T
            changed = np.append(True, values[1:] != values[:-1])
            pins[pin] = times[changed], values[changed]
        for end_ps in ends:
            part = {}
            for pin, (times, values) in pins.items():
                first, last = times.searchsorted([self._fed_ps, end_ps], "right")
                if last > first:
                    part[pin] = Changes(times[first:last], values[first:last])
            self._fed_ps = end_ps
            yield Chunk(end_ps, part)

    def play(self, model):
        """Feed the model everything before ``now``; return the exposures."""
        [chunk] = self.chunks([self.now - 1])
        return model.feed(chunk)

    def rewind(self):
        self._fed_ps = -1
        return self


def bus(words, width):
    """The levels of a data pin for ``words[chain, clock]``."""
    return sum(row << width * chain for chain, row in enumerate(np.asarray(words)))


def rules(model):
    return {violation.rule for violation in model.log}


def far_end(model):
    """The level that the data output settles at."""
    forecast = model.sout()
    return forecast.pending[-1][1] if forecast.pending else forecast.level


def outcome(make, wave, cuts, probes):
    """All that a model tells about a waveform. It is cut at ``cuts``, and asked at ``probes``."""
    told = []
    model = make(on_command=told.append)
    exposures = []
    for chunk in wave.rewind().chunks(sorted({*cuts, *probes})):
        exposures += model.feed(chunk)
        sout, flags = model.sout(), model.flags()
        assert len(sout.upcoming)
        if chunk.end_ps in probes:
            told.append((sout.level, sout.pending, sout.upcoming.tolist(), flags))
            told.append(model.registers(0, 0))
    for e in exposures + model.finish():
        assert e.on.max() < len(e.edges_ps)
        assert (np.diff(e.edges_ps) > 0).all()
        told.append((e.edges_ps.tolist(), e.on.tolist(), e.dark_ps, e.complete, e.response))
    return told, list(model.log)


def assert_cuts_do_not_matter(make, wave, random):
    """Returns the broken rules."""
    [whole] = wave.rewind().chunks([1 << 60])
    times = np.concatenate([changes.times for changes in whole.pins.values()])
    probes = {*random.choice(times, 6).tolist(), int(times.max()) + 5 * US}
    cuts = (random.choice(times, 150) - random.integers(2, size=150)).clip(0).tolist()
    told, broken = outcome(make, wave, [], probes)
    assert (told, broken) == outcome(make, wave, cuts, probes)
    return {violation.rule for violation in broken}


def assert_variants_cover(options):
    variants = options.variants()
    assert variants[0] == options()
    for field in fields(options):
        choices = (False, True) if field.type is bool else get_args(field.type)
        assert {getattr(variant, field.name) for variant in variants} >= set(choices)


def assert_causes_are_sound(causes):
    TopologicalSorter({rule: follows for rule, (_, follows) in causes.items()}).prepare()
    assert {rule for _, follows in causes.values() for rule in follows} <= causes.keys()
