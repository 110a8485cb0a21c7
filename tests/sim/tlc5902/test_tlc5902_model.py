"""The TLC5902 and TLC5911 models against hand-made waveforms."""

from functools import partial

import numpy as np
import pytest

import line_waveforms as lw
from ledscan_sim.tlc5902 import CAUSES, TLC5902, TLC5911, Options
from line_waveforms import MS, NS, US, Wave, bus, far_end, rules

both = pytest.mark.parametrize("chip", [TLC5902, TLC5911])
variants = pytest.mark.parametrize("options", Options.variants())
GS = np.random.default_rng(0).integers(1024, size=(2, 2, 16))
GS[0, 0, :3] = 0, 1, 1023
NAMES = {"latch": "xlatch", "enable": "xenable", "wd": "wdtrg", "ts_ena": "tsena"}


def make(chip, **keywords):
    """With the TLC5911 strapped to clock like a TLC5902, unless the keywords say otherwise."""
    straps = {"dpol": True, "gspol": True} if chip is TLC5911 else {}
    return chip(**{"chips": 1, **straps, **keywords})


class Controller(Wave):
    """Takes the TLC5902's pin names for both chips."""

    def __init__(self, chip, chains=1, chips=1, *, pol=True):
        self.big, self.shape, self.rest = chip is TLC5911, (chains, chips, 16), int(not pol)
        self.width, self.top, self.full_bc = (10, 1023, 0x21F) if self.big else (8, 255, 0x1F)
        self.row = 0
        low = ["din", "latch", "enable", "rsel", "wd", "dcclk", "dcdin", "xdclat", "ledchk"]
        clocks = {"dclk": self.rest, "gsclk": self.rest}
        super().__init__(**dict.fromkeys(low, 0), **clocks, blank=1, ts_ena=1)

    def set(self, **levels):
        names = NAMES if self.big else {}
        return super().set(**{names.get(pin, pin): level for pin, level in levels.items()})

    def words(self, values, depth, width):
        values = np.broadcast_to(values, (*self.shape[:2], depth))
        return bus(values[:, ::-1, ::-1].reshape(self.shape[0], -1), width)

    def clock(self, levels):
        return self.send("dclk", "din", levels, 50 * NS, self.rest)

    def latch(self):
        return self.step(latch=1).step(latch=0)

    def gs(self, values, depth=16, rsel=0):
        return self.step(rsel=rsel).clock(self.words(values, depth, self.width)).latch()

    def bc(self, words):
        return self.gs(np.asarray(words)[..., None], 1, rsel=1).step(rsel=0)

    def dc(self, values):
        return self.gs(values, rsel=2).step(rsel=0) if self.big else self

    def dc_on_b(self, values):
        self.send("dcclk", "dcdin", self.words(values, 16, 7), 50 * NS)
        return self.step(xdclat=1).step(xdclat=0)

    def start(self, gs=100, divider=1):
        return self.bc(self.full_bc | np.asarray(divider) - 1 << 5).dc(127).gs(gs)

    def count(self, pulses):
        return self.pulses("gsclk", pulses, 125 * NS, self.rest)

    def light(self, pulses):
        self.row ^= 1
        return self.step(wd=self.row).step(blank=0).count(pulses)

    def show(self, pulses):
        return self.light(pulses).step(blank=1)

    def reference(self, periods, period_ps=80 * US):
        """At GSPOL's level nearly all the time, which suits both readings of the PLL."""
        for _ in range(periods):
            self.step(period_ps - 50 * NS, gsclk=1 - self.rest).step(50 * NS, gsclk=self.rest)
        return self


def flag(wave, model, wait_ps=1, name=None):
    wave.wait(wait_ps).play(model)
    return model.flags()[name or ("xdown1" if wave.big else "down")]


