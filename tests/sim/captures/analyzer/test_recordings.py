"""Recorded by an analyzer, a sound controller gets the truth or no answer. A faulty one fails."""

from dataclasses import replace

import numpy as np
import pytest

from ledscan.chips.catalog import CHIPS
from ledscan_sim.captures.readers.grid import find_grid
from ledscan_sim.parts.violations import ViolationLog
from ledscan_sim.trace import Changes

from .cases import DECIDED, WRONG, Case, answers, draw
from .controllers import ALIKE, controller, played_exactly, shifted
from .recording import Analyzer

thorough = pytest.mark.thorough
FIRST, *OTHERS = (chip for chip in CHIPS if chip not in ALIKE)
EVERY_CHIP = [pytest.param(chip, marks=thorough) for chip in (FIRST, *OTHERS)]
FINE = Analyzer(5000, skew=0.9, jitter=0.1)


def rules(checked):
    return [violation.rule for violation in checked.violations]


@pytest.mark.parametrize("chip", EVERY_CHIP)
def test_no_answer_is_wrong_and_most_are_decided(compiler, chip, tmp_path):
    cases = [draw(chip, seed) for seed in range(3)]
    found = [(answer, case) for case in cases for answer in answers(case, tmp_path)]
    assert [each for each in found if each[0].kind == WRONG] == []
    assert sum(answer.kind == DECIDED for answer, _ in found) >= len(found) / 3


@pytest.mark.parametrize(
    "options",
    [
        {"launch": "card", "everything": True, "file": "csv"},
        pytest.param({"launch": "synchronous", "renamed": True}, marks=thorough),
        pytest.param({"file": "vcd"}, marks=thorough),
    ],
)
@pytest.mark.thorough
def test_both_commands_decide_at_an_odd_rate(compiler, options, tmp_path):
    case = Case(FIRST, Analyzer(184.3, skew=0.6, jitter=0.1), **options)
    assert [answer.why for answer in answers(case, tmp_path)] == ["", ""]


@pytest.mark.parametrize("chip", EVERY_CHIP)
def test_one_short_set_up_or_hold_is_found_in_fine_samples(compiler, chip):
    source = controller(chip)
    trace, name = source.trace, source.data[0]
    times, values = trace.bits[name]
    following = source.edges.searchsorted(times).clip(1, len(source.edges) - 1)
    after, before = source.edges[following], source.edges[following - 1]
    in_a_burst = (after - before < 2 * np.diff(source.edges).min()) & (times < after)
    index = np.flatnonzero(in_a_burst & (times > before))[-20]
    for time in (after[index] - 600, before[index] + 600):
        moved = np.where(np.arange(len(times)) == index, time, times)
        faulty = replace(trace, bits=trace.bits | {name: Changes(moved, values)})
        # A chip whose datasheet gives no limits has none to break.
        broken = [violation.rule for violation in played_exactly(faulty).broken]
        assert bool(broken) == (source.least_hold_ps[False] > 1000)
        assert rules(FINE.record(faulty).check()) == broken


@pytest.mark.parametrize("chip", EVERY_CHIP)
def test_a_coinciding_edge_does_not_hide_data_that_is_a_clock_late(compiler, chip):
    source = controller(chip)
    card = source.launched(0, same_edge=True, everything=False)
    late = shifted(card, source.data, int(np.diff(source.edges).min()))
    recorded = Analyzer(5.3 * source.fastest_mhz, jitter=0.05).record(late)
    assert rules(recorded.check(picture=late.picture))


@pytest.mark.parametrize("mhz", [133.3, 184.3, 271.9, 333.3])
def test_a_fast_rate_is_found_in_times_that_are_rounded_to_nanoseconds(mhz):
    samples = np.cumsum(np.random.default_rng(0).integers(1, 5, 2000))
    grid = find_grid(np.rint(samples * 1e3 / mhz).astype(np.int64) * 1000)
    assert grid.step_ps == pytest.approx(1e6 / mhz + 1000, abs=100)


@pytest.mark.parametrize(
    ("step", "length", "one_wire", "broken", "within_skew"),
    [
        (4000, 4000, True, True, False),
        (4000, 4000, False, False, False),
        (4000, 0, False, True, False),
        (2000, 6000, False, False, True),
        (2000, 4000, False, True, True),
    ],
)
def test_skew_may_take_a_sample_from_a_time_between_wires(
    step, length, one_wire, broken, within_skew
):
    log = ViolationLog(step_ps=step, sampled=True)
    log.at_least("tSU", "a set-up", np.array([0]), np.array([length]), 8000, one_wire=one_wire)
    assert (bool(list(log)), bool(log.within_skew)) == (broken, within_skew)
    assert broken or log.not_judged == ["tSU"]
