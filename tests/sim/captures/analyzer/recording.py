"""A logic analyzer: it records a trace with the flaws that a real one has."""

from dataclasses import dataclass, replace

import numpy as np

from ledscan_sim.captures.readers.base import Grid
from ledscan_sim.trace import Changes


@dataclass(frozen=True)
class Analyzer:
    """`phase`, `skew` and `jitter` are in samples.

    Each wire is late by up to `skew`, and each edge is off by up to `jitter` besides.
    """

    mhz: float
    phase: float = 0.37
    skew: float = 0
    jitter: float = 0
    seed: int = 0

    @property
    def period_ps(self):
        return 1e6 / self.mhz

    def record(self, trace, start_ps=0, behind=None):
        """The capture's time 0 is `start_ps`. `behind` maps wires to one that they never lead."""
        rng, period = np.random.default_rng(self.seed), self.period_ps
        # Half of the wires are at an end of the range, where the trouble is.
        shares = rng.uniform(-0.5, 1.5, len(trace.bits)).clip(0, 1)
        delays = dict(zip(trace.bits, self.skew * shares, strict=True))
        for name, leader in (behind or {}).items():
            delays[name] = delays[leader] + abs(delays[name] - delays[leader])
        bits = {}
        for name, (times, values) in trace.bits.items():
            noise = rng.uniform(-self.jitter, self.jitter, len(times))
            samples = np.ceil((times - start_ps) / period + delays[name] + noise - self.phase)
            samples[0] = 0
            samples = np.maximum.accumulate(samples)
            last = np.diff(samples, append=np.inf) > 0
            samples, values = samples[last], values[last]
            changed = np.diff(values, prepend=-1) != 0
            times = np.rint(samples[changed] * period).astype(np.int64)
            bits[name] = Changes(times, values[changed])
        end_ps = round(np.ceil((trace.end_ps - start_ps) / period + 3) * period)
        return replace(trace, bits=bits, end_ps=end_ps, grid=Grid.of_samples(period))


def anonymous(trace, seed):
    """The probes as D0, D1 and so on, in any order, and the new name of each."""
    order = np.random.default_rng(seed).permutation(list(trace.bits)).tolist()
    names = {name: f"D{number}" for number, name in enumerate(order)}
    return replace(trace, bits={names[name]: trace.bits[name] for name in order}), names


def _table(trace):
    """A row for each time at which a wire changes, and one for the end."""
    times = np.unique(np.concat([[trace.end_ps], *(each.times for each in trace.bits.values())]))
    levels = [values[own.searchsorted(times, "right") - 1] for own, values in trace.bits.values()]
    return times.tolist(), np.array(levels).T.tolist()


def write_csv(trace, path):
    """Times in seconds, to the nanosecond. The file does not state its sample rate."""
    lines = [",".join(["Time [s]", *trace.bits])]
    for time, row in zip(*_table(trace), strict=True):
        lines.append(",".join([f"{time / 1e12:.9f}", *map(str, row)]))
    path.write_text("\n".join([*lines, ""]), "utf-8")


def write_vcd(trace, path):
    """Times to the picosecond. The file does not say that an analyzer made it."""
    lines = ["$timescale 1 ps $end"]
    lines += [f"$var wire 1 {chr(65 + n)} {name} $end" for n, name in enumerate(trace.bits)]
    lines.append("$enddefinitions $end")
    before = [None] * len(trace.bits)
    for time, row in zip(*_table(trace), strict=True):
        lines.append(f"#{time}")
        lines += [f"{level}{chr(65 + n)}" for n, level in enumerate(row) if level != before[n]]
        before = row
    path.write_text("\n".join([*lines, ""]), "utf-8")


WRITERS = {"csv": write_csv, "vcd": write_vcd}
