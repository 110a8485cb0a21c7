"""`init --from` on the row-pulse chips, and on chips that are not listed."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ledscan import Description
from ledscan.chips.profiles import PROFILES, parse_profile
from ledscan_boards.system import load_design
from ledscan_host.cli import main
from ledscan_host.commands.init import fit_board
from ledscan_sim.captures.check import check_capture
from ledscan_sim.captures.learning.draft import Draft
from ledscan_sim.captures.learning.learn import MisfitError, learn
from ledscan_sim.captures.profiled.kinship import KINDS
from own_traces import record

from ..analyzer.controllers import sent_registers, shifted
from ..test_learning import from_levels, in_memory, outside, save
from .drivers import DATA, HALF_PS, Driver, Pins, keyed, unnamed

thorough = pytest.mark.thorough
ODD = (0x3177, (0x3201, 0x3202, 0x3203), 0x339C, 0x34E5)
STRANGERS = {
    "numbered at start-up": Driver(
        ((2,),),
        (10, 14, (4, 0x0315), 14, (8, (0x11, 0x12, 0x13)), 14, (16, 0), 14, (31, 0x7E01), 11),
        burst=129,
    ),
    "numbered in each frame": Driver(
        ((3, 14, (4, 0x0001), 14, (6, (0x10A3, 0x1463, 0x1063)), 14, (8, 0)),), burst=257
    ),
    "numbered in turn": Driver(
        tuple((3, 14, (le, 0x1111 * n)) for n, le in enumerate((4, 6, 9), 1)), frames=5, first=10
    ),
    "known commands, other registers": keyed(*ODD),
    "addressed in turn, low pulses": Driver(
        tuple((4, 13, (7, word)) for word in ODD), frames=5, low=True, first=9, pulse=3, line=80
    ),
    "addressed at start-up": Driver(((3,),), tuple(s for w in ODD for s in (14, (5, w))), line=52),
    "a start-up and then in turn": keyed(*ODD, before=(3, 12), start=(9, 14, (5, 0x4001))),
    "another data latch": Driver(((4, 15, (9, 0x1234)),), latch=2, burst=74, gray=0xFFF0),
}
# The chip, and the number of its registers, as the notes beside the traces give them.
OUTSIDE = {
    "dp3364s_dma_low": ("dp3364s", 15),
    # This driver gives a DP3364S the very registers of a DP3264S.
    "dp3364s_pio": ("dp3264s", 13),
    "dp3264s_fpga": ("dp3264s", 13),
    "icnd1065l_dma": ("icnd1065l", 36),
    "icnd1065l_bitbang": ("icnd1065l", 22),
    "sm16380sh_bitbang": ("sm16380sh", 32),
    "icnd2055_timer": ("icnd2055", 29),
}


def planned(finding, folder):
    return fit_board(Draft.of(finding).with_sheets("new", folder), folder)[1].plan


def sent(finding):
    registers = sent_registers(Draft.of(finding).description())
    return {name: words[:, 0].tolist() for name, words in registers.items()}


def init(trace, folder, *flags):
    return main(["init", str(folder / "new.toml"), "--from", save(trace, folder / "c.vcd"), *flags])


@thorough
@pytest.mark.parametrize("name", STRANGERS)
def test_a_strangers_profile_has_its_words_with_or_without_names(name, tmp_path):
    driver = STRANGERS[name]
    finding = learn(driver.trace(), {})
    assert (finding.chip, finding.incomplete) == ("custom", False)
    assert all(register.seen for register in finding.raw)
    profile = parse_profile(finding.profile)
    steps = (*profile.commands.start, *profile.commands.frame)
    assert {profile.commands.latch, *(step.le for step in steps)} == driver.commands
    assert {(step.le, word) for step in steps for word in words_of(step, profile)} == driver.writes

    nameless = unnamed(driver.trace())
    again = learn(nameless, {})
    assert [sorted(each.words) for each in again.raw] == [sorted(r.words) for r in finding.raw]
    assert parse_profile(again.profile).scan == profile.scan
    assert not check_capture(planned(finding, tmp_path).description, nameless, {}).violations


def words_of(step, profile):
    words = [step.word] if step.word else list(step.words)
    for name, values in profile.registers:
        if step.register in (name, "NEXT"):
            address = int(name, 16) << 8 if profile.chip.addressed else 0
            words.append(tuple(address | value for value in values))
    return words


@thorough
@pytest.mark.parametrize("name", ["numbered at start-up", "addressed in turn, low pulses"])
def test_a_strangers_profile_gives_the_capture_back(compiler, name, tmp_path):
    driver = STRANGERS[name]
    own = Pins(record(planned(learn(driver.trace(), {}), tmp_path)))
    assert own.commands == driver.commands
    assert own.writes({le for le, _ in driver.writes}) == driver.writes
    if driver.burst:
        assert own.burst == driver.burst
    else:
        assert own.pulses(driver.low) == ({driver.first, driver.pulse}, driver.line)


def test_a_stranger_gets_two_files_and_none_is_overwritten(tmp_path, capsys):
    trace = STRANGERS["numbered in each frame"].trace()
    profile, new = tmp_path / "new-profile.toml", tmp_path / "new.toml"
    assert init(trace, tmp_path, "--json") == 0
    assert list(map(Path, json.loads(capsys.readouterr().out)["files"])) == [profile, new]
    registers = dict(parse_profile(profile.read_text()).registers)
    assert registers == {"4": (1, 1, 1), "6": (0x10A3, 0x1463, 0x1063), "8": (0, 0, 0)}
    assert load_design(Description.load(new)).plan.description.panel.chip == "custom"
    said = " ".join(new.read_text().replace("#", "").split())
    assert all(each in said for each in ("this module only", "is unknown", "framing but not light"))
    new.unlink()
    assert init(trace, tmp_path) == 2
    assert not new.exists()


def test_a_part_of_a_round_is_not_filled_up(tmp_path, capsys):
    assert init(keyed(*ODD, frames=2).trace(), tmp_path) == 1
    assert "whole round" in capsys.readouterr().out
    profile = parse_profile((tmp_path / "new-profile.toml").read_text())
    assert list(dict(profile.registers)) == ["31", "32", "33"]


@pytest.mark.parametrize("commands", [(3, 14, (4, 0x0370), 14, (6, 0x7C90)), (2, 14, (4, 0x032B))])
def test_a_listed_chips_commands_with_the_other_scan_are_a_strangers(commands):
    assert learn(Driver((commands,), frames=2).trace(), {}).chip == "custom"


def test_a_shifted_word_does_not_pass_for_a_listed_register():
    trace = shifted(Driver(((3, 14, (5, 0x1300)),), frames=1).trace(), DATA, HALF_PS).sampled(80)
    finding = learn(trace, {})
    assert (finding.raw, finding.undecided) == ([], ["09"])


def test_a_stranger_without_a_write_is_refused():
    with pytest.raises(MisfitError, match="no register write"):
        learn(Driver(((4, 13),), frames=2).trace(), {})


def test_a_strangers_words_are_decided_only_by_evidence():
    def as_a_card(driver):
        return shifted(driver.trace(), DATA, HALF_PS).sampled(80)

    with pytest.raises(MisfitError, match="cannot decide"):
        learn(as_a_card(replace(STRANGERS["numbered in each frame"], frames=2)), {})
    finding = learn(as_a_card(keyed(*ODD)), {})
    assert [each.words for each in finding.raw] == [[0x77] * 3, [1, 2, 3], [0x9C] * 3, [0xE5] * 3]


def usual_words(chip, **changes):
    registers = dict(PROFILES[chip].registers) | {"02": (3, 3, 3)} | changes
    return [tuple(int(name, 16) << 8 | v for v in values) for name, values in registers.items()]


@thorough
@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.name)
def test_each_listed_chip_is_told_from_its_usual_registers(kind):
    steps = [step for step in kind.profile.commands.frame if step.le]
    words = usual_words(kind.name)
    start = [
        (step.le, step.word or word) if step.writes else step.le for word in words for step in steps
    ]
    driver = Driver(((3,),), tuple(start), frames=2, line=128)
    finding = learn(unnamed(driver.trace()), {})
    assert PROFILES[finding.chip].registers == kind.profile.registers
    assert kind.name == finding.chip or kind.name.upper() in " ".join(finding.facts)
    assert sent(finding) == {f"{w[0] >> 8:02X}": [v & 0xFF for v in w] for w in words}


def test_a_whole_round_replaces_the_list_and_keeps_the_upper_bits_of_the_lines():
    words = [0x0243, 0x031F, 0x0402, 0x0508, 0x0602, 0x0710, 0x0810, 0x10C2, 0x1121, 0x1C20, 0x2401]
    finding = learn(keyed(*words, line=54, gray=0x7FF).trace(), {})
    assert finding.chip == "fm6373"
    assert sent(finding) == {f"{word >> 8:02X}": [word & 0xFF] * 3 for word in words}
    seen = {each.key: each.value for each in finding.settings if each.seen}
    assert (seen["chip.gray_bits"], seen["chip.line_clocks"]) == (11, 52)


def test_one_register_proves_no_chip():
    finding = learn(keyed(0x0F01, frames=1).trace(), {})
    assert finding.chip == "fm6373"
    assert not next(each for each in finding.settings if each.key == "panel.chip").seen
    assert any("cannot prove" in text and "current" in text for text in finding.cautions)


@thorough
@pytest.mark.parametrize("name", OUTSIDE)
def test_outside_traces(name):
    trace = in_memory(outside(f"row-pulse/{name}.vcd.gz"))
    finding, nameless = learn(trace, {}), learn(unnamed(trace), {})
    for each in (finding, nameless):
        assert (each.chip, sum(register.seen for register in each.raw)) == OUTSIDE[name]
    assert sent(nameless) == sent(finding)
    words = {
        (5, tuple(int(name, 16) << 8 | value for value in values[:3]))
        for name, values in sent(finding).items()
    }
    [kind] = (kind for kind in KINDS if kind.name == finding.chip)
    assert words | {(5, (word,) * 3) for word in kind.fixed} == Pins(trace).writes({5})


@thorough
def test_the_learned_design_sends_what_the_outside_driver_did(compiler, tmp_path):
    trace = in_memory(outside("row-pulse/dp3364s_dma_low.vcd.gz"))
    own, theirs = Pins(record(planned(learn(trace, {}), tmp_path))), Pins(trace)
    # This driver begins with a command of half clocks, which ledscan cannot send.
    assert own.commands == theirs.commands - {7}
    assert own.writes({5}) == theirs.writes({5})


def test_noise_and_plain_registers_with_commands_get_no_profile():
    rng, rows = np.random.default_rng(0), []
    # Each line is latched by 3 clocks and lit for a bit's weight, with two writes in each frame.
    for le in (11, 12, *[3] * 32) * 3:
        rows += [(1, left < le, 1, 0, rng.integers(2)) for left in reversed(range(32))]
        rows += [(0, 0, 0, len(rows) // 200 % 2, 0)] * (2 << len(rows) % 5)
    runs, lat, oe, a, r1 = np.array(rows, np.int64).repeat(2, axis=0).T
    plain = from_levels(clk=runs & np.arange(len(runs)), lat=lat, oe=oe, a=a, r1=r1)
    noise = from_levels(**{f"D{n}": rng.integers(0, 2, 4000) for n in range(6)})
    for trace in (plain, unnamed(plain), noise):
        with pytest.raises(MisfitError):
            learn(trace, {})
