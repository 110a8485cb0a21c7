"""`init --from`: what is learned from other controllers' traces and from our own."""

import random
import tomllib
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

from ledscan import Description
from ledscan.chips.catalog import CHIPS
from ledscan.description.wiring import lay_out
from ledscan_boards.system import load_design
from ledscan_host.cli import main
from ledscan_host.commands.init import fit_board
from ledscan_sim.captures.learning.draft import Draft
from ledscan_sim.captures.learning.learn import MisfitError, learn
from ledscan_sim.captures.readers.formats import open_capture
from ledscan_sim.captures.wiring.loading import load_wires
from ledscan_sim.parts.learning.finding import Setting
from ledscan_sim.trace import Changes
from own_traces import Trace, own_trace, record

SHARED = Path(__file__).parents[4] / "shared" / "captures"
thorough = pytest.mark.thorough
OUTPUTS_OFF = 13
# Other row-pulse chips stand for these, which profiled/ tells apart without a simulation.
KIN = {"icnd2055", "icn2065", "sm16380sh", "dp3265s", "dp3364s"}

# The chip, chains, chips and lines, and chain 0's registers from the nearest chip on, as the notes
# beside the traces give them.
ICN_BITBANG = {"1": 0x1F70, "2": 0xFFFF, "3": 0x40F3, "4": 0, "5": 0}
TWO_CHIPS = {"fc1": [0x912C89FFC005, 0x911889FFC015], "fc2": 0x600000004005}
OUTSIDE = {
    "one-chip-dual-edge.vcd": ("tlc5958", 1, 1, 4, {"fc1": 0x95FF6BAD0115, "fc2": 0x600000088043}),
    "two-chips-9-7.vcd": ("tlc5958", 1, 2, 6, TWO_CHIPS),
    "two-chips-9-7.sr": ("tlc5958", 1, 2, 6, TWO_CHIPS),
    "hub75/fm6363_timer.vcd": (
        *("fm6363", 6, 2, 8),
        {"1": 0x07B0, "2": 0xE79D, "3": 0x60B6, "4": 0x5A70, "5": 0x7E08},
    ),
    "hub75/fm6373_card_lines.vcd": ("fm6373", 6, 8, 32, {"F1": 0}),
    "hub75/fm6373_card_lines_full.vcd.gz": ("fm6373", 6, 8, 32, {"F1": 0}),
    "hub75/fm6373_card_circle.vcd": ("fm6373", 6, 8, 32, {"F5": 0}),
    "hub75/icn2053_bitbang.vcd": ("icn2053", 6, 2, 32, ICN_BITBANG),
    "hub75/icn2053_bitbang_real.vcd": ("icn2053", 1, 4, 32, ICN_BITBANG),
    "hub75/icn2053_card_pixel.vcd": (
        *("icn2053", 1, 8, 8),
        {"1": 0x0770, "2": 0x7C80, "3": 0x40F7, "4": 0x4040, "5": 0x0008},
    ),
    "hub75/mbi5153_bitbang.vcd": ("mbi5153", 1, 3, 32, {"1": [0x9F7F, 0x9F63, 0x9F54]}),
    "hub75/mbi5153_dma.vcd": ("mbi5153", 12, 5, 20, {"1": 0xD30F, "2": 0x901E}),
}


def outside(name):
    if not (SHARED / name).exists():
        pytest.skip("the outside traces are not here")
    return SHARED / name


def in_memory(path):
    loaded = load_wires(open_capture(path), {}, lambda done, total: None)
    bits = {
        wire.label: Changes(np.r_[0, wire.edges], np.arange(len(wire.edges) + 1) + wire.first & 1)
        for wire in loaded.named.all
    }
    return Trace(None, None, bits, max(int(times[-1]) for times, _ in bits.values()) + 1000)


def numbered(trace):
    levels = list(trace.bits.values())
    random.Random(16).shuffle(levels)
    return replace(trace, bits={f"D{n}": each for n, each in enumerate(levels)})


def described(trace, *settings):
    return fit_board(Draft.of(learn(trace, {})).adding(*settings))[1].plan


def registers(description):
    words = description.family.registers(description, lay_out(description))
    return {name: each.tolist() for name, each in words.items()}


def bit_banged(*commands, pulses=138):
    """A one-chain controller that sends these `(length, word)` commands, then scans four lines."""
    rows = [(0, 0, 0, 0, 0)]
    for length, word in commands:
        for bit in reversed(range(16)):
            rows += [(clock, int(bit < length), word >> bit & 1, 0, 0) for clock in (0, 0, 1, 1)]
    for line in range(12):
        rows += [(0, 0, 0, gray, line % 4) for gray in (0,) * 8 + (1, 1, 0, 0) * pulses]
    clk, lat, r1, oe, row = np.array(rows).T
    return from_levels(clk=clk, lat=lat, r1=r1, oe=oe, a=row & 1, b=row >> 1)


