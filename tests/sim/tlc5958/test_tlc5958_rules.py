"""Each rule, with the waveform that just breaks it next to the one that just keeps it."""

import numpy as np
import pytest

from ledscan_sim.tlc5958 import FC1, FC2, TLC5958, Options
from waveforms import LAT_CLOCKS, Waveform, cut

RESET_FC1, RESET_FC2 = FC1().word, FC2().word


def judge(wave, *, fc1=RESET_FC1, fc2=RESET_FC2, **options):
    """The violations by rule, which must be the same with a cut after each of the last edges."""
    chunk = wave.take()
    times = np.unique(np.concatenate([changes.times for changes in chunk.pins.values()]))
    results = []
    for ends in ((), times[-20:]):
        model = TLC5958(chips=wave.chips, chains=wave.chains, options=Options(**options))
        model.preset(fc1, fc2)
        for piece in cut(chunk, ends):
            model.feed(piece)
        results.append({violation.rule: violation for violation in model.log})
    assert results[0] == results[1]
    return results[0]


def pulse(wave, pin, high=50_000, low=50_000):
    return wave.set(**{pin: 1}).wait(high).set(**{pin: 0}).wait(low)


def frame(value=1, lines=1):
    return np.full((lines, 1, 1, 48), value)


def showing():
    return Waveform().upload(frame()).vsync()


def after_lat_fall(name, time_ps):
    wave = Waveform().set(lat=1).clock([0] * LAT_CLOCKS[name])
    return wave.wait(50_000).set(lat=0).wait(time_ps)


def waking(time_ps, last=2):
    """Sleep, then show a frame `time_ps` after its last WRTGS."""
    wave = Waveform().upload(frame(0)).vsync().upload(frame(last))
    written = wave.now - wave.sclk_ps
    wave.vsync().now = written + time_ps
    return wave.gclk(2)


INTERVALS = [
    ("fSCLK", 40_000, lambda t: Waveform(sclk_ps=t).clock([0, 0])),
    ("tWH0", 10_000, lambda t: pulse(Waveform(), "sclk", high=t)),
    ("tWL0", 10_000, lambda t: pulse(Waveform(), "sclk", low=t).set(sclk=1)),
    ("fGCLK", 30_303, lambda t: pulse(showing(), "gclk", 15_000, t - 15_000).gclk(1)),
    ("tWH1", 15_000, lambda t: pulse(showing(), "gclk", high=t)),
    ("tWL1", 10_000, lambda t: pulse(showing(), "gclk", low=t).gclk(1)),
    ("tSU0", 2_000, lambda t: Waveform().set(sin=1).wait(t).set(sclk=1)),
    ("tSU1", 3_000, lambda t: Waveform().set(lat=1).wait(t).set(sclk=1)),
    ("tSU2", 5_000, lambda t: after_lat_fall("FCWRTEN", t).set(sclk=1)),
    ("tSU2", 50_000, lambda t: after_lat_fall("READSID", t).set(sclk=1)),
    ("tSU2", 50_000, lambda t: after_lat_fall("READFC1", t).set(sclk=1)),
    ("tSU2", 50_000, lambda t: after_lat_fall("READFC2", t).set(sclk=1)),
    ("tSU3", 2_500_000, lambda t: Waveform().upload(frame()).vsync(t - 100_000).gclk(2)),
    ("tH0", 2_000, lambda t: Waveform().set(sclk=1).wait(t).set(sin=1)),
    ("tH1", 2_000, lambda t: Waveform().set(sclk=1).wait(t).set(lat=1)),
    (
        "tH2",
        13_000,
        lambda t: Waveform().clock([0] * 47).set(lat=1).wait(50_000).set(sclk=1).wait(t).set(lat=0),
    ),
]


def assert_limit(rule, limit, build, **setup):
    assert judge(build(limit), **setup) == {}
    broken = judge(build(limit - 1), **setup)
    assert list(broken) == [rule]
    found = broken[rule]
    assert (found.measured, found.required, found.count) == ((limit - 1) / 1000, limit / 1000, 1)


@pytest.mark.parametrize(("rule", "limit", "build"), INTERVALS, ids=[row[0] for row in INTERVALS])
def test_interval(rule, limit, build):
    assert_limit(rule, limit, build)


def test_gclk_is_half_as_fast_on_both_edges():
    def build(period):
        return pulse(showing(), "gclk", 30_000, period - 30_000).gclk(1)

    assert_limit("fGCLK", 60_606, build, fc2=FC2(sel_gclk_edge=1).word)


def test_tsu4_runs_from_the_write_that_ends_power_save():
    assert_limit("tSU4", 50_000_000, waking, fc2=FC2(psave_ena=1).word)


def test_tsu4_binds_only_a_chip_that_slept():
    assert judge(waking(5_000_000)) == {}
    assert judge(waking(5_000_000, last=0), fc2=FC2(psave_ena=1).word) == {}
    assert judge(showing().gclk(1), fc2=FC2(psave_ena=1).word) == {}


def test_a_black_frame_may_be_shown_while_the_chip_wakes():
    wave = Waveform().upload(frame(0)).vsync().upload(frame()).gclk(1)
    assert judge(wave, fc2=FC2(psave_ena=1).word) == {}


def test_tsu5_applies_between_segments_only():
    def build(pulses, period):
        return pulse(showing().gclk(pulses - 1), "gclk", 10_000, period - 10_000).gclk(1)

    assert judge(build(257, 19_999))["tSU5"].required == 20
    assert "tSU5" not in judge(build(257, 20_000))
    assert "tSU5" not in judge(build(256, 19_999))


