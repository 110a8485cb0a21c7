"""The SDRAM model, driven by scripts of commands. Limits are worked out here from the sheets."""

from dataclasses import replace

import numpy as np
import pytest

from ledscan_sim.sdram import CAUSES, FLOATING, PARTS, Sdram

CODES = {"MRS": 0, "REF": 1, "PRE": 2, "ACT": 3, "WR": 4, "RD": 5, "STOP": 6, "NOP": 7}
A10 = 1 << 10
ETRON, WINBOND, ESMT = PARTS["EM636165"], PARTS["W9816G6JH"], PARTS["M12L64322A"]


def cmd(name, a=0, ba=0, dq=None):
    code = CODES[name]
    return (code >> 2, code >> 1 & 1, code & 1, ba, a, dq or 0, int(dq is not None))


ACT, PRE, REF, RD, STOP = (cmd(name) for name in ("ACT", "PRE", "REF", "RD", "STOP"))
WR, PRE_ALL, DRIVE = cmd("WR", dq=5), cmd("PRE", A10), cmd("NOP", dq=1)
RD_AUTO, WR_AUTO = cmd("RD", A10), cmd("WR", A10, dq=5)


def mrs(word=0x20):
    return cmd("MRS", word)


def play(chip, *script):
    """A number in the script is the clocks from one command to the next; without one, it is 1."""
    pins = []
    for item in script:
        if isinstance(item, int):
            pins.append(np.tile(np.array(cmd("NOP"), np.int8), (item - 1, 1)))
        else:
            pins.append([item])
    return chip.feed(*np.concatenate(pins).T).tolist()


def started(part=ETRON, hz=100e6, mode=0x20, seed=0):
    chip = Sdram(part, hz, seed=seed)
    play(chip, int(hz / 5000) + 2, PRE_ALL, 4, *[REF, 12] * 8, mrs(mode), 2)
    return chip


def broken(chip):
    rules = {violation.rule for violation in chip.log}
    assert rules <= CAUSES.keys()
    return rules


def words(shown):
    return [word for word in shown if word != FLOATING]


# At 100 MHz: a rule, the script before and after the gap, the gap's limit, and one past it.
LIMITS = [
    ("tRCD", ETRON, [ACT], [RD], 2, 1),
    ("tRCD", PARTS["AS4C16M16"], [ACT], [WR], 3, 2),
    ("tRP", ETRON, [ACT, 9, PRE], [ACT], 2, 1),
    ("tRP", ETRON, [ACT, 9, PRE_ALL], [REF], 2, 1),
    ("tRP", ETRON, [ACT, 9, RD_AUTO], [ACT], 3, 2),
    ("tRP", ETRON, [ACT, 9, WR_AUTO], [ACT], 4, 3),
    ("tRP", ESMT, [ACT, 2, RD_AUTO], [ACT], 5, 4),
    ("tRAS", ETRON, [ACT], [PRE], 5, 4),
    ("tRAS", WINBOND, [ACT], [RD_AUTO], 4, 3),
    ("tRAS-max", ETRON, [ACT], [PRE], 10_000, 10_001),
    ("tRAS-max", ETRON, [ACT], [RD_AUTO], 9_999, 10_000),
    ("tRC", replace(ETRON, rc_ns=80), [ACT, 5, PRE], [ACT], 3, 2),
    ("tRFC", ETRON, [REF], [ACT], 6, 5),
    ("tRRD", ETRON, [ACT], [cmd("ACT", ba=1)], 2, 1),
    ("tMRD", ETRON, [mrs()], [ACT], 2, 1),
    ("tWR", ETRON, [ACT, 9, WR], [PRE], 2, 1),
    ("refresh-gap", ESMT, [REF], [REF], 12_480, 12_481),
    ("turnaround", ETRON, [ACT, 2, RD], [WR], 4, 3),
    ("turnaround", ETRON, [ACT, 2, RD], [DRIVE], 4, 1),
    ("contention", ETRON, [ACT, 2, RD], [WR], 4, 2),
    ("auto-precharge", ETRON, [ACT, 9, WR_AUTO], [PRE], 2, 1),
    ("auto-precharge", ETRON, [mrs(0x22), 2, ACT, 9, RD_AUTO], [cmd("PRE", ba=1)], 4, 3),
]