@variants
@pytest.mark.parametrize(("chip", "pol"), [(TLC5902, True), (TLC5911, True), (TLC5911, False)])
def test_on_times_are_the_values(chip, pol, options):
    latches, straps = [], {} if pol else {"dpol": False, "gspol": False}
    model = make(chip, chips=2, chains=2, options=options, on_command=latches.append, **straps)
    assert model.registers(0, 0)["bc"] is None
    wave = Controller(chip, 2, 2, pol=pol)
    gs = GS & wave.top
    whole, short = wave.start(gs).show(wave.top + 5).latch().show(30).play(model)
    assert (whole.on == gs).all() and whole.complete and len(whole.edges_ps) == wave.top + 1
    assert (short.on == np.minimum(gs, 30)).all() and not short.complete
    assert (short.response(gs) == short.on).all()
    blank_ps = wave.now - 200 * NS
    assert short.edges_ps[[0, -1]].tolist() == [blank_ps - 59 * 125 * NS, blank_ps]
    assert short.dark_ps - blank_ps == (745 if wave.big else 725) * NS
    writes = [("BC", 2), *[("DC", 32)] * wave.big, ("GS", 32), ("GS", 0)]
    assert [(latch.name, latch.clocks) for latch in latches] == writes
    assert not rules(model)


def test_a_clock_that_rests_on_the_wrong_side_loses_a_pulse():
    [exposure] = Controller(TLC5911).start().show(30).play(make(TLC5911, gspol=False))
    assert (exposure.on == 29).all()


@both
@variants
def test_each_chip_divides_the_clock_by_its_own_bc(chip, options):
    model = make(chip, chips=2, options=options)
    exposures = Controller(chip, 1, 2).start(200, [[3, 2]]).show(420).play(model)
    seen = {int(e.edges_ps[1] - e.edges_ps[0]): e.on[0, :, 0].tolist() for e in exposures}
    assert seen == {750 * NS: [140, 0], 500 * NS: [0, 200]}
    assert model.registers(0, 0)["bc"]["divider"] == 3 and not rules(model)


def test_eight_outputs_without_bc():
    model = TLC5902(chips=2, outputs=8, bc_ena=False)
    gs = GS[:1, :, :8] & 255
    [exposure] = Controller(TLC5902, 1, 2).bc(0xE0).gs(gs, 8).show(256).play(model)
    assert (exposure.on == gs.repeat(2, axis=2)).all() and not rules(model)
    assert model.registers(0, 1) == {"bc": {"word": 0x1F, "current": 31, "divider": 1}}


@pytest.mark.parametrize("port", ["a", "b", "off"])
def test_dc_and_bc_of_the_tlc5911(port):
    model, wave = make(TLC5911, chips=2, chains=2, dc_port=port), Controller(TLC5911, 2, 2)
    wave.dc(GS).dc_on_b(GS >> 3).bc(0b1_0011_00010).gs(1).show(4).play(model)
    dc = {"a": GS & 127, "b": GS >> 3, "off": GS * 0 + 127}[port]
    bc = {"word": 0x262, "current": 5, "divider": 4}
    assert model.registers(1, 0) == {"bc": bc, "dc": dc[1, 0].tolist()} and not rules(model)


@both
@variants
def test_the_forecast_comes_true(chip, options):
    model, wave = make(chip, chains=2, options=options), Controller(chip, 2)
    wave.start(GS[:, :1] & wave.top).play(model)
    assert far_end(model) == bus(GS[:, 0, 15:] & wave.top, wave.width)
    for levels in {"enable": 1}, {"enable": 0}, {"rsel": 1, "din": 77}:
        wave.step(**levels).play(model)
        for level in model.sout().upcoming[:20]:
            wave.clock([77]).play(model)
            assert far_end(model) == level
    wave.step(din=5).step(1, dclk=1).play(model)
    assert model.sout().pending == ((wave.now - 1 + model.sout().delay_ps, 5),)


@pytest.mark.parametrize(("gate", "clocks"), [("edge", 0), ("level", 1)])
def test_enabling_in_mid_pulse_may_shift(gate, clocks):
    latches = []
    model = make(TLC5911, options=Options(enable_gate=gate), on_command=latches.append)
    Controller(TLC5911).script("enable=1 50 dclk=1 50 enable=0 50 dclk=0").latch().play(model)
    assert latches[0].clocks == clocks


