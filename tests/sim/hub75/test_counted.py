"""The parts that the TLC5958 and the HUB75 chips share, each against a plain restatement."""

from itertools import pairwise

import numpy as np
import pytest

from ledscan_sim.parts.counted.serial import ShiftRegister
from ledscan_sim.parts.counted.timing import Interval
from ledscan_sim.parts.violations import ViolationLog


@pytest.mark.parametrize("word_bits", [8, 16, 24, 48])
@pytest.mark.parametrize("chains", [1, 9, 63])
def test_words_of_any_width_reach_their_chips(word_bits, chains):
    words = np.random.default_rng(0).integers(1 << word_bits, size=(chains, 3))
    levels = [
        sum((int(word) >> bit & 1) << chain for chain, word in enumerate(words[:, chip]))
        for chip in (2, 1, 0)
        for bit in reversed(range(word_bits))
    ]
    register = ShiftRegister(np.zeros_like(words), word_bits)
    for part in np.split(np.array([1, 0, *levels]), [5, 5, 11]):
        register.queue(part)
        register.shift_to(len(part))
    assert np.array_equal(register.words(), words)
    assert ShiftRegister(words, word_bits).levels.tolist() == levels


@pytest.mark.parametrize("setup", [False, True])
@pytest.mark.parametrize("counts", [(10, 90), (50, 50), (90, 10)])
@pytest.mark.parametrize("chunk_ps", [1, 17, 200])
def test_an_interval_pairs_each_end_with_the_start_directly_before_it(setup, counts, chunk_ps):
    random = np.random.default_rng(1)
    starts, ends = (np.sort(random.choice(200, count, replace=False)) for count in counts)
    # At one instant, the start comes first only for a setup time.
    events = sorted([(t, not setup, "start") for t in starts] + [(t, setup, "end") for t in ends])
    pairs = [(a[0], b[0]) for a, b in pairwise(events) if (a[2], b[2]) == ("start", "end")]
    short = [end for start, end in pairs if end - start < 4]

    log = ViolationLog()
    interval = Interval(log, "rule", "it", 4, setup=setup)
    for index in range(200 // chunk_ps + 1):
        interval.judge(starts[starts // chunk_ps == index], ends[ends // chunk_ps == index])
    assert [(v.time_ns, v.count) for v in log] == [(short[0] / 1000, len(short))]


def test_an_interval_too_close_to_call_is_doubted_across_chunks():
    log, none = ViolationLog(step_ps=10, sampled=True), np.empty(0, np.int64)
    interval = Interval(log, "rule", "it", 50)
    interval.judge(np.array([0]), none)
    interval.judge(none, np.array([50]))
    assert (list(log), log.not_judged) == ([], ["rule"])
