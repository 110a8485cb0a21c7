import numpy as np
import pytest

from ledscan_sim.icn2053 import CAUSES, FM6353, FM6363, ICN2053, Diagnosis, Options
from sim.hub75.waves import LINES, Bench, Wave, picture

GRAY = picture(10)
LENGTHS = {1: 4, 2: 6, 3: 8, 4: 10, 5: 2}
REGISTERS = {1: 0x0170, 2: 0xE79D, 3: 0x40F7, 4: 0x0040, 5: 0x0008}


def bench(model=ICN2053, **keywords):
    return Bench(model, Diagnosis, **{"gray_bits": 10} | keywords)


def setup(changes=None):
    wave = Wave().command(3)
    for number, word in (REGISTERS | (changes or {})).items():
        if word is not None:
            wave.write(word, LENGTHS[number])
    return wave


def shown(changes=None, words=GRAY):
    return setup(changes).upload(words).command(14).command(12).command(3)


def scan(wave, lines=LINES, pulses=138):
    for _ in range(lines):
        wave.clock(pulses, gclk=True).wait(100).next_row().wait(100)
    return wave


@pytest.mark.parametrize("options", Options.variants())
@pytest.mark.parametrize(
    ("model", "config1", "pulses", "sweeps"),
    [
        (ICN2053, 0x0170, 138, 8),
        (ICN2053, 0x0160, 266, 4),
        (ICN2053, 0x0150, 522, 2),
        (FM6353, 0x0140, 1034, 1),
        (FM6363, 0x01B0, 74, 8),
        (FM6363, 0x41B0, 78, 8),
    ],
)
def test_a_period_gives_each_output_its_gray_value(options, model, config1, pulses, sweeps):
    wave = scan(shown({1: config1}, GRAY << 3), LINES * sweeps, pulses)
    run = bench(model, options=options, gray_shift=3).play(wave)
    assert run.rules == set()
    assert np.array_equal(run.light(2), GRAY)
    assert all(np.array_equal(e.response(GRAY[e.line]), e.on) for e in run.exposures)


@pytest.mark.parametrize(
    ("model", "config1", "light", "first", "last"),
    [
        (ICN2053, 0x0170, "early", 1, 129),
        (ICN2053, 0x0170, "late", 10, 138),
        (FM6363, 0x0170, "early", 5, 69),
        (FM6363, 0x0170, "late", 10, 74),
        (FM6363, 0x4170, "early", 7, 71),
    ],
)
def test_the_pulses_that_light(model, config1, light, first, last):
    wave = shown({1: config1})
    rises = (wave.now + 50 + 100 * np.arange(138)) * 1000
    edges = bench(model, options=Options(light=light)).play(scan(wave, 1)).exposures[0].edges_ps
    assert (edges[0], edges[-1]) == (rises[first - 1], rises[last - 1])


WRONG = [
    (ICN2053, "unknown-command", lambda: Wave().command(15)),
    (FM6363, "unknown-command", lambda: Wave().command(5)),
    (ICN2053, "no-preactive", lambda: Wave().command(12)),
    (ICN2053, "no-preactive", lambda: Wave().write(0, 4).send(0, 6)),
    (ICN2053, "short-word", lambda: Wave().command(14).command(2)),
    (ICN2053, "tSU0", lambda: Wave().set(50, sdi=1).clock()),
    (ICN2053, "vsync-gclk", lambda: Wave().set(le=1).clock(3, gclk=True).set(le=0)),
    (ICN2053, "unwritten-register", lambda: scan(shown({3: None}))),
    (ICN2053, "undocumented-mode", lambda: scan(shown({1: 0x0178}))),
    (ICN2053, "gray-range", lambda: scan(shown(words=GRAY << 1))),
    (ICN2053, "part-frame", lambda: scan(shown(words=picture(10, lines=3)))),
    (ICN2053, "stale-frame", lambda: scan(shown().command(3))),
    (ICN2053, "mixed-modes", lambda: scan(shown({1: [[0x170, 0x170]] * 2 + [[0x170, 0x160]]}))),
    (ICN2053, "max-line", lambda: scan(shown({1: 0x0270}, picture(10, lines=3)))),
    (ICN2053, "segment-length", lambda: scan(shown(), 3, 128)),
    (ICN2053, "no-vsync", lambda: setup().upload(GRAY).upload(GRAY)),
    (ICN2053, "no-gclk", lambda: shown().wait(2e6)),
    (ICN2053, "outputs-off", lambda: scan(setup().upload(GRAY).command(3), 3)),
    (FM6363, "segment-length", lambda: scan(shown(), 3, 138)),
    (FM6363, "dclk-stopped", lambda: shown().pulses(74)),
    (FM6363, "frame-enable", lambda: shown().upload(GRAY).command(3)),
    (FM6363, "low-gain", lambda: scan(shown({2: 0xE67F}), 1, 74)),
    (FM6363, "line-range", lambda: scan(shown({2: 0x679D}), 1, 74)),
    (FM6363, "undocumented-mode", lambda: scan(shown({1: 0x0160}), 1, 74)),
    (FM6363, "undocumented-mode", lambda: scan(shown({4: 0x0041}), 1, 74)),
    (FM6363, "tSU0", lambda: Wave().set(48, sdi=1).clock()),
    (FM6363, "tH0", lambda: Wave().set(52, sdi=1).clock()),
    (FM6363, "tSU1", lambda: Wave().set(44, le=1).clock(14).set(le=0)),
    (FM6363, "tH1", lambda: Wave().set(le=1).clock(14).set(-44, le=0)),
    (FM6363, "tCC", lambda: Wave().command(14).set(-91, le=1).clock(12).set(le=0)),
]