@pytest.mark.parametrize(("rule", "part", "before", "after", "limit", "past"), LIMITS)
def test_a_gap_passes_at_its_limit_and_fails_past_it(rule, part, before, after, limit, past):
    for gap, expected in ((limit, set()), (past, {rule})):
        chip = started(part)
        play(chip, *before, gap, *after, 9)
        assert broken(chip) == expected


ILLEGAL = [
    ("bank-open", ETRON, [ACT, 9, cmd("ACT", ba=1)], [ACT, 9, ACT]),
    ("bank-closed", ETRON, [ACT, 9, RD, RD], [ACT, 9, RD_AUTO, RD]),
    ("refresh-open", ETRON, [ACT, 9, PRE, 2, REF], [ACT, 9, cmd("PRE", ba=1), 2, REF]),
    ("mode-open", ETRON, [ACT, 9, PRE, 2, mrs()], [ACT, 9, mrs()]),
    ("address", ETRON, [cmd("ACT", 2047)], [cmd("ACT", 2048)]),
    ("address", ETRON, [cmd("ACT", ba=1)], [cmd("ACT", ba=2)]),
    ("address", ETRON, [ACT, 2, cmd("RD", 255)], [ACT, 2, cmd("RD", 256)]),
    ("write-undriven", ETRON, [mrs(0x221), 2, ACT, 2, WR], [mrs(0x21), 2, ACT, 2, WR]),
    ("auto-precharge", ETRON, [mrs(0x27), 2, ACT, 9, RD], [mrs(0x27), 2, ACT, 9, RD_AUTO]),
    ("burst-stop", ETRON, [mrs(0x21), 2, ACT, 2, RD, STOP], [STOP]),
    ("burst-stop", WINBOND, [mrs(0x27), 2, ACT, 2, RD, STOP], [mrs(0x23), 2, ACT, 2, RD, STOP]),
    *(("mode-reserved", ETRON, [mrs(0x23B)], [mrs(w)]) for w in (0x10, 0x24, 0x2F, 0xA0, 0x420)),
]


@pytest.mark.parametrize(("rule", "part", "good", "bad"), ILLEGAL)
def test_an_illegal_command_is_told_from_its_legal_twin(rule, part, good, bad):
    for script, expected in ((good, set()), (bad, {rule})):
        chip = started(part)
        play(chip, *script, 9)
        assert broken(chip) == expected


def test_every_cause_has_a_test():
    tested = {case[0] for case in LIMITS + ILLEGAL} | {"power-up", "init-order", "tCK", "tREF"}
    assert tested == CAUSES.keys()
    assert {rule for _, follows in CAUSES.values() for rule in follows} <= tested


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ([20_001, PRE_ALL, 2, *[REF, 6] * 8, mrs(), 2, ACT], set()),
        ([20_001, PRE_ALL, 2, mrs(), 2, *[REF, 6] * 8, ACT], set()),
        ([20_000, PRE_ALL], {"power-up"}),
        ([20_001, PRE_ALL, REF], {"tRP"}),
        ([20_001, PRE, 2, REF], {"init-order"}),
        ([20_001, mrs()], {"init-order"}),
        ([20_001, PRE_ALL, 2, *[REF, 6] * 7, mrs(), 2, ACT], {"init-order"}),
        ([20_001, PRE_ALL, 2, *[REF, 6] * 8, ACT], {"init-order"}),
    ],
)
def test_start_up(script, expected):
    chip = Sdram(WINBOND, 100e6)
    play(chip, *script)
    assert broken(chip) == expected


@pytest.mark.parametrize(
    ("hz", "mode", "fits"),
    [(100e6, 0x20, 1), (100e6 + 1, 0x20, 0), (166e6, 0x30, 1), (1e6, 0x20, 1), (999e3, 0x20, 0)],
)
def test_the_clock_must_suit_the_latency(hz, mode, fits):
    assert broken(started(ESMT, hz, mode)) == (set() if fits else {"tCK"})


@pytest.mark.parametrize("part", PARTS.values(), ids=PARTS)
@pytest.mark.parametrize("latency", [2, 3])
def test_the_last_word_comes_back_after_the_latency(part, latency):
    chip, ba, word = started(part, 60e6, latency << 4), part.banks - 1, 2**part.width - 2
    play(chip, cmd("ACT", part.rows - 1, ba), 2, cmd("WR", part.columns - 1, ba, word))
    shown = play(chip, cmd("RD", part.columns - 1, ba), latency + 2)
    assert shown == [*[FLOATING] * latency, word, FLOATING]
    assert not broken(chip)


