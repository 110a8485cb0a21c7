"""Sorts an unknown chip's commands into a start-up, a frame and registers, knowing no meaning."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...parts.learning.commands import Bus
from ...parts.learning.modules import WORD_BITS, Module
from ...parts.learning.wires import share, usual
from ...trace import Ints

__all__ = ["NEXT", "Program", "Sent", "Step", "find_vsync", "read_commands", "work_out"]

NEXT = "next"
_LATCHES_PER_LINE, _MOST_LINES = 16, 64
_USUAL_VSYNCS = (3, 2)
_FEWEST_ADDRESSES = 3
_FULL_WORD = (1 << WORD_BITS) - 1


class Sent(NamedTuple):
    """A command, its place among the bus's, and its words as ``[chain, chip]`` if it has any."""

    le: int
    place: int
    words: Ints | None


class Step(NamedTuple):
    """A command alone, with a register, or with each of ``words`` in turn."""

    le: int
    register: str = ""
    words: Sequence[Ints] = ()


@dataclass
class Program:
    """
    Attributes
    ----------
    shown
        The captured commands that ``frame`` follows.
    guarded
        The registers whose address also has fixed words, so that no chip keeps their value.
    whole
        Whether the last frame wrote nothing new, so that all registers have gone by.
    """

    addressed: bool
    shown: Sequence[Sent]
    whole: bool = False
    registers: dict[str, Ints] = field(default_factory=dict)
    guarded: set[str] = field(default_factory=set)
    start: list[Step] = field(default_factory=list)
    frame: list[Step] = field(default_factory=list)

    def name(self, le: int, words: Ints) -> str:
        return f"{words[0, 0] >> 8:02X}" if self.addressed else str(le)

    def value(self, words: Ints) -> Ints:
        return words & 0xFF if self.addressed else words


def find_vsync(bus: Bus) -> int:
    """The command that comes after each whole upload and never within one, or 0."""
    is_data = bus.lengths == bus.data
    others = np.flatnonzero(~is_data & (bus.lengths > 0))
    latches, found = np.cumsum(is_data), []
    for length in np.unique(bus.lengths[others]).tolist():
        own = np.flatnonzero(bus.lengths == length)
        counts = np.diff(latches[np.union1d(others[:1], own)])
        lines, rest = divmod(usual(counts[counts > 0], 0.6), _LATCHES_PER_LINE)
        if not rest and 0 < lines <= _MOST_LINES:
            uploads = int(np.count_nonzero(counts))
            first = int(own[latches[own] > latches[others[0]]][0])
            found.append((-uploads, length not in _USUAL_VSYNCS, first, length))
    return min(found)[-1] if found else 0


def read_commands(module: Module, vsync: int) -> tuple[list[Sent], bool]:
    """All but the data latches, and whether their words have an address.

    A command has a word if a whole chain's clocks come with it. Since DCLK may also run idle, one
    whose words are all ones or zeros has none if it leads the writes, or if words have addresses.
    """
    bus, clocks = module.bus, module.chips * WORD_BITS
    pulsed = np.flatnonzero(bus.lengths > 0)
    roomy = np.diff(bus.ends[pulsed], prepend=0) >= clocks
    places, roomy = (each[bus.lengths[pulsed] != bus.data] for each in (pulsed, roomy))
    lengths = bus.lengths[places]
    roomy &= lengths != vsync
    words = np.zeros((len(places), len(module.data), module.chips), np.int64)
    words[roomy] = bus.words(module.data, places[roomy], module.chips, WORD_BITS)
    busy = np.asarray(~np.isin(words, (0, _FULL_WORD)).all(axis=(1, 2)))
    writes = set(lengths[busy].tolist())
    addresses = words[busy] >> 8
    addressed = (
        len(writes) == 1
        and not np.ptp(addresses, axis=(1, 2)).any()
        and len(np.unique(addresses)) >= _FEWEST_ADDRESSES
    )
    if writes and not addressed:
        leaders = lengths[np.flatnonzero(busy[1:])]
        writes |= {
            length
            for length in np.unique(lengths).tolist()
            if roomy[lengths == length].all() and share(leaders == length) < 0.5
        }
    has_word = np.isin(lengths, list(writes))
    # A write with too few clocks still takes what the chain holds, unless the capture cut it off.
    short = has_word & ~roomy & (bus.ends[places] >= clocks)
    words[short] = bus.words(module.data, places[short], module.chips, WORD_BITS)
    return [
        Sent(int(lengths[n]), int(places[n]), words[n] if has_word[n] else None)
        for n in np.flatnonzero(~has_word | roomy | short)
    ], bool(addressed)


