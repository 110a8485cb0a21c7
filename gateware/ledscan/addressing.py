"""From a chip output to the pixel that it shows."""

from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import Any

import numpy as np
from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from .chip import position_layout
from .layout import UNUSED, Layout
from .logic import delay, lookup, registered

__all__ = ["Addressing", "AddressingPlan", "plan_addressing"]

Ints = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class AddressingPlan:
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
        return 3 if self.carries else 1


def plan_addressing(layout: Layout) -> AddressingPlan:
    base = np.zeros((layout.chains, layout.chips), np.int64)
    kind = np.zeros_like(base)
    kinds: dict[bytes, int] = {}
    terms: list[tuple[Ints, Ints, Ints]] = []
    for place in np.ndindex(base.shape):
        pixel, color = layout.pixel[place], layout.color[place]
        used = pixel != UNUSED
        base[place] = pixel[used].min()
        offset = np.ma.masked_array(pixel - base[place], ~used)
        line = offset.min(axis=(1, 2)).filled(UNUSED)
        output = offset.min(axis=0).filled(UNUSED)
        shade = np.where(used, color, UNUSED).max(axis=0)
        kind[place] = kinds.setdefault(
            np.concat([line, output, shade], axis=None).tobytes(), len(kinds)
        )
        if len(terms) < len(kinds):
            terms.append((line, output, shade))
    lines, outputs, colors = (np.array(term) for term in zip(*terms, strict=True))
    return AddressingPlan(layout, base, kind, lines, outputs, colors)


def _table(values: Ints, *fields: Signal) -> tuple[Cat, dict[int, int]]:
    """The arguments of ``lookup`` for ``values[fields]``, free to be anything where unused."""
    keys = np.zeros(values.shape, np.int64)
    for field, axis in zip(fields, np.indices(values.shape), strict=True):
        keys = keys << len(field) | axis
    used = values != UNUSED
    table = dict(zip(keys[used].tolist(), values[used].tolist(), strict=True))
    return Cat(*reversed(fields)), table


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

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan, at = self._plan, self.position

        kind = lookup(*_table(plan.kind, self.chain, at.chip))
        base = lookup(*_table(plan.base, self.chain, at.chip))
        line = lookup(*_table(plan.line, kind, at.line))
        output = lookup(*_table(plan.output, kind, at.channel, at.lane))
        color = lookup(*_table(plan.color, kind, at.channel, at.lane), 2)
        used = lookup(*_table(1 * (plan.line != UNUSED), kind, at.line), 1) & lookup(
            *_table(1 * (plan.output != UNUSED), kind, at.channel, at.lane), 1
        )

        if plan.carries:
            inner = registered(m, line, name="line") + registered(m, output, name="output")
            m.d.sync += self.pixel.eq(
                delay(m, base, 2, name="base") + registered(m, inner, name="inner")
            )
        else:
            m.d.sync += self.pixel.eq(reduce(or_, (base, line, output)))
        m.d.comb += [
            self.color.eq(delay(m, color, plan.latency, name="color")),
            self.used.eq(delay(m, used, plan.latency, name="used")),
        ]
        return m
