"""The read-out for many chains.

The plain read-out fetches one color of one chain at a time, and only once the driver has asked.
This one reads each pixel once, works on its three colors side by side, and runs two words ahead of
the driver. It costs three color pipelines and two registers for each value, so the plan takes it
only where the plain one would slow the shift clock.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from amaranth.build import Platform
from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring

from ..description.layout import UNUSED, Layout
from ..description.tables import CHANNELS
from ..feed import ChannelOrder, Fetch
from ..lib.logic import delay, registered, step
from .addressing import Addressing, AddressingPlan, plan_addressing
from .color import ColorPipeline, pick
from .curves import ColorPlan
from .dither.plan import DitherPlan
from .frames import READ_LATENCY
from .readout import chip_words, read_gains, readout_members

__all__ = ["WidePlan", "WideReadout", "plan_wide"]


@dataclass(frozen=True, eq=False)
class WidePlan:
    """A *word* is what all chains take for one chip, line and channel. It is made of whole pixels.

    Attributes
    ----------
    addressing
        Finds those pixels. Its "chains" count the pixels of a word.
    colors
        The color of a pixel's first, second and third value; ``UNUSED`` if no pixel has it.
    """

    layout: Layout
    addressing: AddressingPlan
    colors: tuple[int, ...]
    order: ChannelOrder

    def fetch(self, color: ColorPlan) -> Fetch:
        reads = 2 * self.addressing.layout.chains
        latency = reads + self.addressing.latency + READ_LATENCY + color.full_latency + 6
        # Two words are under way at once, so each may take two words' time to arrive.
        return Fetch(math.ceil(max(reads, latency / 2) / self.layout.lanes), latency)

    def memories(self, color: ColorPlan) -> list[tuple[int, int]]:
        curve, *gains = _one_color(color, 0).memories
        return [curve] * (3 - self.colors.count(UNUSED)) + gains + self.addressing.memories


def plan_wide(layout: Layout, order: ChannelOrder, *, listed: bool) -> WidePlan | None:
    """``None`` if the wiring spreads a pixel's colors over several words."""
    if layout.mono or layout.chains * layout.lanes % 3:
        return None
    # Indexed [chip, line, channel, pixel of the word, value of the pixel].
    pixel, color = (
        np.moveaxis(table, 0, 3).reshape(layout.chips, layout.lines, CHANNELS, -1, 3)
        for table in (layout.pixel, layout.color)
    )
    used, shared = pixel != UNUSED, pixel.max(axis=4, keepdims=True)
    colors = color.max(axis=(0, 1, 2, 3), where=used, initial=UNUSED)
    if (pixel[..., colors != UNUSED] != shared).any() or ((color != colors) & used).any():
        return None
    first = np.moveaxis(shared, 3, 0)
    words = replace(layout, pixel=first, color=np.zeros_like(first), mono=True)
    addressing = plan_addressing(words, listed=listed)
    return WidePlan(layout, addressing, tuple(colors.tolist()), order)


def _one_color(color: ColorPlan, which: int) -> ColorPlan:
    return replace(color, gammas=(color.gammas[which % len(color.gammas)],))


class WideReadout(wiring.Component):
    """Has the ports of the plain read-out. Of ``position`` it heeds only the lane."""

    def __init__(
        self, plan: WidePlan, color: ColorPlan, *, pixels: int, dither: DitherPlan | None = None
    ) -> None:
        self._plan, self._color, self._pixels, self._dither = plan, color, pixels, dither
        super().__init__(readout_members(plan.layout, color, pixels))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        plan, color, samples = self._plan, self._color, self.samples
        m.submodules.addressing = addressing = Addressing(plan.addressing, pixels=self._pixels)
        reads = plan.addressing.layout.chains

        asking, finished = Signal(), Signal()
        owed = Signal(range(3))  # words that were asked for, and that the driver has not taken
        asked = asking & (addressing.chain == reads - 1)
        taken = samples.valid & samples.ready & (self.position.lane == 0)
        with m.If(asking):
            step(m, addressing.chain, reads)
        last_word = self._walk(m, addressing, asked)
        m.d.sync += [
            asking.eq(self.busy & ~asking & ~finished & ~owed[1] & ~self.wait),
            owed.eq(owed + asked - taken),
            finished.eq(self.busy & (finished | asked & last_word)),
        ]
        m.d.comb += [
            self.read.en.eq(delay(m, asking, plan.addressing.latency, name="addressed")),
            self.read.pixel.eq(addressing.pixel),
            self.line.eq(addressing.position.line),
        ]

        used = delay(m, addressing.used & ~self.blank, READ_LATENCY, name="used")
        gains = read_gains(m, color, addressing.pixel)
        values: list[Value] = []
        for place, which in enumerate(plan.colors):
            if which == UNUSED:
                values.append(Const(0, color.depth))
                continue
            m.submodules[f"color{place}"] = pipeline = ColorPipeline(_one_color(color, which))
            m.d.sync += pipeline.value.eq(Mux(used, self.read.color[which], 0))
            m.d.comb += pipeline.brightness.eq(self.brightness)
            if gains is not None:
                m.d.sync += pipeline.gain.eq(gains.word_select(which % (len(gains) // 8), 8))
            values.append(pipeline.grayscale)

        age = READ_LATENCY + 1 + color.latency
        values, after_read = chip_words(
            m, self._dither, values, busy=self.busy, pixel=addressing.pixel, age=age
        )
        arriving, offered = (Signal(reads * 3 * color.gs_bits, reset_less=True) for _ in range(2))
        whole = Signal()
        with m.If(taken):
            m.d.sync += samples.valid.eq(0)
        with m.If(whole & ~samples.valid):
            m.d.sync += [offered.eq(arriving), samples.valid.eq(1), whole.eq(0)]
        with m.If(delay(m, self.read.en, after_read, name="arrived")):
            m.d.sync += arriving.eq(Cat(arriving[3 * color.gs_bits :], *values))
        with m.If(delay(m, asked, plan.addressing.latency + after_read, name="complete")):
            m.d.sync += whole.eq(1)
        for chain, sample in enumerate(samples.payload):
            lanes = offered.word_select(chain, plan.layout.lanes * color.gs_bits)
            m.d.comb += sample.eq(pick(lanes, self.position.lane, color.gs_bits))
        return m

    def _walk(self, m: Module, addressing: Addressing, advance: Value) -> Value:
        """Go through the words as the driver does. Returns whether this is a frame's last."""
        layout, down = self._plan.layout, self._plan.order == "down"
        first, last = (CHANNELS - 1, 0) if down else (0, CHANNELS - 1)
        at = Signal(addressing.position.shape(), init={"chip": layout.chips - 1, "channel": first})
        m.d.comb += addressing.position.eq(at)
        nearest = registered(m, at.chip == 0, name="nearest")
        last_channel = registered(m, at.channel == last, name="last_channel")
        last_line = registered(m, at.line == layout.lines - 1, name="last_line")
        with m.If(advance):
            step(m, at.chip, layout.chips, down=True)
            with m.If(nearest):
                step(m, at.channel, CHANNELS, down=down)
            with m.If(nearest & last_channel):
                step(m, at.line, layout.lines)
        return nearest & last_channel & last_line
