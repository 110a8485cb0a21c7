import numpy as np
import pytest

from ledscan_sim.fm6373 import CAUSES, FM6373, Diagnosis, Options, Settings
from sim.hub75.waves import LINES, Bench, Wave, picture

GRAY = picture(10)
STRICT = Options.variants()[1]


def bench(**keywords):
    return Bench(FM6373, Diagnosis, gray_bits=10, **keywords)


def writes(wave, *words):
    wave.command(14)
    for word in words:
        wave.send(word, 5)
    return wave


def header(wave, word):
    return writes(wave.command(3).command(11), 0x00AA, 0x01AA, word, 0x0055, 0x0155)


def shown(lines=LINES):
    return header(header(Wave(), 0x0200 | lines - 1).upload(picture(10, lines)), 0x0307)


def scan(wave, lines=LINES, first=12, width=4, clocks=84):
    """Row pulses, with the rows changing 7 clocks before each."""
    for line in range(lines):
        high = width if line else first
        wave.set(gclk=1).clock(high).set(gclk=0).clock(clocks - high - 7).next_row().clock(7)
    return wave


@pytest.mark.parametrize("options", Options.variants())
def test_a_period_gives_each_output_its_gray_value(options):
    wave = scan(shown(), LINES * 8).command(3)
    run = bench(options=options).play(wave)
    assert run.rules == set()
    assert np.array_equal(run.light(2), GRAY)
    assert run.model.settings(2, 1) == Settings(max_line=1, max_sweep=7)
    rows = sorted(wave.levels["row"])[1:]
    assert all(e.dark_ps <= row for e, row in zip(run.exposures, rows, strict=True))


@pytest.mark.parametrize(("light", "clocks"), [("early", [12, 84 + 4]), ("late", [12, 84 + 12])])
def test_the_clocks_that_light(light, clocks):
    wave = shown()
    starts = [(wave.now + 50 + 100 * clock) * 1000 for clock in clocks]
    run = bench(options=Options(light=light)).play(scan(wave))
    assert [e.edges_ps[0] for e in run.exposures] == starts
    assert {int(e.edges_ps[-1] - e.edges_ps[0]) for e in run.exposures} == {64 * 100_000}


WRONG = {
    "unknown-command": lambda: Wave().command(12),
    "no-preactive": lambda: Wave().send(0x00AA, 5),
    "locked-register": lambda: writes(Wave(), 0x00AA, 0x0201, 0x0055),
    "left-unlocked": lambda: writes(Wave(), 0x00AA, 0x01AA, 0x0201).command(3),
    "row-pulse": lambda: scan(shown(), width=5),
    "short-line": lambda: scan(shown(), clocks=83),
    "no-long-pulse": lambda: scan(shown(), first=4),
    "vsync-mid-sweep": lambda: scan(shown(), 3).command(3),
    "part-frame": lambda: scan(header(shown().upload(GRAY[:1]), 0x0307)),
    "max-line": lambda: scan(shown(3)),
    "no-gclk": lambda: shown().wait(2e6),
    "outputs-off": lambda: scan(
        writes(Wave(), 0x00AA, 0x01AA, 0x0201, 0x0055, 0x0155).upload(GRAY).command(3), 4
    ),
}


@pytest.mark.parametrize("rule", WRONG)
def test_a_wrong_waveform_breaks_its_rule_alone(rule):
    wave = WRONG[rule]()
    whole = bench().play(wave)
    assert whole.rules == {rule}
    assert rule in CAUSES
    assert bench().play(wave.chunks(60)).outcome() == whole.outcome()


def test_the_lines_must_be_written():
    assert bench(lines=1).play(scan(header(Wave(), 0x0307))).rules == {"unwritten-register"}


def test_a_locked_write_changes_nothing():
    run = bench().play(writes(header(Wave(), 0x1C2A), 0x1CC1))
    assert (run.model.word(0x1C, 0, 0), run.commands[-1].accepted) == (0x2A, False)


def test_several_registers_in_one_go_rest_on_the_lenient_reading():
    wave = writes(Wave(), 0x00AA, 0x01AA, 0x0201, 0x0307, 0x0055, 0x0155)
    assert bench().play(wave).rules == set()
    assert bench(options=STRICT).play(wave).rules == {"locked-register", "no-preactive"}


def test_the_strict_reading_goes_dark_where_the_card_would_start_a_frame():
    def lit(wave):
        return [len(bench(options=o).play(wave).exposures) for o in (Options(), STRICT)]

    assert lit(scan(shown(), LINES * 9)) == [LINES * 9, LINES * 8]
    assert lit(scan(shown().upload(GRAY).command(3))) == [LINES, 0]


def test_a_stopped_dclk_holds_the_light_until_the_next_pulse():
    wave = shown().set(gclk=1).clock(12).set(gclk=0).clock(10).wait(5000).set(gclk=1)
    run = bench().play(wave)
    assert run.rules == {"short-line"}
    assert [(e.complete, e.dark_ps) for e in run.exposures] == [(False, wave.now * 1000)]
