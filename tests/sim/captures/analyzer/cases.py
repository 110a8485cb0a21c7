"""Seeded recordings of sound controllers, and a judgment of what each command makes of them."""

import math
import random
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ledscan_sim.captures.check import check_capture
from ledscan_sim.captures.learning.draft import Draft
from ledscan_sim.captures.learning.learn import MisfitError, learn
from ledscan_sim.captures.readers.formats import open_capture

from .controllers import controller, sent_registers, slowed
from .recording import WRITERS, Analyzer, anonymous

USUAL_MHZ = [24, 50, 100, 200, 500]
# Mid-way between edges; at the edge that takes it in; just after the edge before that.
LAUNCHES = ["own", "card", "synchronous"]
DECIDED, UNDECIDED, WRONG = "decided", "undecided", "wrong"


class Answer(NamedTuple):
    kind: str
    why: str = ""


@dataclass(frozen=True)
class Case:
    """One recording.

    Attributes
    ----------
    slower
        The controller runs this many times slower, so that the analyzer has four samples a clock.
    everything
        Whether the latch and the row pulse are launched as the data is.
    start
        The share of the trace that is over when the analyzer starts.
    usual_description
        Whether `check` is given the default registers, which then give the answer away to no one.
    """

    chip: str
    analyzer: Analyzer
    rows: str = "binary"
    slower: int = 1
    launch: str = "own"
    everything: bool = False
    start: float = 0
    renamed: bool = False
    file: str = ""
    usual_description: bool = False

    @property
    def controller(self):
        return controller(self.chip, self.rows)

    def recorded(self):
        source, behind = self.controller, {}
        options = {"everything": self.everything, "slower": self.slower}
        if self.launch == "card":
            trace = source.launched(0, same_edge=True, **options)
            launched = source.data + (source.latches if self.everything else [])
            if self.everything and not source.pinout.gclk_counts:
                launched.append(source.pinout.gclk)
            behind = dict.fromkeys(launched, source.pinout.sclk)
        elif self.launch == "synchronous":
            hold = source.least_hold_ps[self.everything]
            trace = source.launched(hold, same_edge=False, **options)
        else:
            trace = slowed(source.trace, self.slower)
        return self.analyzer.record(trace, round(self.start * trace.end_ps), behind)


def draw(chip, seed, rows="binary"):
    """The launches take turns by `seed`; all else is random."""
    rng, source = random.Random(f"{chip} {rows} {seed}"), controller(chip, rows)
    ratio = rng.choice([rng.choice([4, 4, 5, 6, 8]), rng.uniform(4, 6), rng.uniform(4, 12), None])
    mhz = ratio * source.fastest_mhz if ratio else rng.choice(USUAL_MHZ)
    skew, jitter = rng.choice([0, 0.3, 0.6, 0.9]), rng.choice([0.01, 0.05, 0.1])
    launch = LAUNCHES[seed % len(LAUNCHES)]
    everything = bool(source.latches) and launch != "own" and rng.random() < 0.6
    if launch == "synchronous" and everything not in source.least_hold_ps:
        everything = False
    start = rng.choice([0, 0, rng.uniform(0.05, 0.35)])
    return Case(
        chip,
        Analyzer(mhz, rng.random(), skew, jitter, seed),
        rows,
        slower=1 if ratio else math.ceil(4 * source.fastest_mhz / mhz),
        launch=launch,
        everything=everything,
        start=start,
        renamed=rng.random() < 0.4,
        file=rng.choice(["", "", "", "", *WRITERS]),
        usual_description=not start and rng.random() < 0.3,
    )


def answers(case, folder):
    """The answers of `check` and of `init`. A file, if the case has one, goes into `folder`."""
    capture, names = case.recorded(), {}
    if case.renamed:
        capture, names = anonymous(capture, case.analyzer.seed)
    if case.file:
        path = folder / f"capture.{case.file}"
        WRITERS[case.file](capture, path)
        capture = open_capture(path)
    source = case.controller
    plan = source.usual if case.usual_description else source.trace.plan
    checked = check_capture(plan.description, capture, names)
    try:
        finding = learn(capture, {})
    except MisfitError as error:
        return _of_check(source, checked), Answer(UNDECIDED, error.lines[0])
    of_check, of_init = _of_check(source, checked), _of_init(source, finding, names, folder)
    # `check` has a description besides, so it may decide more than `init`, but never less.
    if of_init.kind == DECIDED and "other registers" in of_check.why:
        of_init = Answer(WRONG, f"is sure of the registers, while `check` says: {of_check.why}")
    return of_check, of_init


def _of_check(source, checked):
    rules = [violation.rule for violation in checked.violations]
    if rules in (["undecided"], ["sample-rate"]):
        return Answer(UNDECIDED, str(checked.violations[0]))
    if rules == ["no-frame"] and checked.mid_run:
        return Answer(UNDECIDED, str(checked.violations[0]))
    if rules:
        return Answer(WRONG, f"blames {rules}: {checked.violations[0]}")
    for place, reports in checked.registers.items():
        for name, report in reports.items():
            if report["written"] and report != source.truth.registers[place][name]:
                return Answer(WRONG, f"register {name} of chip {place} is {report}")
    if not np.array_equal(checked.picture, source.truth.panel.light.picture()):
        return Answer(WRONG, "passes with another picture")
    return Answer(DECIDED)


def _of_init(source, finding, names, folder):
    own = source.trace.plan.description
    if finding.contradictions or any("breaks these rules" in text for text in finding.cautions):
        return Answer(WRONG, " ".join(finding.cautions))
    # Nameless data lines may be taken in any order, each with its own registers.
    lines = [names.get(name, name) for name in source.data]
    taken = [finding.pins[name].label for name in source.data if name in finding.pins]
    by_chain = len(lines) == own.panel.chains > 1 and sorted(taken) == sorted(lines)
    order = [lines.index(label) for label in taken] if by_chain else slice(None)
    sent = {
        name: words[order] if words.ndim else words for name, words in sent_registers(own).items()
    }
    for name, words in finding.registers.items():
        if name not in sent or (words != sent[name]).any():
            return Answer(WRONG, f"register {name} is read as {np.ravel(words).tolist()}")
    draft = Draft.of(finding).with_sheets("learned", folder)
    written = sent_registers(draft.description(folder))
    seen = {each.register for each in draft.settings if each.seen and each.register}
    for name in seen | {raw.name for raw in finding.raw if raw.seen}:
        if name not in sent or np.any(written[name] != sent[name]):
            return Answer(WRONG, f"register {name} is written as {written[name].tolist()}")
    for key, value, seen, *_ in draft.settings:
        table, _, name = key.partition(".")
        if seen and table == "panel" and name != "chip" and value != getattr(own.panel, name):
            return Answer(WRONG, f"{key} is seen as {value}")
    if finding.undecided or any("cannot decide" in text for text in finding.cautions):
        return Answer(UNDECIDED, " ".join(finding.cautions))
    return Answer(DECIDED)
