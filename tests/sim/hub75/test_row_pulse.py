"""The row-pulse model under each chip's table, and the model of a custom chip."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from ledscan_sim import custom
from ledscan_sim.row_pulse import CAUSES, SHEETS, Diagnosis, Options, RowPulseChips
from sim.hub75.waves import LINES, Bench, Wave, picture

GRAY = picture(10)
# Eight sweeps of 128 counts, two to a clock. A line needs 84 clocks, or 70 on a Depuw chip.
CHIPONE = {0x02: LINES - 1, 0x03: 7, 0x04: 2, 0x05: 8, 0x06: 2, 0x07: 0x20}
DEPUW = {0x02: LINES - 1, 0x03: 7, 0x04: 0x1F, 0x05: 0x04, 0x06: 0x41, 0x0C: 0x08}
FREE = {0x0C: 0x88}


class Driver(Wave):
    """A wave whose DCLK never wavers."""

    def __init__(self, chip):
        super().__init__()
        self.chip = chip

    def command(self, length):
        return self.clock().set(le=1).clock(length).set(le=0).clock()

    def vsync(self):
        self.command(3)
        return self.command(11) if SHEETS[self.chip].needs_enable else self

    def register(self, word):
        self.command(14)
        keyed = SHEETS[self.chip].keyed
        for each in (0x00AA, 0x01AA, word, 0x0055, 0x0155) if keyed else [word]:
            self.send(each, 5)
        return self

    def start(self, changes=(), gray=GRAY):
        registers = (CHIPONE if SHEETS[self.chip].keyed else DEPUW) | dict(changes)
        self.command(3)
        for address, value in registers.items():
            self.register(address << 8 | value)
        return self.upload(gray).vsync()

    def scan(self, sweeps=1, first=12, width=4, clocks=84, on=1):
        for line in range(sweeps * LINES):
            high = width if line else first
            self.set(gclk=on).clock(high).set(gclk=1 - on).clock(clocks - high - 2)
            self.next_row().clock(2)
        return self


def start(chip, changes=(), gray=GRAY):
    return Driver(chip).start(changes, gray)


def bench(chip, gray_bits=10, **keywords):
    return Bench(partial(RowPulseChips, SHEETS[chip]), Diagnosis, gray_bits=gray_bits, **keywords)


def play(wave, **keywords):
    return bench(wave.chip, **keywords).play(wave)


@pytest.mark.parametrize("chip", SHEETS)
def test_a_period_gives_each_output_its_gray_value(chip):
    wave = start(chip).scan(8).vsync()
    for options in Options.variants():
        run = play(wave, options=options, line_clocks=84)
        assert run.rules == set()
        assert np.array_equal(run.light(2), GRAY)


@pytest.mark.parametrize("order", ["bit-reversed", "in-turn"])
def test_neither_sweeps_nor_counts_nor_the_clock_need_be_a_power_of_two(order):
    wave = start("icnd2055", {0x03: 10, 0x05: 7, 0x07: 24}).scan(11, clocks=75)
    run, cut = (
        bench("icnd2055", options=Options(segment_order=order)).play(wave.chunks(pieces))
        for pieces in (1, 200)
    )
    assert run.rules == set() and np.array_equal(run.light(2), GRAY)
    # 96 counts at 7/4 of a count to the clock end at the edge after 54.9 clocks.
    assert {int(e.edges_ps[-1] - e.edges_ps[0]) for e in run.exposures} == {55 * 100_000}
    assert cut.outcome() == run.outcome()


@pytest.mark.parametrize(
    ("chip", "changes", "least"),
    [
        ("fm6373", {}, 84),
        ("fm6373", {0x07: 0x10, 0x03: 15}, 52),
        ("fm6373", {0x07: 0x40}, 148),
        ("icn2065", {0x04: 3, 0x05: 0x15}, 57),
        ("icnd2055", {0x04: 0}, 44),
        ("dp3264s", {0x05: 0x05, 0x06: 0x42}, 48),
        ("dp3364s", {0x05: 0x34}, 73),
    ],
)
def test_the_shortest_line_follows_the_registers(chip, changes, least):
    assert play(start(chip, changes).scan(clocks=least)).rules == set()
    [violation] = play(start(chip, changes).scan(clocks=least - 1)).model.log
    assert (violation.rule, violation.required) == ("short-line", least)


@pytest.mark.parametrize(
    ("reading", "shown"), [("wraps", GRAY % 512), ("clips", np.minimum(GRAY, 511))]
)
def test_values_beyond_the_levels_show_and_are_named(reading, shown):
    run = play(start("fm6373", {0x07: 0x10}).scan(8), options=Options(too_bright=reading))
    assert run.rules == {"gray-levels"} and np.array_equal(run.light(2), shown)


def test_a_depuw_chip_has_at_most_14_bits():
    wave = start("dp3264s", {0x03: 0x7F, 0x04: 0x3F}, GRAY << 5).scan(clocks=140)
    [violation] = play(wave, gray_bits=15).model.log
    assert (violation.rule, violation.required) == ("gray-levels", 16383)


def test_the_upper_bits_of_register_02_are_no_lines():
    run = play(start("fm6373", {0x02: 0xC0 | LINES - 1}).scan())
    assert (run.rules, run.model.mode.lines) == (set(), LINES)


def test_a_guess_is_withdrawn_when_the_register_comes():
    def rules(word):
        wave = Driver("fm6373").vsync().register(0x0201).scan(clocks=52).vsync()
        return play(wave.register(word).vsync().scan(clocks=52)).rules

    assert (rules(0x0710), rules(0x0720)) == (set(), {"short-line", "vsync-mid-sweep"})


@pytest.mark.parametrize(("mode", "sweeps"), [(0x08, 8), (0x48, 16), (0x88, 16), (0xC8, 16)])
def test_only_mode_0_is_dark_after_a_period(mode, sweeps):
    run = play(start("dp3364s", {0x0C: mode}).scan(8).scan(8))
    assert (run.rules, len(run.exposures)) == (set(), sweeps * LINES)


def overlaid(chip, changes):
    """Vsync comes in line 0 of a scan that runs on."""
    wave = start(chip, changes)
    begun = wave.now
    wave.scan(2)
    wave.now = begun + 6000
    return wave.set(le=1).wait(300).set(le=0)


@pytest.mark.parametrize(
    ("chip", "changes", "lines"),
    [
        ("dp3264s", FREE, [0, 1, 0, 1]),
        ("icnd2055", {}, [0, 1, 0, 1]),
        ("dp3264s", {}, [0, 0, 1, 0]),
        ("icnd1065l", {}, [0, 0, 1, 0]),
    ],
)
def test_whether_vsync_zeroes_the_line(chip, changes, lines):
    run = play(overlaid(chip, changes))
    assert [exposure.line for exposure in run.exposures] == lines
    assert ("vsync-mid-sweep" in run.rules) == (changes != FREE)


def sweep_by_sweep(wave, **keywords):
    for _ in range(8):
        wave.scan(**keywords)
    return wave


def wavering(wave):
    return wave.scan(4).clock(high=80).scan(4, first=4)


DEPARTING = {
    "pulse-polarity": lambda: Driver("dp3364s").set(gclk=1).start().scan(8, on=0),
    "long-pulse-width": lambda: start("icnd1065l").scan(8, first=9),
    "extra-long-pulse": lambda: sweep_by_sweep(start("icnd2055")),
    "no-long-pulse": lambda: start("dp3364s").scan(8, first=4),
    "unsteady-dclk": lambda: wavering(start("dp3264s")),
    "scan-paused": lambda: start("dp3264s", FREE).scan(4).clock(200).scan(4, first=4),
    "early-start": lambda: Driver("dp3265s").scan().start().scan(8),
    "line-counts": lambda: start("dp3364s", {0x04: 0x3F}).scan(8, clocks=140),
    "one-sweep": lambda: start("dp3364s", FREE | {0x03: 0}).scan(8),
}


@pytest.mark.parametrize("rule", DEPARTING)
def test_a_departure_is_named_and_still_gives_the_picture(rule):
    wave = DEPARTING[rule]()
    run = play(wave)
    assert run.rules == {rule} and rule in CAUSES
    assert np.array_equal(run.light(run.model.frame), GRAY)
    assert bench(wave.chip).play(wave.chunks(60)).outcome() == run.outcome()


def unlike_chips():
    return start("icnd2055").register(np.array([[0x0720, 0x0720]] * 2 + [[0x0720, 0x0721]])).scan()


WRONG = [
    ("double-edge", lambda: Driver("dp3364s").command(2)),
    ("unknown-command", lambda: Driver("dp3264s").command(2)),
    ("unknown-command", lambda: Driver("dp3264s").command(11)),
    ("unknown-command", lambda: Driver("dp3364s").command(7)),
    ("no-preactive", lambda: Driver("dp3364s").register(0x0201).send(0x0307, 5)),
    ("fDCLK", lambda: Driver("dp3364s").clock(9, low=20, high=19)),
    ("row-pulse", lambda: start("dp3264s").scan(width=2)),
    ("row-pulse", lambda: start("icnd2055").scan(2, first=40, width=40)),
    ("mixed-modes", unlike_chips),
    ("outputs-off", lambda: start("icn2065").command(12).scan(2)),
    ("unwritten-register", lambda: Driver("sm16380sh").vsync().scan()),
]


@pytest.mark.parametrize(("rule", "wave"), WRONG)
def test_a_wrong_waveform_breaks_its_rule_alone(rule, wave):
    assert play(wave()).rules == {rule} and rule in CAUSES


def test_the_command_for_single_edges_has_15_of_them():
    wave = Driver("dp3364s").set(dclk=1).wait(50).set(le=1).wait(50).set(dclk=0).clock(7)
    run = play(wave.wait(20).set(le=0))
    assert (run.rules, [command.name for command in run.commands]) == (set(), ["SINGLE_EDGE"])


def test_the_sm16380sh_takes_a_sixth_write_and_a_pulse_of_10():
    wave = start("sm16380sh").command(14)
    for word in (0x00AA, 0x01AA, 0x1630, 0xF003, 0x0055, 0x0155):
        wave.send(word, 5)
    assert play(wave.scan(first=10), options=Options(writes="one-register")).rules == set()


def play_custom(wave, **changes):
    framing = {"scan": "pulse", "latch": 1, "vsync": 2, "commands": (6, 9), "writes": (6,)}
    framing |= {"addressed": True, "pulses": 74, "first_pulse": 7, "pulse": 3, "pulse_low": False}
    framing |= {"line_clocks": 60, "sweeps": 8, "max_mhz": 10, "first_in_each_sweep": False}
    framing |= changes
    model = partial(custom.CustomChips, SimpleNamespace(**framing), lines=LINES, gray_bits=10)
    return Bench(model, custom.Diagnosis).play(wave)


def custom_frame():
    return Driver("").command(9).send(0x4C21, 6).upload(GRAY).command(2)


def bursts(wave, pulses):
    for _ in range(8 * LINES):
        wave.pulses(pulses).next_row(-10)
    return wave


def test_a_custom_chip_gives_the_upload_under_either_scan():
    pulsed = play_custom(custom_frame().scan(8, first=7, width=3, clocks=60))
    burst = play_custom(bursts(custom_frame(), 74), scan="burst", addressed=False)
    for run in (pulsed, burst):
        assert run.rules == set() and np.array_equal(run.light(1), GRAY)
    assert (pulsed.model.word(0x4C, 0, 0), burst.model.word(6, 0, 0)) == (0x21, 0x4C21)


@pytest.mark.parametrize(
    ("rule", "changes"),
    [
        ("unknown-command", {"commands": (6,)}),
        ("row-pulse", {"pulse": 2}),
        ("long-pulse-width", {"first_pulse": 8}),
        ("short-line", {"line_clocks": 61}),
        ("fDCLK", {"max_mhz": 9.9}),
    ],
)
def test_a_custom_chip_is_held_to_its_framing(rule, changes):
    wave = custom_frame().scan(first=7, width=3, clocks=60)
    assert play_custom(wave, **changes).rules == {rule} and rule in custom.CAUSES


def test_a_custom_burst_has_its_number_of_pulses():
    assert play_custom(bursts(custom_frame(), 75), scan="burst").rules == {"segment-length"}
