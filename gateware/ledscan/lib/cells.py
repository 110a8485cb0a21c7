"""The units in which a block says what it costs, and what an FPGA charges for them.

A block counts its look-up tables and flip-flops. The fixed amounts in those counts were read from
Yosys's netlists; ``benchmarks/estimates.py`` shows whether they still hold.
"""

from dataclasses import dataclass

import numpy as np

from .arrays import Ints

__all__ = ["Fabric", "Logic", "counter_bits", "table_logic"]

_LUT_ENTRIES = 16
# What a look-up table holds of a ROM, with the multiplexers and with typical contents.
_ROM_BITS_PER_LUT = 12


@dataclass(frozen=True)
class Logic:
    """An amount of logic.

    Attributes
    ----------
    luts
        Look-up tables of four inputs and bits of adders, each with the flip-flop that it feeds.
    flops
        Flip-flops that no look-up table of their own feeds.
    tables
        Look-up tables that hold constants. Synthesis may find that far fewer will do.
    """

    luts: float = 0
    flops: float = 0
    tables: float = 0

    def __add__(self, other: "Logic") -> "Logic":
        return Logic(self.luts + other.luts, self.flops + other.flops, self.tables + other.tables)

    def __sub__(self, other: "Logic") -> "Logic":
        return self + other * -1

    def __mul__(self, times: float) -> "Logic":
        return Logic(self.luts * times, self.flops * times, self.tables * times)


@dataclass(frozen=True)
class Fabric:
    """An FPGA's logic cells, as nextpnr counts them.

    Attributes
    ----------
    cells
        How many there are.
    per_lut, per_flop
        The cells that each takes, with its share of those that begin and end carry chains.
    rom_bits
        A ROM of up to this size is made of logic rather than of block RAM.
    per_queue_bit
        The cells for each bit of the width of a RAM of 16 words, where that is made of logic.
    """

    cells: int
    per_lut: float
    per_flop: float
    rom_bits: int
    per_queue_bit: float = 0

    def count(self, logic: Logic) -> int:
        """The cells that ``logic`` takes."""
        return round((logic.luts + logic.tables) * self.per_lut + logic.flops * self.per_flop)

    def roms(self, memories: list[tuple[int, int]]) -> Logic:
        """The logic of ROMs that are given as (depth, width)."""
        small = sum(depth * width for depth, width in memories if depth * width <= self.rom_bits)
        return Logic(tables=small / _ROM_BITS_PER_LUT)


def counter_bits(*counts: int) -> int:
    """The bits of a counter to each of ``counts``, added up."""
    return sum(max(count - 1, 0).bit_length() for count in counts)


def table_logic(values: Ints) -> Logic:
    """What :func:`logic.lookup` makes of a table with a field of the index for each axis.

    A negative entry may be anything. Each bit of the result is a tree of multiplexers over look-up
    tables, and equal branches are shared, so a regular table costs next to nothing.
    """
    padding = [(0, (1 << counter_bits(size)) - size) for size in values.shape]
    table = np.pad(values, padding, constant_values=-1).reshape([2] * counter_bits(*values.shape))
    branches: set[bytes] = set()
    for bit in range(int(table.max(initial=0)).bit_length()):
        truth = _without_idle_inputs(np.where(table < 0, -1, table >> bit & 1))
        if truth.size > 2:
            _collect_branches((truth > 0).tobytes(), branches)
    return Logic(tables=len(branches))


def _without_idle_inputs(truth: Ints) -> Ints:
    for axis in range(truth.ndim):
        low, high = truth.min(axis, keepdims=True), truth.max(axis, keepdims=True)
        if not ((low == 0) & (high == 1)).any():
            truth = high
    return truth


def _collect_branches(truth: bytes, branches: set[bytes]) -> None:
    if truth in branches or len(set(truth)) == 1:
        return
    low, high = truth[: len(truth) // 2], truth[len(truth) // 2 :]
    if len(truth) <= _LUT_ENTRIES or low != high:
        branches.add(truth)
    if len(truth) > _LUT_ENTRIES:
        _collect_branches(low, branches)
        _collect_branches(high, branches)