def from_levels(**levels):
    """Each level lasts 50 ns, give or take a little."""
    bits = {}
    for name, level in levels.items():
        at = np.flatnonzero(np.diff(level, prepend=-1))
        bits[name] = Changes(at * 50_000 + (at > 0) * (at % 7) * 100, level[at])
    return Trace(None, None, bits, len(level) * 50_000)


UPLOAD = [(3, 0), *((1, 0x1234 + 77 * n) for n in range(64)), (3, 0)]


def icn2053(second=0x7C90, **options):
    return bit_banged(
        (14, 0), (12, 0), (14, 0), (4, 0x0370), (14, 0), (6, second), *UPLOAD, **options
    )


def save(trace, path):
    lines = ["$timescale 1 ps $end"]
    lines += [f"$var wire 1 {chr(65 + n)} {name} $end" for n, name in enumerate(trace.bits)]
    changes = sorted(
        (time, f"{level}{chr(65 + n)}")
        for n, levels in enumerate(trace.bits.values())
        for time, level in zip(*levels, strict=True)
    )
    lines += ["$enddefinitions $end", *(f"#{time}\n{change}" for time, change in changes), ""]
    path.write_text("\n".join(lines), "utf-8")
    return str(path)


@pytest.mark.parametrize(
    "name", [n if n.endswith(".sr") else pytest.param(n, marks=thorough) for n in OUTSIDE]
)
def test_outside_traces(name, tmp_path):
    assert main(["init", str(tmp_path / "new.toml"), "--from", str(outside(name))]) == 0
    plan = load_design(Description.load(tmp_path / "new.toml")).plan
    *shape, words = OUTSIDE[name]
    layout, sent = plan.layout, registers(plan.description)
    assert [plan.description.panel.chip, layout.chains, layout.chips, layout.lines] == shape
    # No key says SEL_GDLY for each chip, or the reserved bit 19, so comments must name them.
    text = (tmp_path / "new.toml").read_text()
    unsaid = {"fc1": 0x10 if "SEL_GDLY" in text else 0, "fc2": 1 << 19 if "bit 19" in text else 0}
    for register, word in words.items():
        assert not ((np.array(sent[register]) ^ word) & ~unsaid.get(register, 0)).any()
    unnamed = described(numbered(in_memory(outside(name)))).description
    assert (unnamed.panel, unnamed.rows) == (plan.description.panel, plan.description.rows)
    assert registers(unnamed) == sent


@thorough
@pytest.mark.parametrize(
    ("chip", "rows"),
    [
        *((chip, "binary") for chip in CHIPS if chip not in KIN),
        ("tlc5958", "one-hot"),
        ("tlc5958", "shift"),
        ("icn2053", "sm5368"),
        ("icn2053", "sm5266"),
    ],
)
def test_our_own_output(compiler, chip, rows):
    trace = own_trace(chip, rows)
    own = trace.plan.description
    for capture in (trace, numbered(trace)):
        plan = described(capture, Setting("timing.margin_ns", own.timing.margin_ns, False, ""))
        learned = plan.description
        assert (learned.panel, learned.rows.kind) == (own.panel, own.rows.kind)
        assert learned.rows.enable_low == own.rows.enable_low
        assert (learned.gs_bits, registers(learned)) == (own.gs_bits, registers(own))
        assert plan.driver.sclk_hz == pytest.approx(trace.plan.driver.sclk_hz, rel=0.02)
        assert plan.driver.gclk_hz == pytest.approx(trace.plan.driver.gclk_hz, rel=0.02)


@thorough
@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_usual_registers_tell_the_colors_of_unnamed_lines(compiler, order):
    trace = own_trace("fm6373")
    sdi = [trace.bits[f"sdi{chain}"] for chain in order]
    moved = replace(trace, bits=trace.bits | {f"sdi{n}": each for n, each in enumerate(sdi)})
    own = registers(trace.plan.description)
    assert registers(described(numbered(moved)).description) == own
    assert any("order is assumed" in text for text in learn(numbered(moved), {}).cautions)
    # Names count for more than the resemblance.
    assert registers(described(moved).description)["1E"] == [own["1E"][n] for n in order]


def commands(finding):
    """The lengths of the latch pulses, measured afresh."""
    latch, clock = (
        next(finding.pins[pin] for pin in pins if pin in finding.pins)
        for pins in (("le", "lat", "xlat", "latch", "xlatch"), ("dclk", "sclk"))
    )
    starts, ends = latch.pulses()
    return set((clock.count(ends) - clock.count(starts)).tolist())


@thorough
@pytest.mark.parametrize(
    "source",
    [
        "tlc5958",
        "tlc5940",
        "mbi5153",
        "hub75/fm6363_timer.vcd",
        "hub75/fm6373_card_lines.vcd",
    ],
)
def test_simulating_what_was_learned_gives_the_capture_back(compiler, source):
    trace = own_trace(source) if source in CHIPS else in_memory(outside(source))
    before, after = learn(trace, {}), learn(record(described(trace)), {})
    # Our start-up also switches the outputs off, which not every controller does.
    assert commands(after) | {OUTPUTS_OFF} == commands(before) | {OUTPUTS_OFF}
    assert before.registers
    for name, words in before.registers.items():
        assert after.registers[name].tolist() == words.tolist()


