"""Scripts for the tester, which drives a panel's pins slowly and samples what comes back."""

import enum
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
from amaranth.lib import data
from numpy.typing import NDArray

from ..lib.clocks import Clock
from ..lib.target import Pin
from ..scan.rows import RowPlan

__all__ = ["REPORT_BYTES", "ROUND_TRIP_CYCLES", "SAMPLE", "STEP_CYCLES", "Op", "Script"]

STEP_CYCLES = 4
# A test's samples are padded to a multiple of this, the body of one reply to the host.
REPORT_BYTES = 16
# From a pin's port to the port of an input that answers: both pads at their slowest, the ECP5's,
# and the tester's synchronizer.
ROUND_TRIP_CYCLES = 3 + 2 + 2
_CABLE_NS = 40


class Op(enum.Enum):
    """``COUNT`` loads a loop's counter, and ``NEXT`` jumps back until that is used up.

    ``COPY`` starts an inner loop with the rounds that a loop has left, or skips it if none are.
    """

    NONE = 0
    COUNT = 1
    NEXT = 2
    SAMPLE = 3
    END = 4
    COPY = 5


SAMPLE = data.StructLayout({"report": 1, "check": 1, "expected": 1})


@dataclass
class _Step:
    levels: dict[str, int]
    op: Op = Op.NONE
    loop: int = 0
    argument: int = 0


@dataclass
class Script:
    """Builds the tests, each a list of steps that set every pin and last ``STEP_CYCLES``.

    Attributes
    ----------
    levels
        Each pin's level, at first its idle one, of one bit unless ``widths`` says more. A wider
        pin repeats each bit. ``lit`` powers a row, and the rows move on when it falls.
    inputs
        The pins that a sample holds, the chains' far ends first.
    entries
        The first step of each test.
    """

    clock: Clock
    rows: RowPlan
    levels: dict[str, int]
    inputs: tuple[Pin, ...]
    widths: Mapping[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.levels["lit"] = 0
        self.entries: list[int] = []
        self._steps: list[_Step] = []
        self._labels: list[list[str]] = []
        self._depth = 0
        self._fence = 0

    @contextmanager
    def test(self) -> Iterator[None]:
        self.entries.append(len(self._steps))
        self._labels.append([])
        self.wait_cycles(STEP_CYCLES + self.rows.start_cycles)
        yield
        reported = len(self._labels[-1]) * self.sample_bits
        spare = next(
            n for n in range(1 << 8) if (reported + n * self.sample_bits) % (8 * REPORT_BYTES) == 0
        )
        for _ in self.repeat(spare):
            self.sample("padding")
        self._steps.append(_Step(dict(self.levels), Op.END))

    def repeat(self, count: int) -> Iterator[None]:
        """In ``for _ in script.repeat(n)`` the body is built once, and runs ``n`` times."""
        if count <= 1:
            yield from [None] * count
            return
        self._add(Op.COUNT, self._depth, count - 1)
        self._fence = start = len(self._steps)
        labels = len(self._labels[-1])
        self._depth += 1
        yield
        self._depth -= 1
        self._labels[-1][labels:] *= count
        self._add(Op.NEXT, self._depth, start)

    def repeat_as_often_as_remains(self) -> Iterator[None]:
        """Like ``repeat``, once for each round of the enclosing loop after this one."""
        self._add(Op.COPY, self._depth - 1, 0)
        head = self._steps[-1]
        self._fence = start = len(self._steps)
        self._depth += 1
        yield
        self._depth -= 1
        self._add(Op.NEXT, self._depth, start)
        head.argument = len(self._steps)

    def set(self, ns: float = 0, **levels: int) -> None:
        """Change pins, and leave them so for at least ``ns``."""
        self.levels |= levels
        self.wait_cycles(self.clock.at_least(ns))

    def wait_cycles(self, cycles: int) -> None:
        steps = -(-cycles // STEP_CYCLES)
        self._steps.append(_Step(dict(self.levels)))
        for _ in self.repeat(steps - 1):
            self._steps.append(_Step(dict(self.levels)))

    def pulses(self, pin: str, count: int, period_ns: float) -> None:
        """Pulses away from the pin's present level."""
        rest = self.levels[pin]
        for _ in self.repeat(count):
            self.set(period_ns / 2, **{pin: 1 - rest})
            self.set(period_ns / 2, **{pin: rest})

    def settle(self, delay_ns: float) -> None:
        """Wait until the answer to the last change, ``delay_ns`` later at the chip, is in."""
        self.wait_cycles(self.clock.at_least(delay_ns + _CABLE_NS) + ROUND_TRIP_CYCLES)

    def sample(self, label: str | None, expected: int | None = None) -> None:
        """Report the inputs under ``label``; fail the chain check unless the far ends agree."""
        flags = {"report": bool(label), "check": expected is not None, "expected": expected or 0}
        self._labels[-1] += [label] if label else []
        self._steps.append(_Step(dict(self.levels), Op.SAMPLE, 0, SAMPLE.const(flags).as_bits()))

    def row_off(self) -> None:
        self.levels["lit"] = 0
        self.wait_cycles(self.rows.min_off_cycles + STEP_CYCLES)

    def _add(self, op: Op, loop: int, argument: int) -> None:
        """Give the last step this work if it has none, and is within the same loop."""
        if len(self._steps) == self._fence or self._steps[-1].op != Op.NONE:
            self._steps.append(_Step(dict(self.levels)))
        last = self._steps[-1]
        last.op, last.loop, last.argument = op, loop, argument

    @property
    def sample_bits(self) -> int:
        return sum(pin.width for pin in self.inputs)

    @property
    def counts(self) -> list[int]:
        """The highest count of each loop counter."""
        counts = [step for step in self._steps if step.op == Op.COUNT]
        loops = range(max(step.loop for step in counts) + 1)
        most = [max(step.argument for step in counts if step.loop == loop) for loop in loops]
        for step in self._steps:
            if step.op == Op.COPY:
                most[step.loop + 1] = max(most[step.loop : step.loop + 2])
        return most

    @property
    def layout(self) -> data.StructLayout:
        levels = data.StructLayout({name: self.widths.get(name, 1) for name in self.levels})
        argument = range(max(*self.counts, len(self._steps), 1 << SAMPLE.size) + 1)
        return data.StructLayout(
            {"levels": levels, "op": Op, "loop": range(len(self.counts)), "argument": argument}
        )

    @property
    def words(self) -> list[int]:
        layout = self.layout
        return [layout.const(vars(step)).as_bits() for step in self._steps]

    def report_bytes(self, test: int) -> int:
        return len(self._labels[test]) * self.sample_bits // 8

    def split(self, test: int, report: bytes) -> dict[str, dict[str, NDArray[np.uint8]]]:
        """A test's samples, as ``[label][pin][sample, bit]``."""
        labels = np.array(self._labels[test])
        bits = np.unpackbits(np.frombuffer(report, np.uint8), bitorder="little")
        ends = np.cumsum([pin.width for pin in self.inputs])
        pins = np.split(bits.reshape(len(labels), -1), ends[:-1], axis=1)
        return {
            label: {
                pin.name: part[labels == label] for pin, part in zip(self.inputs, pins, strict=True)
            }
            for label in set(self._labels[test])
        }
