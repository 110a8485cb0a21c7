"""The TLC5940 and TLC5941 models against hand-made waveforms."""

from functools import partial

import numpy as np
import pytest

import line_waveforms as lw
from ledscan_sim.parts.model import Latch
from ledscan_sim.parts.violations import ViolationLog
from ledscan_sim.tlc5940 import CAUSES, TLC5940, TLC5941, Options
from line_waveforms import MS, NS, US, Wave, bus, far_end, rules

both = pytest.mark.parametrize("chip", [TLC5940, TLC5941])
variants = pytest.mark.parametrize("options", Options.variants())
GS = np.random.default_rng(0).integers(4096, size=(2, 2, 16))
GS[0, 0, :3] = 0, 1, 4095
DC = GS % 64


class Controller(Wave):
    def __init__(self, chip, chains=1, chips=1):
        self.mode = "vprg" if chip is TLC5940 else "mode"
        self.shape = chains, chips, 16
        super().__init__(sclk=0, sin=0, xlat=0, blank=1, gsclk=0, **{self.mode: 0})

    def script(self, text):
        return super().script(text.replace("mode", self.mode))

    def clock(self, levels):
        return self.send("sclk", "sin", levels, 20 * NS)

    def shift(self, values, bits=12):
        values = np.broadcast_to(values, self.shape)[:, ::-1, ::-1, None]
        return self.clock(bus((values >> np.arange(bits)[::-1] & 1).reshape(self.shape[0], -1), 1))

    def latch(self):
        return self.step(xlat=1).step(xlat=0)

    def gs(self, values):
        return self.shift(values).latch().clock([0])

    def dc(self, values):
        return self.step(**{self.mode: 1}).shift(values, 6).latch().step(**{self.mode: 0})

    def start(self, gs=100, dc=63):
        return self.gs(0).dc(dc).gs(gs)

    def count(self, pulses):
        return self.pulses("gsclk", pulses, 20 * NS)

    def show(self, pulses):
        return self.step(blank=0).count(pulses).step(blank=1)

    def program(self):
        self.step(dcprg=0, vprg_22v=0).step(1 * MS, vprg_22v=1).step(20 * MS, dcprg=1)
        return self.step(1 * MS, dcprg=0).step(vprg_22v=0)


def read_status(wave, model):
    """Send the extra clock; return the bits ``[chain, chip, bit sent]``, by the forecast."""
    wave.clock([0]).play(model)
    levels = np.append(far_end(model), model.sout().upcoming)
    return (levels >> np.arange(model.chains)[:, None] & 1).reshape(model.chains, -1, 192)[:, ::-1]


@both
@variants
def test_on_times_are_the_values(chip, options):
    latches = []
    model = chip(chips=2, chains=2, options=options, on_command=latches.append)
    assert model.registers(0, 0)["dc"] is None
    wave = Controller(chip, 2, 2).start(GS, DC).show(4100).gs(GS[::-1]).show(300)
    whole, short = wave.play(model)
    assert (whole.on == GS).all() and whole.complete and len(whole.edges_ps) == 4096
    assert (short.on == np.minimum(GS[::-1], 300)).all() and not short.complete
    assert short.edges_ps[-1] == wave.now - 200 * NS
    assert (short.response(GS[::-1]) == short.on).all()
    assert model.registers(1, 0)["dc"] == DC[1, 0].tolist()
    assert [(latch.name, latch.clocks) for latch in latches] == [
        ("GS", 384),
        ("DC", 192),
        ("GS", 384),
        ("GS", 385),
    ]
    assert not rules(model)


def test_blank_is_the_last_edge_and_out15_goes_off_last():
    model = TLC5940(chips=1)
    wave = Controller(TLC5940).start(4095).show(4095)
    [exposure] = wave.play(model)
    assert (exposure.on == 4095).all() and exposure.complete
    assert exposure.dark_ps == wave.now - 200 * NS + 510 * NS
    assert not wave.step(blank=0).count(7).play(model)
    [cut] = model.finish()
    assert (cut.on == 6).all() and not cut.complete