@pytest.mark.parametrize(("word", "keys"), [(0x7C90, {"gain": 72}), (0x1C90, {"2": 0x1C90})])
def test_a_register_goes_by_field_only_if_that_says_it_exactly(word, keys):
    chip = tomllib.loads(Draft.of(learn(numbered(icn2053(word)), {})).text("c"))["chip"]
    given = chip | chip["registers"]
    assert {key: given[key] for key in ("gain", "2") if key in given} == keys


def test_uneven_dot_correction_goes_into_a_file_of_its_own(tmp_path):
    dots = np.random.default_rng(0).integers(0, 64, 32)
    rest = (0, 0, 0, 1, 0, 0)  # sclk, sin, xlat, blank, vprg, gsclk

    def write(words, bits, vprg):
        ones = [word >> bit & 1 for word in words[::-1] for bit in reversed(range(bits))]
        shifts = [(clock, one, 0, 1, vprg, 0) for one in ones for clock in (0, 1)]
        return [*shifts, *((0, 0, xlat, 1, vprg, 0) for xlat in (0, 1, 0)), rest]

    light = [(0, 0, 0, 0, 0, gsclk) for gsclk in (0, *(1, 0) * 256)]
    rows = [rest, *write(dots, 6, 1), *(write(dots * 50, 12, 0) + light) * 4, rest]
    trace = from_levels(**{f"D{n}": level for n, level in enumerate(np.array(rows).T)})
    command = ["init", str(tmp_path / "new.toml"), "--from", save(trace, tmp_path / "c.vcd")]
    assert main(command) == 0
    learned = Description.load(tmp_path / "new.toml")
    assert (learned.gs_bits, registers(learned)) == (8, {"dc": [dots.reshape(2, 16).tolist()]})
    (tmp_path / "new.toml").unlink()
    assert main(command) == 2
    assert not (tmp_path / "new.toml").exists()


def test_what_was_not_captured_is_marked_as_assumed():
    whole, part = (
        {setting.key: setting.seen for setting in learn(trace, {}).settings}
        for trace in (icn2053(), icn2053().without("oe", "a", "b"))
    )
    assert (whole["rows.driver"], whole["timing.max_gclk_mhz"]) == (True, True)
    assert (part["rows.driver"], "timing.max_gclk_mhz" in part) == (False, False)
    assert not whole["panel.chip"]


def test_wrong_names_are_ignored_and_given_pins_are_not():
    crossed = icn2053().swapped("clk", "lat")
    assert learn(crossed, {}).pins["dclk"].label == "lat"
    with pytest.raises(MisfitError):
        learn(crossed, {"dclk": "clk"})


@pytest.mark.parametrize(
    ("trace", "listed"),
    [
        (bit_banged((15, 0), (9, 0), *UPLOAD), ["1 (64x), 3 (2x), 9 (1x), 15 (1x)", "of 138"]),
        (bit_banged((14, 0), (9, 1), *UPLOAD[:40], pulses=100), ["14 (1x)", "bursts of 100"]),
    ],
)
def test_a_stranger_without_a_write_or_an_upload_gets_a_list_and_no_file(
    trace, listed, tmp_path, capsys
):
    assert main(["init", str(tmp_path / "new.toml"), "--from", save(trace, tmp_path / "c")]) == 1
    said = capsys.readouterr().out
    assert [text for text in listed if text not in said] == []
    assert not (tmp_path / "new.toml").exists()


def test_known_commands_with_other_pulses_get_a_profile():
    finding = learn(icn2053(pulses=100), {})
    assert (finding.chip, finding.registers["6"].tolist()) == ("custom", [[0x7C90]])
    assert "pulses = 100" in finding.profile


@pytest.mark.parametrize("mhz", [3.1, 6, 8.7])
def test_a_slow_analyzer_is_told_so(mhz):
    with pytest.raises(MisfitError, match="sampled too slowly"):
        learn(numbered(icn2053()).sampled(mhz), {})


def test_text_from_the_capture_stays_text_and_no_file_is_overwritten(tmp_path, capsys):
    trace, new = icn2053(), tmp_path / "new.toml"
    trace.bits["\x1b[2J'$(x)\x7f"] = trace.bits.pop("r1")
    command = ["init", str(new), "--from", save(trace, tmp_path / "a\n[color]\ngamma = 1\n#.vcd")]
    assert main(command) == 0
    text = new.read_text()
    assert "color" not in tomllib.loads(text)
    assert "\x1b" not in text + capsys.readouterr().out
    assert main(command) == 2
    assert new.read_text() == text


@pytest.mark.parametrize(
    "flags", [["--pins", "nope=clk"], ["--pins", "dclk=D9"], ["--sample-mhz", "0"]]
)
def test_bad_flags(flags, tmp_path):
    capture = save(icn2053(), tmp_path / "c.vcd")
    assert main(["init", str(tmp_path / "new.toml"), "--from", capture, *flags]) == 2