def work_out(bus: Bus, commands: Sequence[Sent], vsync: int, *, addressed: bool) -> Program:
    latches = np.cumsum(bus.lengths == bus.data)
    groups = list(_groups(commands, latches, vsync))
    ending = groups[-1]
    is_last = latches[ending[0].place] == latches[-1]
    if is_last and any(_begins(group, ending) for group in groups[:-1]):
        groups.pop()
    frames = [group for group in groups if vsync in _shape(group)]
    running = [group for group in frames if latches[group[0].place]] or frames
    shapes = Counter(map(_shape, running))
    shown = max(reversed(running), key=lambda group: shapes[_shape(group)])
    alike = [group for group in groups if _shape(group) == _shape(shown)]

    program = Program(addressed, shown)
    turns = [_distinct([group[n].words for group in alike]) for n in range(len(shown))]
    _name_registers(program, groups, alike, turns)
    for sent, words in zip(shown, turns, strict=True):
        if len(words) > 1:
            program.frame.append(Step(sent.le, NEXT) if addressed else Step(sent.le, "", words))
        else:
            program.frame.append(_step(program, sent))
    once = {_signature(group): group for group in groups if _shape(group) != _shape(shown)}
    if once:
        program.start = [_step(program, sent) for group in once.values() for sent in group]
        program.start += _remaining(program)
    # The capture's start may have cut a frame's first commands off, which is no start-up.
    if list(once) == [_signature(only := groups[0])] and not latches[only[0].place]:
        later = {key for group in groups[1:] for key in _writes(program, group)}
        if _begins(shown[::-1], only[::-1]) and _writes(program, only) <= later:
            program.start = []
    earlier = {key for group in groups[:-1] for key in _writes(program, group)}
    program.whole = len(groups) > 1 and _writes(program, groups[-1]) <= earlier
    return program


def _groups(commands: Sequence[Sent], latches: Ints, vsync: int) -> Iterator[list[Sent]]:
    """The commands between two data latches, cut so that no group has two Vsyncs."""
    group = [commands[0]]
    for before, sent in pairwise(commands):
        again = sent.le == vsync and (vsync in _shape(group) or not latches[sent.place])
        if again or latches[before.place] != latches[sent.place]:
            yield group
            group = []
        group.append(sent)
    yield group


def _shape(group: Sequence[Sent]) -> tuple[int, ...]:
    return tuple(sent.le for sent in group)


def _begins(group: Sequence[Sent], part: Sequence[Sent]) -> bool:
    return len(part) < len(group) and _shape(group)[: len(part)] == _shape(part)


def _signature(group: Sequence[Sent]) -> tuple[tuple[int, bytes], ...]:
    return tuple((le, b"" if words is None else words.tobytes()) for le, _, words in group)


def _writes(program: Program, group: Sequence[Sent]) -> set[tuple[int, str | bytes]]:
    return {
        (le, program.name(le, words) if program.addressed else words.tobytes())
        for le, _, words in group
        if words is not None
    }


def _distinct(words: Sequence[Ints | None]) -> list[Ints]:
    return list({each.tobytes(): each for each in words if each is not None}.values())


def _name_registers(
    program: Program,
    groups: Sequence[Sequence[Sent]],
    alike: Sequence[Sequence[Sent]],
    turns: Sequence[Sequence[Ints]],
) -> None:
    """A register is an address or a command that keeps one value through a frame."""
    changing = [n for n, words in enumerate(turns) if len(words) > 1]
    last: dict[str, Ints] = {}
    for group in groups:
        own: dict[str, Ints] = {}
        for le, _, words in group:
            if words is not None:
                name = program.name(le, words)
                if not np.array_equal(own.setdefault(name, words), words):
                    program.guarded.add(name)
                last[name] = words
    if program.addressed and changing:
        in_turn = (group[n] for group in alike for n in changing)
        last = {program.name(le, words): words for le, _, words in in_turn if words is not None}
    else:
        unnamed = program.guarded | {str(program.shown[n].le) for n in changing}
        last = {name: words for name, words in last.items() if name not in unnamed}
    program.registers = {name: program.value(words) for name, words in last.items()}


def _step(program: Program, sent: Sent) -> Step:
    if sent.words is None:
        return Step(sent.le)
    name = program.name(sent.le, sent.words)
    is_own = np.array_equal(program.registers.get(name, ()), program.value(sent.words))
    if is_own and name not in program.guarded:
        return Step(sent.le, name)
    return Step(sent.le, "", [sent.words])


def _remaining(program: Program) -> list[Step]:
    """The frames that must follow the start-up, so that it writes every register."""
    written = {step.register for step in program.start}
    missing = [name for name in program.registers if name not in written]
    if not any(step.register == NEXT for step in program.frame):
        return program.frame if missing or any(step.words for step in program.frame) else []
    return [
        step._replace(register=name) if step.register == NEXT else step
        for name in missing
        for step in program.frame
    ]
