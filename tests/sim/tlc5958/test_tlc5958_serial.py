"""Commands, registers and SOUT."""

from dataclasses import fields
from typing import get_args

import numpy as np
import pytest

from ledscan_sim.tlc5958 import FC1, FC2, TLC5958, Command, Options
from waveforms import Waveform

FC1_WORDS = [[0x912C89FFC005, 0x911889FFC015], [0x95FF6BAD0115, 0x9F0000001B61]]
FC2_WORDS = [[0x600000004005, 0x600000008043], [0x60000001F8FF, 0x600000000000]]


def setup(chips=1, chains=1, open_leds=None, **options):
    model = TLC5958(chips=chips, chains=chains, options=Options(**options), open_leds=open_leds)
    return model, Waveform(chips=chips, chains=chains)


def read(model, wave, command):
    """Sample SOUT before each clock, as a controller would."""
    model.feed(wave.command(command).take())
    words = np.zeros((wave.chains, wave.chips), np.int64)
    for chip in reversed(range(wave.chips)):
        for _ in range(48):
            words[:, chip] = words[:, chip] << 1 | model.sout().level >> np.arange(wave.chains) & 1
            model.feed(wave.clock([0]).wait(20_000).take())
    return words.tolist()


def test_reset_values():
    model, _ = setup()
    assert (model.fc1(0, 0).word, model.fc2(0, 0).word) == (0x990080400015, 0x600000000000)