@both
@variants
def test_status(chip, options):
    dead, hot = GS % 3 == 0, np.array([[False, True], [False, False]])
    model = chip(chips=2, chains=2, options=options, open_leds=lambda t: dead, hot=lambda t: hot)
    gs = np.where(GS % 5, 4095, 0)
    wave = Controller(chip, 2, 2).start(gs, DC).shift(gs).step(blank=0).count(40).latch()
    status = read_status(wave, model)
    assert (status[..., 15::-1] == dead & (gs > 0)).all()
    assert (status[..., 16] == hot).all()
    dc = status[..., 24:120].reshape(2, 2, 16, 6) @ (1 << np.arange(6)[::-1])
    assert (dc[..., ::-1] == DC).all()
    [exposure] = wave.step(blank=1).shift(gs).latch().play(model)
    assert (exposure.on == np.minimum(gs, 40)).all()
    assert not read_status(wave, model)[..., :16].any()
    assert not rules(model)


@pytest.mark.parametrize(("sample", "seen"), [("xlat", False), ("extra-sclk", True)])
def test_a_latch_in_blank_finds_open_leds_only_by_the_figure(sample, seen):
    options = Options(status_sample=sample)
    model = TLC5941(chips=1, options=options, open_leds=lambda t: np.ones((1, 1, 16), bool))
    wave = Controller(TLC5941).start().shift(100).latch().step(blank=0).count(40)
    assert (read_status(wave, model)[..., :16] == seen).all()


@variants
@pytest.mark.first_case
def test_the_forecast_comes_true(options):
    model = TLC5941(chips=1, chains=2, options=options)
    wave = Controller(TLC5941, 2).start(0, DC[:, :1]).shift(0).latch().step(mode=1)
    for _ in range(2):
        wave.play(model)
        for level in model.sout().upcoming:
            wave.clock([3]).play(model)
            assert far_end(model) == level
        wave.step(mode=0).gs(0)


@variants
def test_xerr_tells_heat_from_open_leds_by_blank(options):
    dead, hot = np.arange(16).reshape(1, 1, 16) == 15, np.zeros((1, 1), bool)
    model = TLC5940(chips=1, options=options, open_leds=lambda t: dead, hot=lambda t: hot)
    wave = Controller(TLC5940).start().step(blank=0)

    def xerr(wait_ps):
        wave.wait(wait_ps).play(model)
        return model.flags()["xerr"]

    wave.set(gsclk=1)
    assert [xerr(1510 * NS), xerr(1)] == [1, 0]
    wave.set(blank=1)
    assert [xerr(1), xerr(1510 * NS)] == [options.flag_release == "at-once", 1]
    hot[:] = True
    assert xerr(1) == 0
    hot[:] = False
    assert xerr(1) == 1


def test_new_data_acts_at_once_on_outputs_that_are_on():
    model = TLC5940(chips=1)
    wave = Controller(TLC5940).start([10, 90, 90, 0] * 4).shift([80, 70, 20, 80] * 4)
    [exposure] = wave.step(blank=0).count(50).latch().count(150).step(blank=1).play(model)
    assert exposure.on[0, 0, :4].tolist() == [10, 70, 200, 0]
    assert rules(model) == {"gs-lit"}


@variants
def test_the_eeprom_outlasts_power(options):
    latches = []
    model = TLC5940(chips=1, options=options, eeprom=9, on_command=latches.append)
    assert model.registers(0, 0) == {"dc": None, "eeprom": [9] * 16}
    wave = Controller(TLC5940).start(dc=DC[0, 0]).program()
    wave.play(model)
    assert latches[-1] == Latch(end := wave.now - 1 * MS - 200 * NS, "EEPROM", 0, end)
    model.power_cycle()
    assert model.registers(0, 0) == {"dc": None, "eeprom": DC[0, 0].tolist()}
    status = read_status(wave.gs(0).shift(5).latch(), model)
    assert status[0, 0, 24:30] @ (1 << np.arange(6)[::-1]) == DC[0, 0, 15]
    [exposure] = wave.show(10).play(model)
    assert (exposure.on == 5).all() and model.eeprom_writes == 1 and not rules(model)


@both
@variants
def test_dummy_writes_at_start_up_do_no_harm(chip, options):
    model = chip(chips=1, options=options)
    Controller(chip).latch().clock([1] * 5).latch().start().show(5).play(model)
    assert not rules(model)


@both
def test_preset_skips_start_up(chip):
    model = chip(chips=1, options=Options(extra_sclk="ignores-sin", stayed_powered=True))
    model.preset(dc=7)
    wave = Controller(chip).show(5).clock([0] * 9).latch().clock([0]).gs(3).show(5)
    assert (wave.play(model)[-1].on == 3).all()
    assert model.registers(0, 0)["dc"] == [7] * 16 and not rules(model)