@both
def test_a_latch_that_is_held_open_follows_the_data(chip):
    model, wave = make(chip), Controller(chip).start()
    [exposure] = wave.step(latch=1).clock(range(16)).show(20).play(model)
    assert exposure.on[0, 0].tolist() == list(range(16))[::-1] and not rules(model)


@both
@variants
def test_heat_shuts_a_chip_down_until_the_enable_pin_is_pulsed(chip, options):
    hot = np.array([[False, True]])
    model = make(chip, chips=2, options=options, hot=lambda t: hot)
    wave = Controller(chip, 1, 2).start(5)

    def show():
        wave.light(9).play(model)
        level = flag(wave, model)
        return wave.step(blank=1).play(model)[0].on[0, :, 0].tolist(), level

    assert show() == ([5, 0], 0)
    assert flag(wave, model) == (chip is TLC5902 and options.down_in_blank == "released")
    wave.step(ts_ena=0)
    assert show() == ([5, 5], 1)
    wave.step(ts_ena=1).play(model)
    hot[:] = False
    assert show() == ([5, 0], 0)
    wave.step(ts_ena=0).step(ts_ena=1)
    assert show() == ([5, 5], 1)
    assert not rules(model)


@pytest.mark.parametrize(
    ("chip", "corner", "capacitor_pf", "time_ms"),
    [
        (TLC5902, "short", 0, 1),
        (TLC5902, "typical", 1000, 33),
        (TLC5902, "long", 0, 8),
        (TLC5911, "short", 0, 5),
        (TLC5911, "typical", 1000, 160),
    ],
)
def test_the_watchdog_expires_and_recovers(chip, corner, capacitor_pf, time_ms):
    model = make(chip, options=Options(watchdog=corner), watchdog_pf=capacitor_pf)
    wave = Controller(chip).start(5).light(9).set(wd=0)
    assert [flag(wave, model, time_ms * MS), flag(wave, model)] == [1, 0]
    assert flag(wave.set(wd=1), model) == 1
    assert (wave.step(blank=1).play(model)[0].on == 5).all() and not rules(model)
    wave.wait(time_ms * MS).step(blank=0).count(9).step(blank=1)
    assert not wave.play(model)[0].on.any() and rules(model) == {"watchdog"}

    model = make(chip, watchdog_pf=None, options=Options(stayed_powered=True))
    assert wave.rewind().play(model)[-1].on.all() and not rules(model)


@variants
def test_ledchk_finds_an_open_output_that_is_on(options):
    dead = np.arange(16).reshape(1, 1, 16) == 15
    model = make(TLC5911, options=options, open_leds=lambda t: dead)
    wave = Controller(TLC5911).start(100 * ~dead).step(ledchk=1).light(20)
    xdown2 = partial(flag, wave, model, name="xdown2")
    assert xdown2() == 1
    wave.step(blank=1).gs(100).light(0).step(gsclk=1).set(gsclk=0)
    assert [xdown2(1745 * NS), xdown2()] == [1, 0]
    wave.set(ledchk=0)
    assert [xdown2(), xdown2(1 * US)] == [options.flag_release == "at-once", 1]
    wave.set(ledchk=1)
    assert [xdown2(1 * US), xdown2()] == [1, 0]
    assert not rules(model)


@variants
@pytest.mark.parametrize("pol", [True, False])
def test_the_pll_fits_a_whole_cycle_into_one_reference_period(options, pol):
    model = make(TLC5911, options=options, pll_ratio=1042, dpol=pol, gspol=pol)
    wave = Controller(TLC5911, pol=pol).start(GS[:1, :1]).reference(375)
    wave.set(blank=0, wd=1).reference(1).step(blank=1)
    [exposure] = wave.play(model)
    assert (exposure.on == GS[:1, :1]).all() and exposure.complete and not rules(model)
    assert np.diff(exposure.edges_ps) == pytest.approx(80 * US / 1042, rel=1e-3)


