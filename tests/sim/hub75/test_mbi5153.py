import numpy as np
import pytest

from ledscan_sim.mbi5153 import CAUSES, MBI5153, Config1, Config2, Diagnosis, Options
from sim.hub75.waves import CHAINS, CHIPS, LINES, Bench, Wave, picture

GRAY = picture(14)
STRICT = Options.variants()[1]


def bench(**keywords):
    return Bench(MBI5153, Diagnosis, **keywords)


def setup(config2=0x1010, max_line=LINES - 1, **config1):
    return Wave().command(10).write(Config1(max_line=max_line, **config1).word, 4).write(config2, 8)


def loaded(words=GRAY << 2, **registers):
    return setup(**registers).upload(words, gclk=True).wait(50).pulses(50).wait(300)


def shown(words=GRAY << 2, **registers):
    return loaded(words, **registers).command(2).wait(1100)


def scan(wave, lines=LINES, pulses=513, high=300, low=1200, row=600, **shape):
    for _ in range(lines):
        wave.pulses(pulses - 1, **shape).next_row(high + row).pulses(1, high, low)
    return wave


def after_shown_reset():
    return scan(shown()).command(10)


def detect(wave, wait=500):
    return wave.command(7).wait(wait).command(1)


@pytest.mark.parametrize("options", Options.variants())
@pytest.mark.parametrize(("both_edges", "bits", "sweeps"), [(0, 14, 32), (1, 14, 32), (1, 13, 16)])
def test_a_period_gives_each_output_its_gray_value(options, both_edges, bits, sweeps):
    gray = picture(bits)
    wave = shown(gray << 16 - bits, both_edges=both_edges, gray_13_bits=bits == 13)
    run = bench(options=options).play(scan(wave, LINES * sweeps, 257 if both_edges else 513))
    assert run.rules == set()
    assert np.array_equal(run.light(1), gray)
    for exposure in run.exposures:
        assert exposure.complete and len(exposure.edges_ps) == 513
        assert np.array_equal(exposure.response(gray[exposure.line]), exposure.on)
        assert exposure.dark_ps == exposure.edges_ps[exposure.on.max()] + 40_000


def late_vsync(wait):
    """Vsync's LE rises ``wait`` after the last GCLK edge and falls 200 ns later."""
    return loaded().pulses(1, low=wait).set(le=1).clock(2).set(le=0)


def stalled_upload(first, last):
    wave = setup()
    for latch in range(16 * LINES):
        wave.send(0, 1, gclk=not first <= latch <= last)
    return wave


WRONG = {
    "fDCLK": lambda: Wave().clock(2, low=16, high=17),
    "tW-DCLK": lambda: Wave().clock(2, high=11),
    "fGCLK": lambda: Wave().pulses(2, 15, 15),
    "tW-GCLK": lambda: Wave().pulses(2, low=11),
    "tSU0": lambda: Wave().set(46, sdi=1).clock(),
    "tH0": lambda: Wave().set(55, sdi=1).clock(),
    "tSU1": lambda: Wave().set(43, le=1).clock(14).set(le=0),
    "tH1": lambda: Wave().set(le=1).clock(14).set(-43, le=0),
    "tCC": lambda: Wave().set(le=1).clock(14).set(le=0).wait(49).set(le=1).clock(14).set(le=0),
    "tSU3": lambda: Wave().set(le=1).clock(5).set(le=0).clock(low=49),
    "unknown-command": lambda: Wave().command(6),
    "short-word": lambda: Wave().clock(30).command(1),
    "no-preactive": lambda: Wave().command(14).command(5).send(0, 4),
    "early-vsync": lambda: setup().command(2),
    "vsync-length": lambda: loaded().command(3),
    "vsync-gclk": lambda: loaded().set(le=1).clock(2, gclk=True).wait(400).set(le=0),
    "tH2": lambda: late_vsync(99),
    "tSU2": lambda: loaded().command(2).wait(1099).pulses(1),
    "vsync-latch": lambda: shown().send(0, 1),
    "gclk-before-vsync": lambda: (
        setup().upload(GRAY << 2, gclk=True).wait(50).pulses(49).wait(300).command(2)
    ),
    "gclk-ratio": lambda: stalled_upload(4, 16),
    "tdth": lambda: scan(shown(), high=299),
    "tdtl": lambda: scan(shown(), low=1199),
    "gclk-duty": lambda: shown(both_edges=1).pulses(3, 45, 55),
    "dim-line": lambda: shown(config2=Config2(dim_line=7).word).pulses(3, 30, 30),
    "gray-padding": lambda: scan(shown(GRAY << 2 | 1)),
    "part-frame": lambda: scan(shown(GRAY[:1] << 2)),
    "stale-frame": lambda: scan(scan(shown()).command(2).wait(1100)),
    "undocumented-mode": lambda: scan(shown(config2=Config2(double_refresh=1).word)),
    "tERR-C": lambda: detect(Wave(), 499),
    "detect-row": lambda: detect(Wave().next_row(1000)),
    "ghost-time": lambda: scan(shown(ghost_removal=1), row=-100),
    "max-line": lambda: scan(shown(GRAY[:1] << 2, max_line=0)),
    "no-vsync": lambda: setup().upload(GRAY << 2, gclk=True).upload(GRAY << 2, gclk=True),
    "no-gclk": lambda: shown().wait(2e6),
}


