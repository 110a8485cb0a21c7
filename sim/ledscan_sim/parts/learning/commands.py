"""Decodes chips that take a command from the number of clocks in a latch pulse."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ...trace import Ints
from .finding import Finding
from .rows import Rows
from .wires import Wire, Wires, taken, usual

__all__ = ["DATA", "Bus", "all_buses", "find_buses", "see_bus", "see_lines"]

# On all of these chips, a latch pulse of one clock ends the words for one of a line's 16 outputs.
DATA, _LATCHES_PER_LINE = 1, 16
_FEWEST_LATCHES = 8


@dataclass(frozen=True)
class Bus:
    """A clock and a latch. For each pulse: the clocks within it, and all clocks up to its end.

    ``data`` is the length of the data latch.
    """

    clock: Wire
    latch: Wire
    lengths: Ints
    ends: Ints
    data: int = DATA

    def with_data(self, length: int) -> Self:
        return replace(self, data=length)

    @cached_property
    def word_clocks(self) -> int:
        """The clocks from one data latch to the next, or 0 if they are few or uneven."""
        is_data = self.lengths == self.data
        spans = np.diff(self.ends)[is_data[1:] & is_data[:-1]]
        return usual(spans, 0.6) if len(spans) >= _FEWEST_LATCHES else 0

    @property
    def summary(self) -> str:
        counts = sorted(Counter(self.lengths.tolist()).items(), key=lambda item: -item[1])
        return ", ".join(f"{length} ({count:,}x)" for length, count in sorted(counts[:24]))

    def following(self, first: int) -> NDArray[np.bool_]:
        """Which commands come directly after one of length ``first``."""
        return np.concat([[False], self.lengths[:-1] == first])

    def where(self, commands: NDArray[np.bool_], clocks: int) -> Ints:
        """Those of the commands whose last ``clocks`` clocks are all in the capture."""
        return np.flatnonzero(commands & (self.ends >= clocks))

    def words(self, data: Sequence[Wire], commands: Ints, chips: int, bits: int) -> Ints:
        """What the chips hold at these commands, as ``[command, chain, chip]``, nearest first."""
        clocks = self.ends[commands, None] - 1 - np.arange(chips * bits)
        shifted = taken(data, self.clock.rises[clocks.ravel()])
        words = shifted.reshape(len(data), len(commands), chips, bits) @ (1 << np.arange(bits))
        return np.asarray(words.swapaxes(0, 1))


def all_buses(wires: Wires) -> Iterator[Bus]:
    for clock in wires.clocks("clock"):
        for latch in wires.pool("latch", [clock]):
            starts, ends = latch.pulses()
            if 0 < len(starts) <= len(clock.rises) / 4:
                # As in the models, a latch that changes at a clock's edge does so first.
                first, last = clock.rises.searchsorted(starts), clock.rises.searchsorted(ends)
                yield Bus(clock, latch, last - first, last)


def find_buses(wires: Wires, commands: Collection[int], word_bits: int) -> Iterator[Bus]:
    """The pairs of wires that upload words of this size, and send no other than these commands.

    A latch pulse without a clock does nothing, and is common at power-up.
    """
    for bus in all_buses(wires):
        if bus.word_clocks >= word_bits and np.isin(bus.lengths, [0, *commands]).all():
            yield bus


def see_bus(finding: Finding, bus: Bus, chains: int, word_bits: int) -> None:
    chips, idle = divmod(bus.word_clocks, word_bits)
    why = f"data latches are {bus.word_clocks} clocks apart, and a chip takes {word_bits}"
    finding.facts.append(f"The latch pulses last this many clocks: {bus.summary}.")
    finding.see_chains(chains, chips, why + (f"; {idle} are taken as idle" if idle else ""))


def see_lines(
    finding: Finding,
    bus: Bus,
    vsyncs: NDArray[np.bool_],
    rows: Rows,
    *,
    in_register: int | None,
    most: int,
) -> int:
    """The number of scan lines, from the best witness that the capture has."""
    is_data = bus.lengths == bus.data
    # The capture may start within an upload, so counting starts at the first other command.
    marks = np.union1d(np.flatnonzero(~is_data)[:1], np.flatnonzero(vsyncs))
    latches = np.cumsum(is_data)
    uploads = np.diff(latches[marks])
    uploads = uploads[(uploads > 0) & (uploads % _LATCHES_PER_LINE == 0)] // _LATCHES_PER_LINE
    uploaded = usual(uploads[uploads <= most], 0)
    runs = np.diff(np.concat([[0], latches[marks], latches[-1:]]))
    at_least = max(-(-int(runs.max()) // _LATCHES_PER_LINE), rows.lines)

    key = "panel.scan_lines"
    if lines := in_register if in_register and in_register in uploads else uploaded:
        finding.see(key, lines, f"an upload has {_LATCHES_PER_LINE} latches for each")
    elif lines := in_register or 0:
        finding.see(key, lines, "as the chips' register is set")
    elif rows.whole and (lines := rows.lines) == at_least <= most:
        finding.see(key, lines, "the row pins start over after this many")
    else:
        lines = min(at_least, most)
        finding.assume(key, lines, "the capture shows no more than these")
        finding.wishes.append("A whole upload between two Vsyncs would give the number of lines.")
    if in_register and in_register != lines:
        finding.contradictions.add("the number of lines")
        finding.cautions.append(
            f"The captured controller sets the chips to {in_register} lines and uploads {lines}, "
            f"which seems a fault. This description sets them to {lines}."
        )
    return lines