@pytest.mark.parametrize("reading", ["takes-sin", "ignores-sin"])
def test_later_extra_clocks_are_needed_only_if_they_take_no_data(reading):
    model = TLC5941(chips=2, options=Options(extra_sclk=reading))
    wave = Controller(TLC5941, 1, 2).start().show(1).shift(0).latch().shift(4095).latch()
    exposure = wave.show(4096).play(model)[-1]
    assert exposure.on[0, 1, 15] == (4095 if reading == "takes-sin" else 2047)
    assert rules(model) == (set() if reading == "takes-sin" else {"no-extra-sclk"})


# rule: (limit in ns, a script in which {} is the interval, or what it lacks of a period)
TIMING = {
    "fSCLK": (16.333, "sclk=1 17 sclk=0 {} sclk=1 17 sclk=0"),
    "fGSCLK": (16.333, "gsclk=1 17 gsclk=0 {} gsclk=1 17 gsclk=0"),
    "tPD0": (18, "sclk=1 17 sclk=0 {} sclk=1 17 sclk=0"),
    "tWH0": (16, "sclk=1 {} sclk=0"),
    "tWL0": (16, "sclk=1 50 sclk=0 {} sclk=1"),
    "tWH1": (16, "gsclk=1 {} gsclk=0"),
    "tWL1": (16, "gsclk=1 50 gsclk=0 {} gsclk=1"),
    "tWH2": (20, "xlat=1 {} xlat=0"),
    "tWH3": (20, "blank=0 50 blank=1 {} blank=0"),
    "tSU0": (5, "sin=1 {} sclk=1"),
    "tSU1": (10, "sclk=1 50 sclk=0 {} xlat=1"),
    "tSU2": (10, "mode=1 {} sclk=1"),
    "tSU3": (10, "mode=1 {} xlat=1"),
    "tSU4": (10, "blank=0 {} gsclk=1"),
    "tSU5": (30, "blank=0 50 xlat=1 {} gsclk=1"),
    "tH0": (3, "sclk=1 {} sin=1"),
    "tH1": (10, "xlat=1 50 xlat=0 {} sclk=1"),
    "tH2": (10, "sclk=1 {} mode=1"),
    "tH3": (10, "xlat=1 50 xlat=0 {} mode=1"),
    "tH4": (10, "blank=0 50 gsclk=1 {} blank=1"),
}
EEPROM_TIMING = {
    "tSU6": (1e6, "dcprg=0 vprg_22v=0 50 vprg_22v=1 {} dcprg=1"),
    "tPROG": (20e6, "dcprg=0 vprg_22v=0 50 vprg_22v=1 1e6 dcprg=1 {} dcprg=0"),
    "tH5": (1e6, "dcprg=0 vprg_22v=0 50 vprg_22v=1 1e6 dcprg=1 20e6 dcprg=0 {} vprg_22v=0"),
}


def wear(wave):
    wave.start()
    for _ in range(51):
        wave.program()


PROTOCOL = [
    ("short-latch", None, lambda w: w.start().show(1).clock([0] * 190).latch()),
    ("short-latch", None, lambda w: w.start().clock([0] * 9).latch().show(1)),
    ("short-latch", None, lambda w: w.start().show(1).shift(1).latch().latch()),
    ("no-extra-sclk", None, lambda w: w.gs(0).dc(1).shift(1).latch().show(1).gs(1)),
    ("no-extra-sclk", None, lambda w: w.gs(0).dc(1).shift(1).latch().show(1).dc(1)),
    ("sclk-in-latch", None, lambda w: w.step(xlat=1).clock([0])),
    ("sin-in-latch", None, lambda w: w.script("mode=1 50 xlat=1 50 sin=1")),
    ("mode-in-latch", None, lambda w: w.script("xlat=1 50 mode=1")),
    ("tSU1", None, lambda w: w.script("sclk=1 50 xlat=1")),
    ("tH4", None, lambda w: w.script("blank=0 50 gsclk=1 blank=1")),
    ("tSULOD", None, lambda w: w.start().shift(100).step(blank=0).count(32).latch()),
    ("gs-lit", None, lambda w: w.start().shift(99).step(blank=0).count(50).latch()),
    ("no-restart", None, lambda w: w.start().step(blank=0).count(4100).gs(1).gs(2)),
    ("gs-unknown", TLC5940, lambda w: w.dc(1).show(1)),
    ("dc-unknown", None, lambda w: w.gs(1).show(1)),
    ("dc-unknown", TLC5940, lambda w: w.gs(9).script("dcprg=0 blank=0 50 gsclk=1 50 dcprg=1")),
    ("dc-before-gs", TLC5941, lambda w: w.dc(1)),
    ("eeprom-pins", TLC5940, lambda w: w.script("dcprg=0 vprg_22v=0 50 vprg_22v=1 50 sclk=1")),
    ("eeprom-pins", TLC5940, lambda w: w.script("dcprg=0 vprg_22v=0 50 vprg_22v=1 50 xlat=1")),
    ("eeprom-unknown", TLC5940, lambda w: w.program()),
    ("eeprom-wear", TLC5940, wear),
]


