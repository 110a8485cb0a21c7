"""From a chip output to the pixel that it shows."""

from dataclasses import dataclass
from functools import reduce
from operator import or_

import numpy as np
from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..description.layout import UNUSED, Layout
from ..description.tables import CHANNELS
from ..feed import position_layout
from ..lib.arrays import Ints
from ..lib.logic import delay, lookup, registered, rom

__all__ = ["Addressing", "AddressingPlan", "Terms", "plan_addressing"]


# Past this many kinds of chip in a wiring file, a table in RAM is smaller than the logic.
_MAX_LISTED_KINDS = 4


@dataclass(frozen=True, eq=False)
class Terms:
    """A layout taken apart: pixel = base of the chip + offset of the line + offset of the output.

    Chips with the same offsets are of one ``kind``. An offset is ``UNUSED`` where no LED is.

    Attributes
    ----------
    base, kind
        Indexed ``[chain, chip]``.
    line
        Indexed ``[kind, line]``.
    output, color
        Indexed ``[kind, channel, lane]``.
    """

    layout: Layout
    base: Ints
    kind: Ints
    line: Ints
    output: Ints
    color: Ints

    @property
    def carries(self) -> bool:
        """Whether the three terms share bits, so that it takes adders to join them."""
        a, b, c = (
            int(np.bitwise_or.reduce(term[term > 0]))
            for term in (self.base, self.line, self.output)
        )
        return a + b + c != a | b | c

    @property
    def latency(self) -> int:
        return (3 if self.carries else 1) + (len(self.line) > 1)

    @property
    def memories(self) -> list[tuple[int, int]]:
        return []


@dataclass(frozen=True, eq=False)
class _Listing:
    """A layout as a table. It has 16 entries for each line of each lane of each chip.

    Attributes
    ----------
    first
        Indexed ``[chain, chip, lane]``: where line 0 is in the table, in steps of 16.
    lane_color
        The color of each lane, if the lanes of a channel are one pixel and share its entry.
    """

    layout: Layout
    entry: data.StructLayout
    entries: Ints
    first: Ints
    lane_color: Ints | None

    latency = 3

    @property
    def memories(self) -> list[tuple[int, int]]:
        return [(len(self.entries), self.entry.size)]


AddressingPlan = Terms | _Listing


def plan_addressing(layout: Layout, *, listed: bool) -> AddressingPlan:
    """Logic where the wiring is regular, and a table otherwise."""
    terms = _take_apart(layout)
    if terms is None or (listed and len(terms.line) > _MAX_LISTED_KINDS):
        return _list(layout)
    return terms


def _take_apart(layout: Layout) -> Terms | None:
    # Indexed [chip of any chain, line, channel, lane].
    pixel, color = (table.reshape(-1, *table.shape[2:]) for table in (layout.pixel, layout.color))
    used = pixel != UNUSED

    def least(values: Ints, *axes: int) -> Ints:
        lowest = values.min(axes, where=used, initial=np.iinfo(np.int64).max, keepdims=True)
        return np.where(used.any(axes, keepdims=True), lowest, UNUSED)

    base = least(pixel, 1, 2, 3).clip(0)
    line, output = least(pixel - base, 2, 3), least(pixel - base, 1)
    shade = least(color, 1)
    joined = np.where((line == UNUSED) | (output == UNUSED), UNUSED, base + line + output)
    if (joined != pixel).any() or (used & (color != shade)).any():
        return None

    # Kinds are numbered in the order in which they first appear.
    kinds: dict[bytes, int] = {}
    rows = np.concat([term.reshape(len(pixel), -1) for term in (line, output, shade)], axis=1)
    kind = np.array([kinds.setdefault(row.tobytes(), len(kinds)) for row in rows])
    first = np.unique(kind, return_index=True)[1]
    shape = layout.chains, layout.chips
    terms = line[first, :, 0, 0], output[first, 0], shade[first, 0]
    return Terms(layout, base.reshape(shape), kind.reshape(shape), *terms)