@pytest.mark.parametrize(("window", "steps"), [("period", 262), ("level", 524)])
def test_a_square_reference_is_ambiguous(window, steps):
    model = make(TLC5911, options=Options(pll_window=window), pll_ratio=262)
    model.preset()
    wave = Controller(TLC5911).gs(1023).pulses("gsclk", 2, 20 * US)
    [exposure] = wave.set(blank=0).pulses("gsclk", 1, 20 * US).step(blank=1).play(model)
    assert (exposure.on == steps).all() and not rules(model)


@both
def test_preset_and_power_cycle(chip):
    model = make(chip, options=Options(stayed_powered=True))
    model.preset(bc=0x3F)
    wave = Controller(chip).clock([0] * 3).latch().gs(9).step(blank=0).count(8).step(blank=1)
    assert (wave.play(model)[0].on == 4).all() and not rules(model)
    model.power_cycle()
    assert model.registers(0, 0)["bc"] is None
    wave.latch().start().show(1).play(model)
    assert not rules(model)


# rule: (the TLC5902's limit in ns, the TLC5911's, a script in which {} is the interval, or what
# it lacks of a period)
TIMING = {
    "fDCLK": (41.666, 25, "dclk=1 25 dclk=0 {} dclk=1"),
    "fDCCLK": (None, 25, "dcclk=1 25 dcclk=0 {} dcclk=1"),
    "fGSCLK": (170, 45, "gsclk=1 80 gsclk=0 {} gsclk=1"),
    "fWDT": (140, 65, "wd=1 60 wd=0 {} wd=1"),
    "tD-DOUT": (35, 25, "dclk=1 25 dclk=0 {} dclk=1"),
    "tD-DCDOUT": (None, 25, "dcclk=1 25 dcclk=0 {} dcclk=1"),
    "tWH-DCLK": (20, 20, "dclk=1 {} dclk=0"),
    "tWL-DCLK": (20, 20, "dclk=1 500 dclk=0 {} dclk=1"),
    "tWH-DCCLK": (None, 20, "dcclk=1 {} dcclk=0"),
    "tWL-DCCLK": (None, 20, "dcclk=1 500 dcclk=0 {} dcclk=1"),
    "tWH-GSCLK": (75, 40, "gsclk=1 {} gsclk=0"),
    "tWL-GSCLK": (75, 40, "gsclk=1 500 gsclk=0 {} gsclk=1"),
    "tWH-WDT": (50, 40, "wd=1 {} wd=0"),
    "tWL-WDT": (50, 40, "wd=1 500 wd=0 {} wd=1"),
    "tWH-LATCH": (50, 30, "latch=1 {} latch=0"),
    "tWL-LATCH": (50, None, "latch=1 500 latch=0 {} latch=1"),
    "tWH-XDCLAT": (None, 30, "xdclat=1 {} xdclat=0"),
    "tSU-DIN": (10, 5, "din=1 {} dclk=1"),
    "tH-DIN": (15, 15, "dclk=1 {} din=1"),
    "tSU-DCDIN": (None, 5, "dcdin=1 {} dcclk=1"),
    "tH-DCDIN": (None, 15, "dcclk=1 {} dcdin=1"),
    "tSU-ENABLE": (15, 15, "enable=1 500 enable=0 {} dclk=1"),
    "tH-ENABLE": (30, 20, "dclk=1 {} enable=1"),
    "tSU-LATCH": (15, 10, "latch=1 500 latch=0 {} dclk=1"),
    "tH-LATCH": (30, 30, "dclk=1 {} latch=1"),
    "tSU-XDCLAT": (None, 10, "xdclat=1 500 xdclat=0 {} dcclk=1"),
    "tH-XDCLAT": (None, 20, "dcclk=1 {} xdclat=1"),
    "tSU-RSEL": (10, 10, "rsel=1 {} dclk=1"),
    "tH-RSEL": (20, 20, "dclk=1 {} rsel=1"),
    "tSU-RSEL-LATCH": (20, 30, "rsel=1 {} latch=1"),
    "tH-RSEL-LATCH": (20, 20, "latch=1 500 latch=0 {} rsel=1"),
    "tSU-RSEL-DCCLK": (None, 15, "rsel=1 {} dcclk=1"),
    "tH-RSEL-DCCLK": (None, 20, "dcclk=1 {} rsel=1"),
    "tSU-RSEL-XDCLAT": (None, 15, "rsel=1 {} xdclat=1"),
    "tH-RSEL-XDCLAT": (None, 10, "xdclat=1 500 xdclat=0 {} rsel=1"),
    "tSU-BLANK": (20, 10, "blank=0 {} gsclk=1"),
    "tSU-LATCH-GSCLK": (10, 10, "blank=0 latch=1 500 latch=0 {} gsclk=1"),
}