@pytest.mark.parametrize("rule", WRONG)
def test_a_wrong_waveform_breaks_its_rule_alone(rule):
    wave = WRONG[rule]()
    whole = bench().play(wave)
    assert whole.rules == {rule}
    assert rule in CAUSES
    assert bench().play(wave.chunks(40)).outcome() == whole.outcome()


@pytest.mark.parametrize(
    ("rule", "options", "wave"),
    [
        ("tH2", STRICT, lambda: late_vsync(100)),
        ("vsync-gclk-high", STRICT, lambda: loaded().set(gclk=1).wait(300).command(2)),
        ("vsync-dclk", STRICT, lambda: shown().clock()),
        ("gclk-ratio", STRICT, lambda: stalled_upload(4, 4)),
        ("early-vsync", STRICT, lambda: after_shown_reset().command(2)),
        (
            "part-frame",
            Options(detect_end_latches=True),
            lambda: scan(
                detect(setup()).upload(GRAY << 2, gclk=True).wait(50).pulses(50).wait(300)
                .command(2).wait(1100)
            ),
        ),
    ],
)  # fmt: skip
def test_the_stricter_reading_refuses_what_the_default_takes(rule, options, wave):
    assert bench().play(wave()).rules == set()
    assert bench(options=options).play(wave()).rules == {rule}
    assert rule in CAUSES


@pytest.mark.parametrize(
    ("rule", "wave"),
    [
        ("fDCLK", lambda: Wave().clock(2, low=17, high=17)),
        ("fGCLK", lambda: Wave().pulses(2, 24, 24)),
        ("fGCLK", lambda: setup(both_edges=1).pulses(2, 49, 49)),
        ("tSU0", lambda: Wave().set(44, sdi=1).clock()),
        ("tSU3", lambda: Wave().set(le=1).clock(5).set(le=0).clock(low=51)),
    ],
)
def test_the_limits_follow_the_supply(rule, wave):
    assert bench(vdd_v=5).play(wave()).rules == set()
    assert bench(vdd_v=3.3).play(wave()).rules == {rule}


def test_both_edges_halve_the_gclk_limit():
    assert bench().play(setup().pulses(2, 30, 30)).rules == set()
    assert bench().play(setup(both_edges=1).pulses(2, 30, 30)).rules == {"fGCLK"}


def test_a_glitch_on_le_voids_pre_active():
    run = bench().play(Wave().command(14).set(le=1).wait(14).set(le=0).send(0x1F00, 4))
    assert run.rules == {"tW-LE", "unknown-command", "no-preactive"}
    assert not run.commands[-1].accepted and not run.model.written(1, 0, 0)


def test_lines_of_512_pulses_are_named():
    assert "segment-length" in bench().play(scan(shown(), 4, pulses=512)).rules


def test_each_chip_keeps_its_own_registers_until_power_is_lost():
    words = 0x9F00 + np.arange(CHAINS * CHIPS).reshape(CHAINS, CHIPS)
    run = bench().play(Wave().write(words, 4).command(10))
    assert np.array_equal(run.commands[1].words, words)
    model = run.model
    assert model.config1(2, 1) == Config1(ghost_removal=1, max_line=31, gain_code=5)
    assert (model.written(1, 2, 1), model.written(2, 2, 1)) == (True, False)
    model.power_cycle()
    assert (model.word(1, 2, 1), model.word(2, 2, 1)) == (0x032B, 0x1010)
    assert not model.written(1, 2, 1)


