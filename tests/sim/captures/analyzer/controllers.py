"""Sound controllers whose every bit matters, and the ways in which others launch their wires."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from helpers import random_picture
from ledscan import InputError
from ledscan.description.wiring import lay_out
from ledscan_sim import VirtualPanel
from ledscan_sim.captures.playback import Playback, Question
from ledscan_sim.captures.probes import place_probes
from ledscan_sim.trace import Changes
from own_traces import Trace, names_of, record, small_plan

# These have the pins and the hook-up of another chip, which stands for them in the tests.
ALIKE = {"fm6353", "fm6363", "tlc5941"}
ALIKE |= {"icnd2055", "icn2065", "icnd1065l", "sm16380sh", "dp3265s", "dp3364s"}
# A chip takes those that it has. No value is a default, or looks the same when shifted.
UNUSUAL = [
    {"bc": 5},
    {"cc": [301, 178, 91]},
    {"lgse2": 2},
    {"dot_correction": 37},
    {"gain": [45, 22, 27]},
    {"gain": [157, 90, 203]},
    {"registers": {"0B": [0x35, 0x5A, 0x69]}},
]
# The sooner a picture is there, the shorter the trace.
QUICK_BAUDS = [12_000_000, 6_000_000, 3_000_000]
HOLDS_PS = [1_000, 3_000, 6_000, 10_000, 15_000]


def sent_registers(description):
    return description.family.registers(description, lay_out(description))


def shifted(trace, names, by_ps):
    bits = dict(trace.bits)
    for name in names:
        times, values = bits[name]
        bits[name] = Changes(np.r_[0, np.maximum(times[1:] + by_ps, 1)], values)
    return replace(trace, bits=bits, end_ps=trace.end_ps + max(by_ps, 0))


def slowed(trace, factor):
    bits = {name: Changes(times * factor, values) for name, (times, values) in trace.bits.items()}
    return replace(trace, bits=bits, end_ps=trace.end_ps * factor)


def played_exactly(trace):
    """What the chips' models make of the very times, with no decoder in between."""
    description = trace.plan.description
    probes = place_probes(trace, VirtualPanel(description), {})
    return Playback(Question(description, trace.grid), trace, probes)


@dataclass(frozen=True)
class Controller:
    """`trace` sends a random picture twice. `usual` is its plan with the default registers."""

    trace: Trace
    usual: object

    @cached_property
    def pinout(self):
        return VirtualPanel(self.trace.plan.description).hookup.pinout

    @cached_property
    def data(self):
        pins = VirtualPanel(self.trace.plan.description).pins
        pin = next(iter(self.pinout.data))
        return names_of(pin, pins[pin])

    @cached_property
    def edges(self):
        """The times at which the chips take data in."""
        times, values = self.trace.bits[self.pinout.sclk]
        return times[1:][values[1:] == self.pinout.rising]

    @cached_property
    def latches(self):
        """The control pins that the shift clock reads, as on chips that count a latch's clocks."""
        return list(self.pinout.controls) if len(self.pinout.controls) == 1 else []

    @cached_property
    def fastest_mhz(self):
        clocks = (self.trace.bits[pin].times[1:] for pin in (self.pinout.sclk, self.pinout.gclk))
        return 1e6 / min((times[2:] - times[:-2]).min() for times in clocks)

    @cached_property
    def margins_ps(self):
        """The data's shortest set-up and hold."""
        changes = np.concat([self.trace.bits[name].times[1:] for name in self.data])
        changes = changes[(changes > self.edges[0]) & (changes < self.edges[-1])]
        following = self.edges.searchsorted(changes)
        setups, holds = self.edges[following] - changes, changes - self.edges[following - 1]
        return int(setups.min()), int(holds.min())

    @cached_property
    def truth(self):
        played = played_exactly(self.trace)
        assert not played.broken
        assert not played.panel.light.wrong(self.trace.picture, ()).any()
        return played

    def launched(self, after_ps, *, same_edge, everything, slower=1):
        """The data changes `after_ps` after an edge, and is meant for the same edge or the next.

        If `everything` does so, it is the clock that has moved.
        """
        setup, hold = (slower * margin for margin in self.margins_ps)
        by_ps = after_ps + (setup if same_edge else -hold)
        trace = slowed(self.trace, slower)
        if everything:
            return shifted(trace, [self.pinout.sclk], -by_ps)
        return shifted(trace, self.data, by_ps)

    @cached_property
    def least_hold_ps(self):
        """By `everything`: the hold with which synchronous logic is just sound, if there is any."""
        found = {}
        for everything in {False, bool(self.latches)}:
            for hold in HOLDS_PS:
                trace = self.launched(hold, same_edge=False, everything=everything)
                if not played_exactly(trace).broken:
                    found[everything] = hold
                    break
        return found


@cache
def controller(chip, rows="binary"):
    tables = {"rows": {"driver": rows}, "bauds": QUICK_BAUDS}
    usual = plan = small_plan(chip, **tables)
    settings = {}
    for more in UNUSUAL:
        with suppress(AssertionError, InputError):
            plan = small_plan(chip, settings=more | settings, **tables)
            settings = more | settings
    own, default = sent_registers(plan.description), sent_registers(usual.description)
    differs = any(not np.array_equal(own[name], default[name]) for name in default)
    assert differs, f"no setting changes a register of the {chip}: add one to UNUSUAL"
    return Controller(record(plan, random_picture(plan), repeats=1), usual)