def pll(wave, periods, period_ps):
    return wave.start().reference(periods, period_ps).set(blank=0, wd=1)


PLL = {"pll_ratio": 1042}
# Each is for both chips, or with straps for the TLC5911 alone.
PROTOCOL = [
    ("short-latch", None, lambda w: w.start().show(1).gs(1, 15)),
    ("short-latch", None, lambda w: w.start().gs(1, 15).show(1)),
    ("rsel-in-clock", None, lambda w: w.script("dclk=1 50 rsel=1")),
    ("rsel-in-latch", None, lambda w: w.script("latch=1 50 rsel=1")),
    ("rsel-inhibited", {}, lambda w: w.step(rsel=3).clock([0])),
    ("gs-lit", None, lambda w: w.start().light(5).gs(99)),
    ("gs-lit", None, lambda w: w.start().step(latch=1).light(5).clock([99])),
    ("no-restart", None, lambda w: w.start().light(1100).gs(1).gs(2)),
    ("bc-lit", None, lambda w: w.start().light(5).bc(0)),
    ("dc-lit", {}, lambda w: w.start().light(5).dc(127)),
    ("dc-lit", {"dc_port": "b"}, lambda w: w.start().light(5).dc_on_b(0)),
    ("gs-unknown", None, lambda w: w.bc(0).dc(0).show(1)),
    ("bc-unknown", None, lambda w: w.dc(0).gs(1).show(1)),
    ("dc-unknown", {}, lambda w: w.bc(0).gs(1).show(1)),
    ("watchdog", None, lambda w: w.start().light(5).wait(11 * MS)),
    ("pll-settling", PLL, lambda w: pll(w, 374, 80 * US).reference(1)),
    ("pll-settling", PLL, lambda w: pll(w, 375, 80 * US).wait(90 * US).step(blank=1)),
    ("fPLLCLK", PLL, lambda w: pll(w, 470, 65 * US).reference(1, 65 * US)),
    ("pll-slow", PLL, lambda w: pll(w, 90, 350 * US).reference(1, 350 * US)),
]


@pytest.mark.parametrize("rule", TIMING)
def test_timing_limits_are_exact(rule):
    *limits, script = TIMING[rule]
    for chip, limit in zip([TLC5902, TLC5911], limits, strict=True):
        seen = []
        for interval in [limit, limit - 0.001] if limit else []:
            straps = {"dc_port": "b"} if chip is TLC5911 else {}
            model = make(chip, chips=2 if rule.startswith("tD") else 1, **straps)
            Controller(chip).script(script.format(interval)).play(model)
            seen.append(rules(model))
        assert not seen or (rule not in seen[0] and seen[1] == seen[0] | {rule})


@pytest.mark.parametrize(("chip", "period_ns"), [(TLC5902, 100), (TLC5911, 66.666)])
def test_a_cascade_has_a_lower_clock_limit(chip, period_ns):
    for low_ns, broken in (period_ns - 30, set()), (period_ns - 30.001, {"fDCLK"}):
        model = make(chip, chips=2)
        Controller(chip).script(f"dclk=1 30 dclk=0 {low_ns} dclk=1").play(model)
        assert rules(model) == broken