def test_the_gain_is_that_of_the_datasheets_figure():
    gains = [round(Config1(gain_code=code).gain, 3) for code in (0, 31, 32, 43, 48, 63)]
    assert gains == [0.125, 0.488, 0.508, 1.015, 1.246, 1.938]


def test_vsync_works_from_the_sixteenth_latch():
    wave = Wave()
    for latches in (15, 1):
        for _ in range(latches):
            wave.send(0, 1, gclk=True)
        wave.wait(50).pulses(50).wait(300).command(2)
    run = bench().play(wave)
    assert [c.accepted for c in run.commands if c.name == "VSYNC"] == [False, True]
    assert run.model.frame == 1


def test_soft_reset_darkens_until_vsync_brings_the_picture_back():
    run = bench().play(scan(scan(after_shown_reset()).command(2).wait(1100)))
    assert run.rules == set()
    assert [(e.frame, e.line) for e in run.exposures] == [(1, 0), (1, 1), (2, 0), (2, 1)]
    assert np.array_equal(run.light(1), run.light(2))


def test_vsync_may_cut_a_line_short():
    run = bench().play(shown().pulses(100).wait(300).command(2))
    (cut,) = run.exposures
    assert (run.rules, cut.complete, cut.on.max()) == (set(), False, 99)
    assert cut.dark_ps == run.commands[-1].time_ps + 40_000


def test_an_upload_during_the_scan_shows_only_after_vsync():
    wave, second = shown(), picture(14, seed=1)
    start = wave.now
    end = scan(wave, 4).now
    wave.now = start + 25
    wave.upload(second << 2).now = end
    scan(wave.command(2).wait(1100))
    run = bench().play(wave)
    assert run.rules == set()
    for exposure in run.exposures:
        gray = (GRAY, second)[exposure.frame - 1]
        assert np.array_equal(exposure.on, exposure.response(gray[exposure.line]))
    assert bench().play(wave.chunks(300)).outcome() == run.outcome()


def test_chips_that_stayed_powered_need_the_reset():
    wave = Wave().write(Config1(max_line=LINES - 1).word, 4).upload(GRAY << 2, gclk=True)
    assert bench().play(wave).rules == set()
    rules = bench(options=Options(stayed_powered=True)).play(wave).rules
    assert rules >= {"stale-frame", "unwritten-register"}


def read_out(model):
    """The words that the forecast promises, indexed ``[chain, chip]``."""
    sout = model.sout()
    levels = np.array([sout.pending[-1][1] if sout.pending else sout.level, *sout.upcoming])
    bits = (levels >> np.arange(CHAINS)[:, None] & 1).reshape(CHAINS, CHIPS, 16)
    return (bits @ (1 << np.arange(15, -1, -1)))[:, ::-1]


def test_open_leds_read_back_as_zeros_and_the_test_is_dark():
    is_open = np.zeros((CHAINS, CHIPS, 16), bool)
    is_open[1, 0, 3] = is_open[2, 1, 15] = True
    run = bench(open_leds=lambda time_ps: is_open)
    run.play(shown().command(7).pulses(20).command(1))
    assert (run.rules, run.exposures, run.commands[-1].name) == (set(), [], "DETECT_END")
    assert read_out(run.model).tolist() == [[0xFFFF, 0xFFFF], [0xFFF7, 0xFFFF], [0xFFFF, 0x7FFF]]


def test_light_resumes_in_mid_line_after_open_detection():
    run = bench().play(scan(detect(shown().pulses(100)), 1, pulses=413))
    before, after = run.exposures
    assert (len(before.edges_ps), len(after.edges_ps), after.complete) == (100, 413, False)
    assert np.array_equal(after.on, after.response(GRAY[0])) and after.on.max() == 412


@pytest.mark.parametrize(("corner", "delay"), [("typical", 30_000), ("slow", 40_000)])
def test_a_register_reads_back_after_its_delay(corner, delay):
    run = bench(options=Options(sout_delay=corner))
    run.model.preset({2: 0x901E})
    run.play(Wave().set(le=1).clock(9).set(le=0))
    assert run.model.sout().pending == ((run.commands[0].time_ps + delay, 0b111),)
    assert (read_out(run.model) == 0x901E).all()