@pytest.mark.parametrize(
    ("mode", "script", "columns"),
    [
        (0x22, [cmd("RD", 5)], [5, 6, 7, 4]),
        (0x2B, [cmd("RD", 5)], [5, 4, 7, 6, 1, 0, 3, 2]),
        (0x22, [cmd("RD", 5), 2, RD], [5, 6, 0, 1, 2, 3]),
        (0x33, [RD, 3, PRE], [0, 1, 2]),
        (0x27, [cmd("RD", 254), 4, STOP], [254, 255, 0, 1]),
    ],
)
def test_the_order_of_a_burst(mode, script, columns):
    chip = started(mode=0x27)
    page = [cmd("NOP", dq=column) for column in range(1, 256)]
    play(chip, ACT, 2, cmd("WR", dq=0), *page, STOP, PRE, 2, mrs(mode), 2, ACT, 2)
    assert words(play(chip, *script, 20)) == columns
    assert not broken(chip)


def test_memory_starts_random_by_seed():
    first, again, other = (
        words(play(started(mode=0x23, seed=s), ACT, 2, RD, 12)) for s in (1, 1, 2)
    )
    assert first == again != other
    assert len(set(first)) == 8


@pytest.mark.parametrize(("gap", "kept"), [(32_000, True), (32_001, False)])
def test_activating_keeps_a_row_for_its_retention_time(gap, kept):
    chip = started(WINBOND, 1e6)
    shown = play(chip, ACT, WR, 2, PRE, 20_000, ACT, PRE, gap - 1, ACT, RD, 3)
    assert (words(shown) == [5]) == kept
    assert broken(chip) == (set() if kept else {"tREF"})


@pytest.mark.parametrize("part", [ETRON, WINBOND, ESMT, PARTS["MT48LC16M16"]])
@pytest.mark.parametrize("late", [0, 1])
def test_refresh_keeps_every_bank_only_at_its_rate(part, late):
    chip, banks = started(part, 1.024e6), range(part.banks)
    interval = (8 if part.rows == 8192 else 16) + late
    for ba in banks:
        play(chip, cmd("ACT", 77, ba), cmd("WR", A10, ba, 5), 4)
    low = np.arange(140_000) % interval != 0
    chip.feed(low, low, 1, 0, 0, 0, 0)
    assert broken(chip) == ({"tREF"} if late else set())
    for ba in banks:
        assert (words(play(chip, cmd("ACT", 77, ba), cmd("RD", A10, ba), 4)) == [5]) != late


@pytest.mark.parametrize("seed", range(4))
def test_feeding_in_pieces_equals_stepping(seed):
    rng, count = np.random.default_rng(seed), 4000
    part = replace(ESMT, pause_ns=50, retention_ns=3000, ras_max_ns=400, refresh_gap_ns=900)
    code = rng.choice(8, count, p=[0.01, 0.01, 0.03, 0.06, 0.06, 0.06, 0.01, 0.76])
    a = rng.choice([0, 1, 0x21, 0x27, 0x32, 0x3B, A10], count)
    ba, dq = rng.choice([0, 0, 1, 4], count), rng.integers(2**32, size=count)
    pins = np.array([code >> 2, code >> 1 & 1, code & 1, ba, a, dq, rng.random(count) < 0.2]).T
    stepped, fed = Sdram(part, 60e6), Sdram(part, 60e6)
    expected = [stepped.step(*edge) for edge in pins]
    shown = []
    for piece in np.split(pins, np.sort(rng.integers(count, size=200))):
        if len(piece) % 4 == 1:
            shown += [fed.step(*edge) for edge in piece]
        else:
            shown += [None if word == FLOATING else word for word in fed.feed(*piece.T)]
    assert shown == expected
    assert list(fed.log) == list(stepped.log)
    assert {"tREF", "tRAS-max", "refresh-gap", "contention"} <= broken(fed)


def test_bad_arguments_are_refused():
    with pytest.raises(ValueError, match="clock_hz is 0"):
        Sdram(ESMT, 0)
    with pytest.raises(ValueError, match="one entry for each edge"):
        Sdram(ESMT, 60e6).feed(np.ones((2, 2)), 1, 1, 0, 0, 0, 0)