@pytest.mark.parametrize(("rule", "straps", "mistake"), PROTOCOL)
def test_protocol_rules(rule, straps, mistake):
    for chip in [TLC5902, TLC5911] if straps is None else [TLC5911]:
        model, wave = make(chip, **straps or {}), Controller(chip)
        mistake(wave).play(model)
        assert rules(model) == {rule}


@pytest.mark.parametrize(
    ("chip", "rsel", "rule", "off_ns"),
    [(TLC5902, 1, "bc-lit", 725), (TLC5911, 1, "bc-lit", 745), (TLC5911, 2, "dc-lit", 745)],
)
def test_a_setting_must_wait_until_the_last_output_is_off(chip, rsel, rule, off_ns):
    for gs, wait_ns, broken in (100, off_ns, set()), (100, off_ns - 1, {rule}), (0, 50, set()):
        model, wave = make(chip), Controller(chip)
        wave.start(gs).light(5).step(rsel=rsel).set(blank=1).wait(wait_ns * NS).set(latch=1)
        wave.wait(100 * NS).step(latch=0).play(model)
        assert rules(model) == broken


def test_every_rule_is_tripped_and_has_a_cause():
    assert {*TIMING, *(rule for rule, *_ in PROTOCOL)} == CAUSES.keys()
    lw.assert_causes_are_sound(CAUSES)
    lw.assert_variants_cover(Options)


@pytest.mark.parametrize(
    ("chip", "keywords", "message"),
    [
        (TLC5902, {"outputs": 4}, "outputs must be 8 or 16, not 4"),
        (TLC5902, {"watchdog_pf": -1}, "watchdog_pf must be None or at least 0, not -1"),
        (TLC5911, {"chains": 7}, "chains must be 1 to 6, not 7"),
        (TLC5911, {"dc_port": "c"}, "dc_port must be 'a', 'b' or 'off', not 'c'"),
        (TLC5911, {"pll_ratio": 1024}, "pll_ratio must be None or one of .*, not 1024"),
    ],
)
def test_bad_straps_are_named(chip, keywords, message):
    with pytest.raises(ValueError, match=message):
        make(chip, **keywords)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("chip", "straps"),
    [(TLC5902, {}), (TLC5911, {"dc_port": "b", "dpol": False}), (TLC5911, {"pll_ratio": 262})],
)
@pytest.mark.first_case
def test_cuts_do_not_matter(chip, straps, seed):
    random = np.random.default_rng(seed)
    wave = Controller(chip, 2, 1 + seed % 2)
    pins = ["dclk", "gsclk", "latch", "enable", "blank", "wd", "ts_ena", "dcclk", "xdclat"]
    buses = {"din": 1 << 2 * wave.width, "dcdin": 1 << 14, "rsel": 4 if wave.big else 2}
    for _ in range(25):
        start, values = wave.now, random.integers(128, size=wave.shape)
        random.choice(
            [
                partial(wave.gs, values),
                partial(wave.bc, values[..., 0]),
                partial(wave.show, 70),
                partial(wave.light, 30),
                partial(wave.reference, 3, 20 * US),
                partial(wave.step, 2 * MS, latch=0, enable=0, ledchk=random.integers(2)),
                partial(wave.noise, random, dict.fromkeys(pins, 2) | buses),
            ]
        )()
        if random.integers(4) == 0:
            wave.now = start
    model = partial(
        make,
        chip,
        chips=wave.shape[1],
        chains=2,
        options=Options.variants()[seed % 3],
        open_leds=lambda t: (np.arange(16) + t // US + np.zeros(wave.shape)) % 3 == 0,
        hot=lambda t: np.broadcast_to([[t > wave.now // 2], [False]], wave.shape[:2]),
        **straps,
    )
    assert lw.assert_cuts_do_not_matter(model, wave, random) <= CAUSES.keys()
