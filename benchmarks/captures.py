"""How many recordings of sound controllers each command decides, by the tests' analyzer model."""

import sys
from collections import Counter
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from common import Row

from ledscan.chips.catalog import CHIPS

TESTS = Path(__file__).resolve().parents[1] / "tests"
CASES_A_CHIP = 6
COMMANDS = ("check", "init --from")


def measure() -> Iterator[Row]:
    sys.path.append(str(TESTS))
    cases = import_module("sim.captures.analyzer.cases")
    counts: dict[str, Counter[str]] = {command: Counter() for command in COMMANDS}
    with TemporaryDirectory() as folder:
        for chip in CHIPS:
            for seed in range(CASES_A_CHIP):
                answers = cases.answers(cases.draw(chip, seed), Path(folder))
                for command, answer in zip(COMMANDS, answers, strict=True):
                    counts[command][answer.kind] += 1
    for command, kinds in counts.items():
        total, decided, wrong = kinds.total(), kinds[cases.DECIDED], kinds[cases.WRONG]
        case = f"`{command}`, {total} simulated recordings of {len(CHIPS)} chips"
        measured = f"{decided / total:.0%} decided, {wrong} wrong"
        met = not wrong and 2 * decided >= total
        yield Row("Captures decided", case, measured, "none wrong, at least half decided", met)
