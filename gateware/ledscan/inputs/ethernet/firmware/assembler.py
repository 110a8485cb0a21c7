"""Writes the engine's instructions, and lays out its RAM."""

import enum
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ..engine import INSTRUCTION, PROGRAM_WORDS, STORE_DELAY, Mode, Op, Read, Write

__all__ = ["RESULT", "Label", "Operand", "Place", "Program", "to_words"]


@dataclass(frozen=True)
class Place:
    """A word in the RAM or in the packet. Adding to it gives one that many bytes further on."""

    mode: Mode
    address: int

    def __add__(self, size: int) -> "Place":
        assert size % 2 == 0
        return Place(self.mode, self.address + (size if self.mode == Mode.PACKET else size // 2))


class _Accumulator(enum.Enum):
    RESULT = enum.auto()


# As the first operand of a move or a conditional jump: what is in the accumulator.
RESULT = _Accumulator.RESULT
Label = str
# A number or a label stands for itself.
Operand = Place | Read | int | Label
Subject = Operand | _Accumulator

_INDEX, _PACKET = Place(Mode.PORT, Write.INDEX), Place(Mode.PORT, Write.PACKET)


def to_words(content: bytes) -> list[int]:
    """High byte first, as on the wire, and padded with a zero."""
    return [int.from_bytes(content[n : n + 2].ljust(2, b"\0")) for n in range(0, len(content), 2)]


class Program:
    """Each method adds instructions or data. All that name a subject load it first.

    A load of what the accumulator holds already is left out, and idle instructions are put in
    where a store needs time.
    """

    def __init__(self) -> None:
        self.words: list[int] = []
        self._code: list[tuple[Op, Mode, int | Label]] = []
        self._labels: dict[Label, int] = {}
        self._constants: dict[int, Place] = {}
        self._returns: dict[Label, Place] = {}
        self._held: list[Operand] = []
        self._tested = False  # the last result is the accumulator's value
        self._names = 0

    def finish(self) -> list[int]:
        assert len(self._code) <= PROGRAM_WORDS
        return [
            INSTRUCTION.const(
                {"op": op, "mode": mode, "operand": self._labels[x] if isinstance(x, str) else x}
            ).as_bits()
            for op, mode, x in self._code
        ]

    # Data.

    def block(self, content: bytes) -> Place:
        place = Place(Mode.DATA, len(self.words))
        self.words += to_words(content)
        return place

    def variable(self, value: int = 0) -> Place:
        return self.block(value.to_bytes(2))

    # Arithmetic.

    def load(self, source: Subject) -> None:
        # A port may have changed, and an index may have moved.
        steady = not isinstance(source, Read) and not (
            isinstance(source, Place) and source.mode == Mode.INDEXED
        )
        if isinstance(source, _Accumulator) or (steady and source in self._held):
            return
        self.do(Op.LOAD, source)
        if steady:
            self._held = [source]

    def do(self, op: Op, operand: Operand) -> None:
        self._add(op, operand)
        self._tested = op < Op.STORE
        if self._tested:
            self._held = []

    def compute(self, source: Subject, *steps: tuple[Op, Operand]) -> None:
        self.load(source)
        for op, operand in steps:
            self.do(op, operand)

    def store(self, target: Place | Write) -> None:
        place = target if isinstance(target, Place) else Place(Mode.PORT, target)
        self._add(Op.STORE, place)
        if place.mode == Mode.DATA:
            self._held.append(place)
        elif place == _PACKET:
            self._held = []

    def move(self, target: Place | Write, source: Subject, *steps: tuple[Op, Operand]) -> None:
        """``target = source``, with the steps applied in turn."""
        self.compute(source, *steps)
        self.store(target)

    def copy(self, target: Place, source: Place, size: int) -> None:
        for offset in range(0, size, 2):
            self.move(target + offset, source + offset)

    def add_up(self, first: Operand, second: Operand, *rest: Operand) -> None:
        """The ones' complement sum, which is what the Internet's checksums use."""
        self.compute(first, (Op.ADD, second), *((Op.ADD_CARRY, term) for term in (*rest, 0)))

    # Jumps.

    def label(self, name: Label) -> None:
        assert name not in self._labels, name
        self._labels[name] = len(self._code)
        self._held, self._tested = [], False

    def new_label(self) -> Label:
        self._names += 1
        return f"local {self._names}"

    @contextmanager
    def skippable(self) -> Iterator[Label]:
        """Gives a label for the end of the block."""
        end = self.new_label()
        yield end
        self.label(end)

    def jump(self, target: Label | Place, op: Op = Op.JUMP) -> None:
        self._add(op, target)

    def if_zero(self, subject: Subject, target: Label) -> None:
        self._look_at(subject)
        self.jump(target, Op.JUMP_ZERO)

    def unless_zero(self, subject: Subject, target: Label) -> None:
        self._look_at(subject)
        self.jump(target, Op.JUMP_NOT_ZERO)

    def if_equal(self, subject: Subject, other: Operand, target: Label) -> None:
        self.compute(subject, (Op.COMPARE, other))
        self.jump(target, Op.JUMP_ZERO)

    def unless_equal(self, subject: Subject, other: Operand, target: Label) -> None:
        self.compute(subject, (Op.COMPARE, other))
        self.jump(target, Op.JUMP_NOT_ZERO)

    def unless_bytes(self, place: Place, content: bytes, target: Label) -> None:
        for number, word in enumerate(to_words(content)):
            if word:
                self.unless_equal(place + 2 * number, word, target)
            else:
                self.unless_zero(place + 2 * number, target)

    def if_below(self, subject: Subject, other: Operand, target: Label) -> None:
        self.compute(subject, (Op.COMPARE, other))
        self.jump(target, Op.JUMP_NO_CARRY)

    def unless_below(self, subject: Subject, other: Operand, target: Label) -> None:
        self.compute(subject, (Op.COMPARE, other))
        self.jump(target, Op.JUMP_CARRY)

    def if_any(self, subject: Subject, bits: int, target: Label) -> None:
        self.compute(subject, (Op.TEST, bits))
        self.jump(target, Op.JUMP_NOT_ZERO)

    def unless_any(self, subject: Subject, bits: int, target: Label) -> None:
        self.compute(subject, (Op.TEST, bits))
        self.jump(target, Op.JUMP_ZERO)

    def call(self, name: Label) -> None:
        """Run a subroutine. The accumulator does not reach it, but does come back from it."""
        with self.skippable() as back:
            self.move(self._return_address(name), back)
            self.jump(name)

    @contextmanager
    def subroutine(self, name: Label) -> Iterator[Label]:
        """Gives a label that returns. A subroutine may call others, but not itself."""
        self.label(name)
        with self.skippable() as end:
            yield end
        self.jump(self._return_address(name))

    def _return_address(self, name: Label) -> Place:
        if name not in self._returns:
            self._returns[name] = self.variable()
        return self._returns[name]

    def _look_at(self, subject: Subject) -> None:
        self.load(subject)
        if not self._tested:
            self.do(Op.TEST, 0xFFFF)

    def _add(self, op: Op, operand: Operand) -> None:
        if isinstance(operand, Read):
            operand = Place(Mode.PORT, operand)
        if isinstance(operand, Place):
            while any(_disturbs(*earlier, op, operand) for earlier in self._code[-STORE_DELAY:]):
                self._code.append((Op.STORE, Mode.NUMBER, 0))
            self._code.append((op, operand.mode, operand.address))
        elif isinstance(operand, str) or 0 <= operand < PROGRAM_WORDS:
            self._code.append((op, Mode.NUMBER, operand))
        else:
            value = operand & 0xFFFF
            if value not in self._constants:
                self._constants[value] = self.variable(value)
            self._code.append((op, Mode.DATA, self._constants[value].address))


def _disturbs(earlier: Op, mode: Mode, address: int | Label, op: Op, place: Place) -> bool:
    """Whether ``op`` on ``place`` would miss what an earlier instruction has only just stored."""
    if earlier != Op.STORE or mode == Mode.NUMBER or isinstance(address, str):
        return False
    stored = Place(mode, address)
    if place.mode == Mode.INDEXED and stored == _INDEX:
        return True
    if op == Op.STORE:
        return False
    if place.mode == Mode.PACKET:
        return stored == _PACKET
    if Mode.PORT in (mode, place.mode):
        return mode == place.mode
    return stored == place or mode != place.mode