def _list(layout: Layout) -> _Listing:
    shared = layout.lanes > 1 and not layout.mono
    pixel, color = (
        np.moveaxis(table[..., : 1 if shared else None], -1, 2)
        for table in (layout.pixel, layout.color)
    )
    entry = data.StructLayout(
        {
            "used": 1,
            "color": 0 if shared or layout.mono else 2,
            "pixel": int(pixel.max()).bit_length(),
        }
    )
    entries = pixel << entry["pixel"].offset | (0 if shared else color << 1) | 1
    first = layout.lines * np.arange(np.prod(pixel.shape[:3])).reshape(pixel.shape[:3])
    return _Listing(
        layout,
        entry,
        np.where(pixel == UNUSED, 0, entries).ravel(),
        np.broadcast_to(first, (layout.chains, layout.chips, layout.lanes)),
        layout.color.max(axis=(0, 1, 2, 3)) if shared else None,
    )


def _look_up(values: Ints, *fields: Value, width: int | None = None) -> Value:
    """``values[fields]`` as logic, free to be anything where unused."""
    keys = np.zeros(values.shape, np.int64)
    for field, axis in zip(fields, np.indices(values.shape), strict=True):
        keys = keys << len(field) | axis
    used = values != UNUSED
    table = dict(zip(keys[used].tolist(), values[used].tolist(), strict=True))
    return lookup(Cat(*reversed(fields)), table, width)


class Addressing(wiring.Component):
    """Gives ``pixel``, ``color`` and ``used`` for ``chain`` and ``position``, ``latency`` later."""

    def __init__(self, plan: AddressingPlan, *, pixels: int) -> None:
        self._plan = plan
        layout = plan.layout
        position = position_layout(chips=layout.chips, lines=layout.lines, lanes=layout.lanes)
        super().__init__(
            {
                "chain": In(range(layout.chains)),
                "position": In(position),
                "pixel": Out(range(pixels)),
                "color": Out(range(3)),
                "used": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        if isinstance(self._plan, Terms):
            self._add_terms(m, self._plan)
        else:
            self._read_listing(m, self._plan)
        return m

    def _add_terms(self, m: Module, plan: Terms) -> None:
        wait = int(len(plan.line) > 1)
        kind, base = (
            delay(m, _look_up(table, self.chain, self.position.chip), wait, name=name)
            for name, table in (("kind", plan.kind), ("chip_base", plan.base))
        )
        at = self.position.shape()(delay(m, self.position.as_value(), wait, name="at"))
        line = _look_up(plan.line, kind, at.line)
        output = _look_up(plan.output, kind, at.channel, at.lane)
        color = _look_up(plan.color, kind, at.channel, at.lane, width=2)
        used = _look_up(1 * (plan.line != UNUSED), kind, at.line, width=1)
        used &= _look_up(1 * (plan.output != UNUSED), kind, at.channel, at.lane, width=1)

        if plan.carries:
            inner = registered(m, line, name="line") + registered(m, output, name="output")
            m.d.sync += self.pixel.eq(
                delay(m, base, 2, name="base") + registered(m, inner, name="inner")
            )
        else:
            m.d.sync += self.pixel.eq(reduce(or_, (base, line, output)))
        m.d.comb += [
            self.color.eq(delay(m, color, plan.latency - wait, name="color")),
            self.used.eq(delay(m, used, plan.latency - wait, name="used")),
        ]

    def _read_listing(self, m: Module, plan: _Listing) -> None:
        at = self.position
        line = Signal(range(len(plan.entries) // CHANNELS))
        m.d.sync += line.eq(_look_up(plan.first, self.chain, at.chip, at.lane) + at.line)
        address = Cat(registered(m, at.channel, name="channel"), line)
        entry = plan.entry(rom(m, address, plan.entries.tolist(), plan.entry.size, name="listing"))
        color = entry.color
        if plan.lane_color is not None:
            color = delay(m, _look_up(plan.lane_color, at.lane), 2, name="color")
        m.d.sync += [self.pixel.eq(entry.pixel), self.color.eq(color), self.used.eq(entry.used)]
