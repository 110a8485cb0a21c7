"""Banks, scanning, PWM and power save."""

import numpy as np
import pytest

from ledscan_sim.tlc5958 import FC1, FC2, TLC5958, Options
from ledscan_sim.trace import Changes, Chunk
from waveforms import Waveform


def setup(chips=1, chains=1, fc2=None, **options):
    model = TLC5958(chips=chips, chains=chains, options=Options(**options))
    if fc2 is not None:
        model.preset(FC1().word, fc2)
    return model, Waveform(chips=chips, chains=chains)


def flat(*values):
    """A frame with one value in each line."""
    return np.broadcast_to(np.array(values)[:, None, None, None], (len(values), 1, 1, 48))


def first_output(exposures):
    return [int(exposure.on[0, 0, 0]) for exposure in exposures]


def scan(model, wave, segments, pulses=257):
    """Like `Waveform.segments`, but quick enough for whole periods."""
    exposures = model.feed(wave.take())
    starts = wave.now + 60_000_000 * np.arange(segments)
    times = (starts[:, None] + 50_000 * np.arange(2 * pulses)).ravel()
    levels = 1 - np.arange(len(times)) % 2
    wave.now = int(times[-1]) + 1_000_000
    return exposures + model.feed(Chunk(wave.now - 1, {"gclk": Changes(times, levels)}))


@pytest.mark.parametrize("options", Options.variants())
@pytest.mark.parametrize(
    ("sel_pwm", "both_edges", "pulses", "sub_periods"),
    [(0, 0, 257, 256), (0, 1, 129, 256), (1, 0, 513, 128), (1, 1, 257, 128)],
)
def test_a_period_adds_up_to_the_grayscale(options, sel_pwm, both_edges, pulses, sub_periods):
    grayscale = np.random.default_rng(1).integers(65536, size=(3, 2, 2, 48))
    grayscale[0, 0, 0, :8] = 0, 1, 127, 128, 255, 256, 65534, 65535
    model, wave = TLC5958(chips=2, chains=2, options=options), Waveform(chips=2, chains=2)
    fc2 = FC2(max_line=2, sel_pwm=sel_pwm, sel_gclk_edge=both_edges)
    wave.write_fc(FC1().word, fc2.word).vsync().upload(grayscale).vsync()
    exposures = scan(model, wave, 3 * sub_periods + 3, pulses)

    assert [exposure.line for exposure in exposures] == [0, 1, 2] * (sub_periods + 1)
    on = np.array([exposure.on for exposure in exposures]).reshape(-1, *grayscale.shape)
    assert (on[:-1].sum(axis=0) == grayscale).all()
    assert (on[-1] == on[0]).all()
    for exposure in exposures:
        assert (exposure.frame, exposure.complete) == (2, True)
        assert exposure.on.max() < len(exposure.edges_ps)
        assert (exposure.response(grayscale[exposure.line]) == exposure.on).all()
    assert not list(model.log)
    assert not model.finish()


@pytest.mark.parametrize(
    ("order", "segments"),
    [("bit-reversed", [0, 128, 64, 192, 32, 160]), ("ascending", [0, 128, 64, 192, 32, 96])],
)
def test_segment_order(order, segments):
    model, wave = setup(segment_order=order)
    exposures = scan(model, wave.upload([np.arange(48)]).vsync(), 256)
    on = np.array([exposure.on[0, 0] for exposure in exposures])
    assert (on[:, 1:7] - on[:, :6]).argmax(axis=0).tolist() == segments


def test_blue_goes_first_and_the_far_chip_before_the_near():
    model, wave = setup(chips=2)
    wave.clock([int(bit) for bit in f"{0x0100_0200_0300_0400_0500_0600:096b}"], 1)
    (exposure,) = model.feed(wave.vsync().segments().take())
    assert exposure.on[0, :, :3].tolist() == [[6, 5, 4], [3, 2, 1]]


def test_banks_alternate_and_an_upload_leaves_the_display_alone():
    model, wave = setup()
    start = wave.upload(flat(0x100)).vsync().now
    wave.upload(flat(0x200)).now = start
    exposures = model.feed(wave.segments(4).vsync().segments().vsync().segments().take())
    assert first_output(exposures) == [1, 1, 1, 1, 2, 1]
    assert [exposure.frame for exposure in exposures] == [1, 1, 1, 1, 2, 3]


def test_writes_wrap_after_max_line():
    model, wave = setup(fc2=FC2(max_line=1).word)
    wave.upload(flat(0x100, 0x200, 0x300)).vsync().segments(2)
    assert first_output(model.feed(wave.take())) == [3, 2]