@pytest.mark.parametrize("rule", TIMING | EEPROM_TIMING)
def test_timing_limits_are_exact(rule):
    limit, script = (TIMING | EEPROM_TIMING)[rule]
    for chip in [TLC5940, TLC5941] if rule in TIMING else [TLC5940]:
        for interval, broken in (limit, set()), (limit - 0.001, {rule}):
            model = chip(chips=2 if rule == "tPD0" else 1)
            model.preset(dc=0)
            Controller(chip).script(script.format(interval)).play(model)
            assert rules(model) == broken


@pytest.mark.parametrize(("rule", "only", "mistake"), PROTOCOL)
def test_protocol_rules(rule, only, mistake):
    for chip in [only] if only else [TLC5940, TLC5941]:
        model, wave = chip(chips=1), Controller(chip)
        mistake(wave)
        wave.play(model)
        assert rules(model) == {rule}


def test_every_rule_is_tripped_and_has_a_cause():
    assert {*TIMING, *EEPROM_TIMING, *(rule for rule, *_ in PROTOCOL)} == CAUSES.keys()
    lw.assert_causes_are_sound(CAUSES)
    lw.assert_variants_cover(Options)


def test_a_coarse_capture_leaves_limits_in_doubt():
    model = TLC5941(chips=1, log=ViolationLog(step_ps=40 * NS, sampled=True))
    Controller(TLC5941).script("sin=1 sclk=1 40 sclk=0 xlat=1 40 xlat=0 mode=1").play(model)
    assert not rules(model) and {"tSU0", "tSU1", "tH3"} <= set(model.log.not_judged)


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="EEPROM must be 0 to 63, not 64"):
        TLC5940(chips=1, eeprom=64)
    with pytest.raises(ValueError, match="chips must be at least 1, not 0"):
        TLC5941(chips=0)
    with pytest.raises(TypeError, match="TLC5941 takes no keyword 'eeprom'"):
        TLC5941(chips=1, eeprom=1)
    with pytest.raises(ValueError, match="extra_sclk must be one of"):
        Options(extra_sclk="never")


@both
@pytest.mark.parametrize("seed", range(9))
@pytest.mark.first_case
def test_cuts_do_not_matter(chip, seed):
    random = np.random.default_rng(seed)
    wave = Controller(chip, 2, 1 + seed % 2)
    pins = dict.fromkeys(["sclk", "gsclk", "xlat", "blank", wave.mode, "dcprg", "vprg_22v"], 2)
    for _ in range(20):
        start, values = wave.now, random.integers(64, size=wave.shape)
        random.choice(
            [
                partial(wave.gs, values),
                partial(wave.dc, values),
                partial(wave.show, 70),
                partial(wave.count, 50),
                partial(wave.step, blank=0, xlat=0, vprg_22v=0),
                partial(wave.noise, random, pins | {"sin": 4}),
            ]
        )()
        if random.integers(4) == 0:
            wave.now = start
    make = partial(
        chip,
        chips=wave.shape[1],
        chains=2,
        options=Options.variants()[seed % 3],
        open_leds=lambda t: (np.arange(16) + t // US + np.zeros(wave.shape)) % 3 == 0,
        hot=lambda t: np.full(wave.shape[:2], t // (9 * US) % 4 == 0),
    )
    assert lw.assert_cuts_do_not_matter(make, wave, random) <= CAUSES.keys()