@pytest.mark.parametrize(("model", "rule", "wave"), WRONG, ids=[case[1] for case in WRONG])
def test_a_wrong_waveform_breaks_its_rule_alone(model, rule, wave):
    wave = wave()
    whole = bench(model).play(wave)
    assert whole.rules == {rule}
    assert rule in CAUSES
    assert bench(model).play(wave.chunks(40)).outcome() == whole.outcome()


def test_no_limit_is_invented_for_the_icn2053():
    wave = shown().pulses(138, 1, 1).set(0.5, sdi=1).clock(9, low=1, high=1)
    assert bench().play(wave).rules == set()


@pytest.mark.parametrize(("chips", "rules"), [(1, set()), (3, {"short-word"})])
def test_a_wrong_chain_length_is_named(chips, rules):
    assert bench(chips=chips).play(Wave().upload(GRAY)).rules == {"chain-length", *rules}


def test_idle_clocks_are_no_longer_chain():
    wave = Wave()
    for _ in range(4):
        wave.clock(32).send(0x1234, 1)
    assert bench().play(wave).rules == set()


@pytest.mark.parametrize(("guarded", "lines"), [(False, 1), (True, 2)])
def test_outputs_go_off(guarded, lines):
    run = bench(options=Options(off_needs_preactive=guarded))
    run.play(scan(scan(shown(), 1).command(13), 1))
    assert (len(run.exposures), run.commands[-1].accepted) == (lines, not guarded)


def test_light_before_the_first_upload_shows_what_power_up_left():
    wave = scan(setup().command(14).command(12))
    assert bench().play(wave).rules == set()
    assert bench(options=Options(memory="random")).play(wave).rules == {"stale-frame"}
    assert bench().play(scan(setup())).exposures == []
    assert bench(options=Options(outputs_at_start="on")).play(scan(setup())).exposures


def test_chips_that_stayed_powered_need_a_vsync_before_the_upload():
    wave = Wave().upload(GRAY).command(3).pulses(138)
    run = bench(options=Options(stayed_powered=True))
    run.model.preset(REGISTERS)
    assert run.play(wave).rules == {"part-frame"}


def test_a_trace_may_start_in_mid_upload():
    run = bench()
    run.model.preset(REGISTERS, running=True)
    run.play(scan(scan(Wave().upload(GRAY[1:]).command(3)).upload(GRAY).command(3), LINES * 8))
    assert run.rules == set()
    assert np.array_equal(run.light(2), GRAY)
    assert not run.model.written(1, 0, 0)


def test_the_fm6363_has_64_lines_and_60_chains_stay_apart():
    gray, wave = picture(10, lines=64, chains=60, chips=1), Wave(chips=1, chains=60)
    run = bench(FM6363, lines=64, chips=1, chains=60)
    run.model.preset(REGISTERS | {1: 0x3FB0}, running=True)
    run.play(scan(wave.upload(gray).command(3), 64, 74))
    assert run.rules == set()
    assert np.array_equal(run.light(1), (gray + 7) >> 3)


def test_a_register_reads_back():
    run = bench(chains=1, chips=1).play(Wave(1, 1).write(0xA5C3, 6).command(7))
    sout = run.model.sout()
    assert "".join(map(str, [sout.level, *sout.upcoming])) == f"{0xA5C3:016b}"
    assert run.model.config2(0, 0).gain_code == 0xE1