@pytest.mark.parametrize(("pin", "rule"), [("sin", "tSU0"), ("lat", "tSU1")])
def test_a_change_with_the_rise_has_no_setup_time(pin, rule):
    broken = judge(Waveform().set(sclk=1, **{pin: 1}))
    assert {name: found.measured for name, found in broken.items()} == {rule: 0}


def test_starting_levels_are_not_edges():
    assert judge(Waveform(sclk=1, gclk=1, sin=1, lat=1)) == {}


def test_td0_from_the_rise():
    def build(period):
        return Waveform(chips=2, sclk_ps=period).clock([0, 0])

    assert_limit("tD0", 50_000, build, fc1=FC1(sel_td0=2).word, sout_delay="slow")


def test_td0_from_the_fall():
    def build(low):
        return pulse(Waveform(chips=2), "sclk", low=low).set(sclk=1)

    assert_limit("tD0", 14_000, build, fc1=FC1(sel_td0=3).word)


@pytest.mark.parametrize(("settings", "rules"), [([2], []), ([0, 2], []), ([2, 0], ["tD0"])])
def test_td0_binds_only_a_chip_that_feeds_another(settings, rules):
    wave = Waveform(chips=len(settings), sclk_ps=40_000).clock([0, 0])
    fc1 = [FC1(sel_td0=setting).word for setting in settings]
    assert list(judge(wave, fc1=fc1, sout_delay="slow")) == rules


def test_td0_follows_the_register():
    wave = Waveform(chips=2, sclk_ps=40_000).write_fc(FC1(sel_td0=2).word).clock([0] * 4)
    assert judge(wave, sout_delay="slow")["tD0"].count == 3


@pytest.mark.parametrize("count", range(1, 18))
def test_unknown_command(count):
    broken = judge(Waveform().command("FCWRTEN").command(count, RESET_FC1))
    assert list(broken) == ([] if count in (1, 3, 5, 7, 10, 11, 15) else ["unknown-command"])


def test_a_lat_pulse_without_clocks_is_unknown():
    assert judge(pulse(Waveform(), "lat"))["unknown-command"].measured == 0


def test_no_fcwrten():
    assert judge(Waveform().write_fc(RESET_FC1)) == {}
    assert list(judge(Waveform().command("WRTFC", RESET_FC1))) == ["no-fcwrten"]


def test_fc_address():
    assert judge(Waveform(chips=2).write_fc([RESET_FC1, RESET_FC2])) == {}
    broken = judge(Waveform(chips=2).write_fc([RESET_FC1, 0x7 << 44]))
    assert list(broken) == ["fc-address"]
    assert "chip 1 of chain 0" in broken["fc-address"].message
    assert "follow the data" not in broken["fc-address"].message


def test_lat_clocks_after_the_data_are_named_as_the_cause():
    wave = Waveform().command("FCWRTEN")
    wave.clock(wave.bits(RESET_FC1)).command("WRTFC")
    assert "follow the data" in judge(wave)["fc-address"].message


@pytest.mark.parametrize("lat_clocks", [1, 5])
def test_short_word(lat_clocks):
    def build(missing):
        wave = Waveform(chips=2).command("FCWRTEN")
        return wave.clock(wave.bits(RESET_FC2)[missing:], lat_clocks)

    assert judge(build(0)) == {}
    (found,) = judge(build(1)).values()
    assert (found.rule, found.measured, found.required) == ("short-word", 95, 96)


@pytest.mark.parametrize(
    ("words", "whole"), [(0, False), (31, False), (32, True), (33, False), (64, True)]
)
def test_part_frame(words, whole):
    wave = Waveform()
    for _ in range(words):
        wave.command("WRTGS", 1)
    broken = judge(wave.vsync().gclk(2), fc2=FC2(max_line=1).word)
    found = [(found.rule, found.measured, found.required) for found in broken.values()]
    assert found == ([] if whole else [("part-frame", words, 32)])


def test_part_frame_needs_gclk():
    assert judge(Waveform().vsync().upload(frame()).vsync().gclk(1)) == {}
    assert list(judge(showing().vsync().gclk(1))) == ["part-frame"]
    assert list(judge(Waveform().gclk(1))) == ["part-frame"]


def test_part_frame_when_lines_are_added_to_a_frame_on_display():
    assert list(judge(showing().segments().write_fc(FC2(max_line=1).word).gclk(1))) == [
        "part-frame"
    ]


def test_part_frame_when_the_write_counters_were_never_zeroed():
    def build(wave):
        return wave.write_fc(RESET_FC2).upload(frame()).vsync().gclk(1)

    assert judge(build(Waveform().vsync()), stayed_powered=True) == {}
    assert list(judge(build(Waveform()), stayed_powered=True)) == ["part-frame"]


@pytest.mark.parametrize(("fall_ps", "rules"), [(0, []), (1, ["vsync-gclk"])])
def test_vsync_gclk(fall_ps, rules):
    wave = showing().set(gclk=1).wait(50_000)
    wave.wait(fall_ps).set(gclk=0).wait(-fall_ps).vsync()
    assert list(judge(wave)) == rules


def test_fc_mid_segment():
    assert judge(showing().gclk(257).write_fc(RESET_FC1)) == {}
    (found,) = judge(showing().gclk(256).write_fc(RESET_FC1)).values()
    assert (found.rule, found.measured, found.required) == ("fc-mid-segment", 256, 257)
