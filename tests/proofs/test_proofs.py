# amaranth: UnusedElaboratable=no
"""Each rule is proved for every input sequence, shown not to be empty, and refuted when broken."""

import inspect
from functools import partial

import pytest

from helpers import PULSED, plan_for
from ledscan.chips import serializer
from ledscan.chips.hub75.sequencer import Sequencer as ModuleSequencer
from ledscan.chips.latched import exposer
from ledscan.chips.latched import sequencer as line_sequencer
from ledscan.chips.profiles.driver import RowPulser
from ledscan.chips.tlc5958 import sequencer
from ledscan.pixels import frames
from ledscan.scan import counter, rows
from ledscan.scan import timer as scan
from ledscan.scan.module_rows import ModuleRows
from proofs.hub75_monitors import FACTS, Hub75, SerialRows
from proofs.monitors import Commands, Lines, Scan, Store
from proofs.prover import Circuit

pytestmark = pytest.mark.thorough

DESIGNS = {
    "scan, binary": partial(Scan, "binary"),
    "scan, one-hot": partial(Scan, "one-hot"),
    "scan, shift": partial(Scan, "shift"),
    "scan, counter": partial(Scan, "counter"),
    "commands": Commands,
    "store": partial(Store, by_place=False),
    "store by place": partial(Store, by_place=True),
    "tlc5940": partial(Lines, "tlc5940", "one-hot"),
    "tlc5902": partial(Lines, "tlc5902", "shift"),
    "tlc5911": partial(Lines, "tlc5911", "binary"),
    **{chip: partial(Hub75, chip) for chip in FACTS},
    "sm5368": partial(SerialRows, "sm5368", 3),
    "sm5266": partial(SerialRows, "sm5266", 10),
}

# design, rule, and the text to replace in a class
BROKEN = [
    ("scan, shift", "two_rows", rows.RowDriver, "filled == plan.lines - 1", "filled == 1"),
    ("scan, counter", "row_moves", counter.RowCounter, "eq(was_last)]", "eq(0)]"),
    ("scan, binary", "row_moves", scan.ScanTimer, "at(plan.row_off,", "at(plan.clock_off - 9,"),
    ("scan, one-hot", "row_stuck", scan.ScanTimer, " & ~row_off", ""),
    ("scan, binary", "pulses", scan.ScanTimer, "plan.clock_off - 1", "plan.clock_off - 3"),
    ("commands", "lat_clocks", serializer.Serializer, "== command", "== command + 1"),
    (
        "commands",
        "vsync_in_segment",
        sequencer.Sequencer,
        "m.d.sync += self.run.eq(0)",
        'fsm.go("vsync")',
    ),
    ("commands", "register_words", sequencer.Sequencer, "spares.eq(-1)", "spares.eq(1)"),
    ("commands", "part_upload", sequencer.Sequencer, "self.run.eq(loaded)", "self.run.eq(1)"),
    (
        "commands",
        "vsync_wait",
        sequencer.Sequencer,
        "offer(Command.FCWRTEN)",
        "offer(Command.FCWRTEN); m.d.sync += self.run.eq(loaded)",
    ),
    (
        "store",
        "shown_buffer_written",
        frames.FrameStore,
        "with m.If(self.busy):",
        "with m.If(self.busy & self.update):",
    ),
    ("tlc5940", "two_rows", rows.RowDriver, "scan.line == line", "scan.line <= line"),
    ("tlc5911", "row_moves", exposer.Exposer, 'name == "leave"', 'name == "burst"'),
    ("tlc5902", "row_stuck", exposer.Exposer, "[scan.lit.eq(0)]", "[]"),
    ("tlc5940", "pulses", exposer.Exposer, "plan.burst,", "plan.burst - 1,"),
    ("tlc5902", "latch_while_lit", exposer.Exposer, "self.dark.eq(0), ", ""),
    ("tlc5940", "latch_clocks", line_sequencer.Sequencer, "(s).count - 1", "(s).count - 2"),
    (
        "tlc5911",
        "early_light",
        line_sequencer.Sequencer,
        "settings.eq(first & due)",
        "settings.eq(0)",
    ),
    ("fm6373", "le_clocks", serializer.Serializer, "== command", "== command + 1"),
    ("mbi5153", "vsync_in_line", ModuleSequencer, "m.If(resumes)", "m.If(1)"),
    ("mbi5153", "pulses", scan.ScanTimer, "pulses | tail.replicate(len(pulses))", "pulses"),
    ("fm6373", "pulses", RowPulser, "wrapped & (sweep == 0)", "wrapped"),
    ("fm6373", "wrong_row", RowPulser, "clocks - gap - 1", "clocks - gap - 4"),
    (
        "dp3364s",
        "vsync_in_line",
        ModuleSequencer,
        "self.stopped & ~self.run & slot",
        "~self.run & slot",
    ),
    ("sm16380sh", "pulses", RowPulser, "widths.first - 1", "11"),
    ("custom-pulse", "pulses", RowPulser, "if widths.each_sweep", "if False"),
    ("custom-pulse", "le_clocks", serializer.Serializer, "if self._long:", "if False:"),
    ("custom-burst", "le_clocks", ModuleSequencer, "slot + 1 == last_slot", "slot == last_slot"),
    ("icn2053", "part_upload", ModuleSequencer, "sent & frame_end", "sent & (at.line == 1)"),
    ("icn2053", "lit_pause", ModuleSequencer, "eq(self.stopped & ~self.run)", "eq(1)"),
    ("sm5368", "wrong_rows", ModuleRows, "init=1 % self._lines if walking else 0", "init=0"),
    ("sm5266", "wrong_rows", ModuleRows, "eq(line[3:])", "eq(0)"),
]


@pytest.mark.parametrize("design", DESIGNS)
def test_proved_and_covered(tmp_path, design):
    monitor = DESIGNS[design]()
    circuit = Circuit(monitor, tmp_path)
    assert circuit.prove(monitor.rules) == "PASS"
    assert circuit.reach("covered", mode="cover") == "PASS"


@pytest.mark.parametrize(
    ("design", "rule", "block", "old", "new"), BROKEN, ids=[f"{d}: {r}" for d, r, *_ in BROKEN]
)
def test_refuted(tmp_path, monkeypatch, design, rule, block, old, new):
    source, scope = inspect.getsource(block), dict(vars(inspect.getmodule(block)))
    assert source.count(old) == 1
    exec(source.replace(old, new), scope)
    for name, method in vars(scope[block.__name__]).items():
        if inspect.isfunction(method) and name != "__init__":
            monkeypatch.setattr(block, name, method)
    assert Circuit(DESIGNS[design](), tmp_path).reach(rule, mode="bmc") == "FAIL"


def shape(chip):
    """All of a driver that the monitors can see: its steps without their words, and its pulses."""
    driver = plan_for(16, 2, chip_name=chip, panel={"leds": "mono"}).driver
    program = driver.program
    steps = [
        [(each.command, each.slots, each.scan, each.clocked) for each in part]
        for part in (program.start, program.settle, program.swap)
    ]
    return steps, program.latch, program.steady_dclk, driver.row_pulses


def test_every_row_pulse_chip_has_the_shape_of_one_that_is_proved():
    proved = [shape(chip) for chip in FACTS]
    assert [chip for chip in PULSED if shape(chip) not in proved] == []


def test_every_rule_has_a_broken_variant():
    rules = {(type(make()), rule) for make in DESIGNS.values() for rule in make().rules}
    assert {(type(DESIGNS[design]()), rule) for design, rule, *_ in BROKEN} == rules