def test_fields():
    assert FC1.from_word(0x9B_23_91_A8_D2_6B) == FC1(
        bc=5,
        ccr=0x123,
        ccg=0x123,
        ccb=0x0A3,
        lgse1_r=2,
        lgse1_g=2,
        lgse1_b=3,
        sel_gdly=0,
        sel_td0=2,
        lodvth=3,
    )
    low_bits = {
        "max_line": 0,
        "psave_ena": 5,
        "sel_gclk_edge": 6,
        "sel_pchg": 7,
        "emi_reduce_b": 11,
        "emi_reduce_g": 12,
        "emi_reduce_r": 13,
        "sel_pwm": 14,
        "lgse2": 15,
    }
    for name, bit in low_bits.items():
        assert FC2(**{name: 1}).word == 0x6 << 44 | 1 << bit
    assert FC1.from_word(2**48 - 1).word == 0x9FFFFFFFDB7F
    assert FC2.from_word(2**48 - 1).word == 0x60000001F8FF


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: FC1(bc=8), "bc must be 0 to 7, not 8"),
        (lambda: Options(memory="full"), "memory must be one of"),
        (lambda: TLC5958(chips=0), "chips must be at least 1, not 0"),
        (lambda: TLC5958(chips=1, chains=64), "chains must be 1 to 63, not 64"),
    ],
)
def test_bad_arguments(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_each_chip_keeps_its_own_registers_and_reads_them_back():
    model, wave = setup(chips=2, chains=2)
    model.feed(wave.write_fc(FC1_WORDS, FC2_WORDS).take())
    for register, words, command in (
        (model.fc1, FC1_WORDS, "READFC1"),
        (model.fc2, FC2_WORDS, "READFC2"),
    ):
        assert [[register(chain, chip).word for chip in (0, 1)] for chain in (0, 1)] == words
        assert read(model, wave, command) == (np.array(words) % 2**44).tolist()
    assert not list(model.log)


@pytest.mark.parametrize(("reserved_bits", "word"), [("stored", 0x1FFFF), ("zero", 0x1F8FF)])
def test_reserved_bits(reserved_bits, word):
    model, wave = setup(reserved_bits=reserved_bits)
    assert read(model, wave.write_fc(0x6FFFFFFFFFFF), "READFC2") == [[word]]


def test_open_leds_read_with_red_on_top():
    is_open = np.zeros((2, 2, 48), bool)
    is_open[0, 0, 3 * 15] = is_open[0, 1, 3 * 2 + 1] = is_open[1, 0, 2] = True
    model, wave = setup(chips=2, chains=2, open_leds=lambda time_ps: is_open)
    wave.upload(np.full((1, 1, 1, 48), 0xFFFF)).vsync().segments()
    assert read(model, wave, "READSID") == [[1 << 47, 1 << 18], [1, 0]]


@pytest.mark.parametrize(
    ("both_edges", "reading", "rise", "steps"),
    [(0, "edge", 33, 33), (0, "rise", 33, 33), (1, "edge", 17, 33), (1, "rise", 33, 65)],
)
def test_open_leds_are_sampled_at_one_rise_if_lit(both_edges, reading, rise, steps):
    def open_leds(time_ps):
        return np.full((1, 1, 48), time_ps == sample_ps)

    model, wave = setup(open_leds=open_leds, dual_edge_lod=reading)
    grayscale = np.zeros((1, 1, 1, 48), int)
    grayscale[..., 2], grayscale[..., 5] = steps << 8, steps - 1 << 8
    wave.write_fc(FC2(sel_gclk_edge=both_edges).word).upload(grayscale).vsync()
    sample_ps = wave.now + (rise - 1) * wave.gclk_ps
    assert read(model, wave.gclk(rise - 1), "READSID") == [[0]]
    sample_ps = wave.now
    assert read(model, wave.gclk(1), "READSID") == [[1]]
    assert read(model, wave.gclk(100), "READSID") == [[1]]
    assert read(model, wave.gclk(257), "READSID") == [[0]]


@pytest.mark.parametrize(
    ("corner", "shift_ps", "read_ps"),
    [("fast", 11_500, 13_000), ("typical", 23_000, 26_000), ("slow", 34_500, 50_000)],
)
def test_sout_delays(corner, shift_ps, read_ps):
    model, wave = setup(sout_delay=corner)
    rise_ps = wave.clock([1] * 47).wait(50_000).set(sclk=1).now
    model.feed(wave.take())
    forecast = model.sout()
    assert (forecast.level, forecast.pending) == (0, ((rise_ps + shift_ps, 1),))
    assert (forecast.edge, forecast.delay_ps) == (1, shift_ps)
    wave.wait(50_000).set(sclk=0, lat=1).clock([1] * 10)
    fall_ps = wave.set(lat=0).now
    model.feed(wave.take())
    assert (model.sout().level, model.sout().pending) == (1, ((fall_ps + read_ps, 0),))


@pytest.mark.parametrize("sel_td0", range(4))
@pytest.mark.parametrize("sclk", [0, 1])
def test_the_forecast_comes_true(sel_td0, sclk):
    model, wave = setup(chips=2, chains=2)
    model.preset(FC1(sel_td0=sel_td0).word, FC2().word)
    sent = np.random.default_rng(1).integers(4, size=96).tolist()
    model.feed(wave.clock(sent).wait(50_000).set(sclk=sclk).wait(50_000).take())
    forecast = model.sout()
    assert forecast.delay_ps == (15_000, 23_000, 32_000, 12_000)[sel_td0]
    assert forecast.edge == (sel_td0 != 3)
    seen = []
    while len(seen) < len(forecast.upcoming):
        sclk ^= 1
        model.feed(wave.set(sclk=sclk).wait(50_000).take())
        if sclk == forecast.edge:
            seen.append(model.sout().level)
    assert seen == forecast.upcoming.tolist()
    assert sent[2:] in (seen[:94], seen[1:95])


def test_commands_are_announced():
    commands = []
    model = TLC5958(chips=1, on_command=commands.append)
    wave = Waveform().command("WRTFC", FC1().word).vsync(0).command(2).write_fc(FC2().word)
    model.feed(wave.take())
    assert commands == [
        Command(4_900_000, "WRTFC", 5, 48, 150_000, False),
        Command(5_300_000, "VSYNC", 3, 3, 5_050_000, True),
        Command(5_600_000, "UNKNOWN", 2, 2, 5_450_000, False),
        Command(7_200_000, "FCWRTEN", 15, 15, 5_750_000, True),
        Command(12_100_000, "WRTFC", 5, 48, 7_350_000, True),
    ]
    assert model.frame == 1


def test_sin_and_lat_change_before_a_rise_at_the_same_instant():
    commands = []
    model, wave = TLC5958(chips=1, on_command=commands.append), Waveform()
    wave.set(sclk=1, sin=1, lat=1).wait(50_000).set(sclk=0).wait(50_000)
    model.feed(wave.set(sclk=1, sin=0, lat=0).take())
    assert [command.lat_clocks for command in commands] == [1]
    assert model.sout().upcoming[-3:].tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    ("lasts", "taken"), [("one-command", (0, 0)), ("one-write", (1, 0)), ("forever", (1, 1))]
)
def test_how_long_fcwrten_lasts(lasts, taken):
    model, wave = setup(fcwrten_lasts=lasts)
    wave.command("FCWRTEN").vsync().command("WRTFC", FC1(lgse1_r=1).word)
    model.feed(wave.command("WRTFC", FC2(lgse2=1).word).take())
    assert (model.fc1(0, 0).lgse1_r, model.fc2(0, 0).lgse2) == taken


@pytest.mark.parametrize(("reading", "frames"), [("ignored", 0), ("next-lower", 1)])
def test_what_an_undefined_count_does(reading, frames):
    model, wave = setup(undefined_command=reading)
    model.feed(wave.command(4).take())
    assert (model.frame, [found.rule for found in model.log]) == (frames, ["unknown-command"])


def test_stayed_powered_start_is_seeded_and_ends_with_a_power_cycle():
    def registers(model):
        return [(model.fc1(0, chip), model.fc2(0, chip)) for chip in range(8)]

    first, same, other = (setup(chips=8, stayed_powered=True, seed=seed)[0] for seed in (1, 1, 2))
    assert registers(first) == registers(same) != registers(other)
    first.feed(Waveform(chips=8).command("WRTFC", FC2().word).take())
    assert 0 < [fc2 for _, fc2 in registers(first)].count(FC2()) < 8
    first.power_cycle()
    assert registers(first) == [(FC1(), FC2())] * 8


def test_variants_cover_every_value():
    for field in fields(Options):
        values = {getattr(options, field.name) for options in Options.variants()}
        assert values == set(get_args(field.type) or (0, 1)), field.name
