"""A profile's registers, with what the description changes in them."""

from collections.abc import Iterable

import numpy as np

from ...description.base import Tables
from ...description.layout import Layout
from ...lib.arrays import Ints
from ..gain import dim_listed
from ..hub75.settings import ByColor, by_chip, check_lines, raw_registers, refuse_register
from .format import Field, Gain, Profile, Pulse, Words
from .settings import Keys, Settings

__all__ = ["dim_gain", "given_words", "own_registers", "register_values", "register_words"]

_USUAL_COUNTS = 128


def own_registers(description: Tables, keys: Keys, profile: Profile) -> dict[str, ByColor]:
    """Those that the description gives raw, under the profile's names."""
    if profile.chip.addressed:
        raw = raw_registers(description, keys, range(256), base=16, largest=0xFF)
        return {f"{address:02X}": words for address, words in raw.items()}
    raw = raw_registers(description, keys, [int(name) for name, _ in profile.registers])
    return {str(number): words for number, words in raw.items()}


def given_words(description: Tables, keys: Keys, profile: Profile) -> dict[str, ByColor]:
    """The profile's values with the panel's lines and ``gain``, unless they are given raw."""
    words, raw = dict(profile.registers), own_registers(description, keys, profile)
    if isinstance(lines := profile.chip.lines, Field):
        words[lines.register] = _written(lines, words, description.panel.scan_lines)
    if keys.gain:
        if not (gain := profile.gain):
            remedy = "it is not known which register sets this chip's current; remove it"
            raise description.refuse("chip.gain", remedy)
        if gain.register in raw or keys.replace_registers:
            beside = f"a raw register {gain.register}" if gain.register in raw else "raw registers"
            raise description.refuse("chip.gain", f"it has no effect beside {beside}; remove it")
        words[gain.register] = _with_gain(description, gain, words[gain.register], keys.gain)
    if isinstance(profile.scan, Pulse) and keys.gray_bits and profile.gray.shift != "top":
        words |= _more_counts(profile.scan, words, keys.gray_bits)
    if not keys.replace_registers:
        return words | raw
    # Only a step that takes each register in its turn can do with another list.
    named = {step.register for step in (*profile.commands.start, *profile.commands.frame)}
    if (missing := [name for name in words if name in named and name not in raw]) or not raw:
        lack = f"lacks {', '.join(missing)}" if missing else "is empty"
        raise description.refuse("chip.replace_registers", f"registers {lack}; give the whole list")
    return raw


def _written(field: Field, words: Words, number: int) -> ByColor:
    return tuple(field.write(word, number) for word in words[field.register])


def _more_counts(pulse: Pulse, words: Words, bits: int) -> dict[str, ByColor]:
    """A line with fewer counts than usual gets the usual ones, if the depth needs them."""
    counts, sweeps = pulse.counts, pulse.sweeps
    if not (isinstance(counts, Field) and isinstance(sweeps, Field)):
        return {}
    own = counts.read(words[counts.register][0])
    if own * sweeps.largest < 1 << bits <= min(_USUAL_COUNTS, pulse.max_counts) * sweeps.largest:
        return {counts.register: _written(counts, words, _USUAL_COUNTS)}
    return {}


def _with_gain(description: Tables, gain: Gain, words: ByColor, codes: Iterable[int]) -> ByColor:
    bits, known, found = gain.key_bits, gain.by_code, []
    for word, code in zip(words, codes, strict=True):
        every = range(bits.code(bits.mask) + 1)
        allowed = {each for each in every if gain.code(bits.with_code(word, each)) in known}
        if code not in allowed:
            firsts = sorted(each for each in allowed if each - 1 not in allowed)
            lasts = sorted(each for each in allowed if each + 1 not in allowed)
            spans = " or ".join(f"{a} to {b}" for a, b in zip(firsts, lasts, strict=True))
            raise description.refuse("chip.gain", f"use {spans or 'a raw register'}")
        found.append(bits.with_code(word, code))
    return tuple(found)


def register_words(description: Tables, chip: Settings) -> dict[str, ByColor]:
    """What is sent: the given words, with the sweeps that ``gray_bits`` needs."""
    profile = chip.rules
    words = given_words(description, chip, profile)
    sweeps = profile.scan.sweeps if isinstance(profile.scan, Pulse) else None
    if isinstance(sweeps, Field) and sweeps.register in words:
        words[sweeps.register] = _written(sweeps, words, chip.framing.sweeps)
    lines = profile.chip.lines
    if isinstance(lines, Field) and lines.register in words:
        check_lines(description, words[lines.register], lines.register, lines.mask, lines.plus)
    return words


def register_values(description: Tables, chip: Keys, layout: Layout) -> dict[str, Ints]:
    """Each register's value for every ``[chain, chip]``.

    A custom chip without addresses has them named by the LE length that writes them.
    """
    assert isinstance(chip, Settings)
    words, commands = register_words(description, chip), chip.rules.commands
    if chip.profile and not chip.rules.chip.addressed:
        steps = (*commands.start, *commands.frame)
        changing = {step.le for step in steps if step.words}
        words = {
            str(step.le): step.word or words[str(step.register)]
            for step in steps
            if step.writes and step.le not in changing
        }
    return by_chip(words, layout)


def dim_gain(
    description: Tables, gain: Gain | None, registers: dict[str, Ints], least: float
) -> tuple[list[Ints], float | None]:
    """The gain's register for each step of the current gain, and the lowest share."""
    if not description.color.adjustable_current:
        return [], None
    if not (gain and gain.known):
        raise description.refuse(
            "color.adjustable_current",
            "no document says how this chip's gain is coded, so a lower code might give more "
            "current; remove it, and dim with brightness",
        )
    if gain.register not in registers:
        remedy = f"[chip] registers lacks the gain, register {gain.register}; add it"
        raise description.refuse("color.adjustable_current", remedy)
    words, known = registers[gain.register], gain.by_code
    codes = (words & gain.mask) // gain.lowest
    if not set(codes.ravel().tolist()) <= known.keys():
        problem = f"register {gain.register} has a gain under {min(known)}; raise it"
        raise refuse_register(description, gain.register, problem)
    dimmed, lowest = dim_listed(codes, known, least)
    # Several codes may give one gain. Where it is not lowered, the description's own is kept.
    gain_of = np.vectorize(known.__getitem__, otypes=[float])
    dimmed = np.where(gain_of(dimmed) == gain_of(codes), codes, dimmed)
    return list(words + (dimmed - codes) * gain.lowest), lowest