def test_vsync_cuts_a_segment_short_and_zeroes_the_counters():
    model, wave = setup(fc2=FC2(max_line=1).word)
    wave.upload(flat(1, 0xFF00)).vsync().upload(flat(1, 0)).segments(3).gclk(10)
    vsync_ps = wave.now + 3 * wave.sclk_ps
    exposures = model.feed(wave.vsync().segments().take())
    assert first_output(exposures) == [1, 255, 0, 9, 1]
    cut_short = exposures[3]
    assert (cut_short.complete, cut_short.line, len(cut_short.edges_ps)) == (False, 1, 10)
    assert cut_short.dark_ps == vsync_ps + 31_340
    assert cut_short.response(np.array([0x300, 0xFF00])).tolist() == [3, 9]


def test_finish_and_power_cycle_end_the_segment_under_way():
    model, wave = setup()
    assert not model.feed(wave.upload(flat(0xFF00)).vsync().gclk(5).take())
    model.power_cycle()
    assert first_output(model.feed(wave.gclk(3).take())) == [4]
    (last,) = model.finish()
    assert (last.complete, len(last.edges_ps), last.on.any()) == (False, 3, False)


@pytest.mark.parametrize(
    ("sel_gdly", "output", "delay_ps"),
    [(0, 11, 13_000), (1, 21, 13_000), (1, 28, 19_670), (1, 15, 23_000), (1, 38, 31_340)],
)
def test_dark_time_includes_the_group_delay(sel_gdly, output, delay_ps):
    model, wave = setup()
    wave.write_fc(FC1(sel_gdly=sel_gdly).word).upload([(np.arange(48) == output) * 0x500]).vsync()
    start = wave.now
    (exposure,) = model.feed(wave.segments().take())
    assert exposure.edges_ps.tolist() == list(range(start, start + 25_700_000, 100_000))
    assert exposure.dark_ps == start + 500_000 + delay_ps


@pytest.mark.parametrize(("end", "edges"), [("rise", 257), ("fall", 258)])
def test_where_a_segment_ends_on_both_edges(end, edges):
    model, wave = setup(fc2=FC2(sel_gclk_edge=1).word, dual_edge_end=end)
    exposures = model.feed(wave.segments(2, pulses=129).take())
    assert [np.diff(exposure.edges_ps).tolist() for exposure in exposures] == [
        [50_000] * (edges - 1)
    ] * 2


@pytest.mark.parametrize(
    ("reading", "lengths"), [("finish", [257, 513]), ("restart", [100, 513, 157])]
)
def test_fc_write_in_mid_segment(reading, lengths):
    model, wave = setup(fc_mid_segment=reading)
    wave.gclk(100).write_fc(FC2(sel_pwm=1).word).gclk(157 + 513)
    exposures = model.feed(wave.take()) + model.finish()
    assert [len(exposure.edges_ps) for exposure in exposures] == lengths


@pytest.mark.parametrize(("memory", "lit"), [("zero", False), ("random", True)])
def test_memory_at_power_up(memory, lit):
    model, wave = setup(memory=memory)
    exposures = model.feed(wave.segments().vsync().segments().take())
    assert [exposure.on.any() for exposure in exposures] == [lit, lit]


def test_chips_with_different_modes_each_keep_their_own():
    model, wave = setup(chips=2, fc2=[FC2(max_line=1).word, FC2(sel_pwm=1).word])
    wave.upload(flat(0x100, 0x200)).vsync().gclk(3 * 257)
    seen = [(e.line, e.on[0, :, 0].tolist()) for e in model.feed(wave.take())]
    assert seen == [(0, [1, 0]), (0, [0, 4]), (1, [2, 0]), (0, [1, 0])]


def test_chips_that_stayed_powered_are_out_of_step_until_vsync():
    model, wave = setup(chips=3, stayed_powered=True, fc2=FC2().word)
    exposures = model.feed(wave.gclk(1026).take())
    assert len({len(exposure.edges_ps) for exposure in exposures if not exposure.complete}) == 3
    model.feed(wave.vsync().take())
    assert len(model.feed(wave.segments().take())) == 1


def test_power_save_is_per_chip_from_a_black_vsync_to_the_end_of_a_lit_upload():
    model, wave = setup(chips=2, fc2=FC2(max_line=1, psave_ena=1).word)

    def asleep(wave):
        model.feed(wave.take())
        return [model.power_save(0, chip) for chip in (0, 1)]

    assert asleep(wave.upload(flat(0, 0) + np.array([[0], [1]]))) == [False, False]
    assert asleep(wave.vsync()) == [True, False]
    assert asleep(wave.upload(flat(0, 0))) == [True, False]
    assert asleep(wave.vsync().upload(flat(1))) == [True, True]
    assert asleep(wave.upload(flat(0))) == [False, False]
    assert asleep(wave.vsync().vsync()) == [True, True]
    assert asleep(wave.write_fc([FC2().word, FC2(psave_ena=1).word])) == [False, True]
    assert asleep(wave.vsync()) == [False, True]


def test_a_chip_is_dark_until_it_has_left_power_save():
    model, wave = setup(fc2=FC2(psave_ena=1).word)
    wave.vsync().upload(flat(0x100)).vsync().segments(3)
    assert first_output(model.feed(wave.take())) == [0, 0, 1]
