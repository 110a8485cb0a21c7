"""Which of the listed row-pulse chips a capture's commands and words resemble most."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ledscan.chips.profiles import PROFILES, Profile
from ledscan.chips.profiles.format import NEXT, Bits, Pulse

from ...parts.learning.commands import Bus
from ...parts.learning.modules import WORD_BITS, Module
from ...row_pulse import SHEETS
from ...trace import Ints

__all__ = ["KINDS", "Kind", "Match", "matches"]

_COLORS = 3
# Fewer registers say nothing against a chip, since modules differ in many.
_TELLING = 3
# Of the registers that are not zero, this share has the usual value in drivers of the same chip.
_LEAST_LIKENESS = 0.3
_USUAL_LIST = 10
_UNLOCK = 0x00AA


@dataclass(frozen=True)
class Kind:
    """A chip that has both a profile and a model. ``allowed`` are all its commands."""

    name: str
    profile: Profile
    pulse: Pulse
    allowed: Collection[int]

    @cached_property
    def commands(self) -> set[int]:
        """Those that each frame has, beside the data latch."""
        return {step.le for step in self.profile.commands.frame if step.le}

    @cached_property
    def write(self) -> int:
        return next(step.le for step in self.profile.commands.frame if step.register == NEXT)

    @cached_property
    def fixed(self) -> set[int]:
        """The words that each frame has."""
        return {step.word[0] for step in self.profile.commands.frame if step.word}

    @cached_property
    def usual(self) -> dict[str, tuple[int, ...]]:
        return dict(self.profile.registers)

    @cached_property
    def adjusted(self) -> set[str]:
        """The registers that follow the module or its owner's taste, and so tell no chip."""
        fields = self.profile.chip.lines, self.pulse.sweeps, self.profile.gain
        return {field.register for field in fields if isinstance(field, Bits)}


# Of chips that fit alike, the first in the models' table is taken.
KINDS = tuple(
    Kind(name, profile, profile.scan, sheet.commands.keys())
    for name, sheet in SHEETS.items()
    if (profile := PROFILES.get(name)) and isinstance(profile.scan, Pulse)
)


@dataclass(frozen=True)
class Match:
    """A capture's writes, read as one chip's.

    Attributes
    ----------
    registers
        The last value of each as ``[chain, chip]``, in the order in which they first came.
    added, lacking
        The commands that only the capture has, and the fixed words that only the profile has.
    settled
        Whether a frame that brought no new register followed the last new one.
    """

    kind: Kind
    registers: dict[str, Ints]
    added: set[int]
    lacking: set[int]
    settled: bool

    @cached_property
    def likeness(self) -> list[float]:
        """For each register that can tell a chip, how far it has the usual values, from 0 to 1."""
        shares = []
        for name, words in self.registers.items():
            if name not in self.kind.adjusted and words.any():
                own, usual = set(words.ravel().tolist()), set(self.kind.usual.get(name, ()))
                # A capture of one color cannot have the values of all three.
                out_of = own | usual if len(words) >= _COLORS else own
                shares.append(len(own & usual) / len(out_of))
        return shares

    @property
    def score(self) -> tuple[float, int]:
        evidence = sum(self.likeness) + len(self.kind.fixed) - 2 * len(self.lacking)
        return evidence - len(self.added), -len(self.foreign)

    @property
    def foreign(self) -> set[str]:
        return self.registers.keys() - self.kind.usual.keys()

    @property
    def whole(self) -> bool:
        """Whether all registers that the controller writes have gone by."""
        if self.settled:
            # Some drivers go on writing only their last register, so a short list needs the lines.
            lines, count = self.kind.profile.chip.lines, len(self.registers)
            has_lines = isinstance(lines, Bits) and lines.register in self.registers
            return count >= _USUAL_LIST or (has_lines and count > 1)
        return self.registers.keys() == self.kind.usual.keys()

    @property
    def telling(self) -> bool:
        return len(self.likeness) >= _TELLING

    @property
    def fits(self) -> bool:
        """Whether this may be the chip. A part of a list must also go with the usual rest."""
        if self.telling and np.mean(self.likeness) < _LEAST_LIKENESS:
            return False
        if self.whole:
            return self.telling or not self.foreign
        return not self.foreign and not (self.settled and len(self.registers) >= _TELLING)


def matches(module: Module) -> list[Match]:
    """The chips whose commands the capture has, the likeliest first."""
    return sorted(_matches(module, module.bus), key=lambda match: match.score, reverse=True)


def _matches(module: Module, bus: Bus) -> Iterator[Match]:
    lengths = set(bus.lengths.tolist()) - {0, bus.data}
    for kind in KINDS:
        vsync = kind.profile.commands.vsync
        if not kind.commands - {vsync} <= lengths <= set(kind.allowed):
            continue
        written = module.written(bus.lengths == kind.write)
        places = bus.where(bus.lengths == kind.write, module.chips * WORD_BITS)[-len(written) :]
        fixed = {word for word in kind.fixed if (written == word).all(axis=(1, 2)).any()}
        unlocks = (written == _UNLOCK).all(axis=(1, 2)).any()
        if not len(written) or unlocks != (_UNLOCK in kind.fixed):
            continue
        frames = np.cumsum(bus.lengths == vsync)
        registers: dict[str, Ints] = {}
        newest = 0
        for frame, words in zip(frames[places].tolist(), written, strict=True):
            if words[0, 0] not in kind.fixed and not np.ptp(words >> 8):
                name = f"{words[0, 0] >> 8:02X}"
                newest = newest if name in registers else frame
                registers[name] = words & 0xFF
        own, later = (int(np.count_nonzero(frames[places] == newest + n)) for n in (0, 1))
        settled = bool(frames[-1] >= newest + 2 or later >= max(own, 1))
        if registers or fixed:
            yield Match(kind, registers, lengths - kind.commands, kind.fixed - fixed, settled)
