"""Reads the frame store in the order that the driver asks for."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..description.layout import Layout
from ..feed import Fetch, position_layout, walk
from ..lib.logic import delay, registered, rom, step
from ..lib.queue import Queue
from .addressing import Addressing, AddressingPlan
from .color import ColorPipeline, pick
from .curves import DITHER_LATENCY, ColorPlan
from .dither.logic import dither
from .dither.plan import DitherPlan
from .frames import READ_LATENCY, read_signature

__all__ = [
    "PREFETCH_DEPTH",
    "Readout",
    "chip_words",
    "plan_fetch",
    "read_gains",
    "readout_members",
]

# Enough samples to be under way at once with the longest pipeline and the fastest port.
PREFETCH_DEPTH = 16


def plan_fetch(addressing: AddressingPlan, color: ColorPlan, *, ahead: bool) -> Fetch:
    reads = 2 * addressing.layout.chains
    latency = reads + addressing.latency + READ_LATENCY + color.full_latency + 2
    return Fetch(max(reads, 3), latency + Queue.LATENCY) if ahead else Fetch(latency + 2, latency)


def readout_members(layout: Layout, color: ColorPlan, pixels: int) -> dict[str, wiring.Member]:
    """The ports of a read-out. It reads ``line`` next, but not while it is told to ``wait``."""
    return {
        "busy": In(1),
        "position": In(position_layout(chips=layout.chips, lines=layout.lines, lanes=layout.lanes)),
        "line": Out(range(layout.lines)),
        "wait": In(1),
        "brightness": In(8),
        "blank": In(1),
        "read": Out(read_signature(pixels, color.stored)),
        "samples": Out(stream.Signature(data.ArrayLayout(color.gs_bits, layout.chains))),
    }


def read_gains(m: Module, color: ColorPlan, pixel: Value) -> Value | None:
    """A pixel's calibration, a byte for each color or one for all, when its color has been read."""
    if color.gains is None:
        return None
    words = [int.from_bytes(bytes(gains), "little") for gains in color.gains.tolist()]
    address = registered(m, pixel, name="calibrated_pixel")
    return rom(m, address, words, 8 * color.gains.shape[1], name="gains")


def chip_words(
    m: Module, plan: DitherPlan | None, grays: list[Value], *, busy: Value, pixel: Value, age: int
) -> tuple[list[Value], int]:
    """The words for a pixel's ``grays``, which follow its address by ``age``, and their own age."""
    if plan is None or plan.periods == 1:
        return grays, age
    return dither(m, plan, grays, busy=busy, pixel=pixel, lead=age), age + DITHER_LATENCY


class Readout(wiring.Component):
    """While ``busy``, offers the grayscale value at ``position`` for every chain.

    It reads in every other cycle at most, which leaves the RAM free for pixels coming in.

    Parameters
    ----------
    walk_channels
        For a driver that takes this many channels of each chip line by line, in the order of
        :func:`walk`: ignore ``position`` and read ahead, to keep up with a parallel port.
    """

    def __init__(
        self,
        addressing: AddressingPlan,
        color: ColorPlan,
        *,
        pixels: int,
        walk_channels: int = 0,
        dither: DitherPlan | None = None,
    ) -> None:
        self._walk_channels, self._dither = walk_channels, dither
        self._addressing = Addressing(addressing, pixels=pixels)
        self._color = ColorPipeline(color)
        self._plans = addressing, color
        self._chains = addressing.layout.chains
        super().__init__(readout_members(addressing.layout, color, pixels))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.addressing = addressing = self._addressing
        m.submodules.color = color = self._color
        addressing_latency, color_plan = self._plans[0].latency, self._plans[1]
        asking = Signal()
        asked_all = Signal()
        last = addressing.chain == self._chains - 1
        m.d.sync += asking.eq(self.busy & ~asking & ~asked_all & ~self.wait)
        m.d.comb += self.line.eq(addressing.position.line)
        with m.If(asking):
            step(m, addressing.chain, self._chains)
        if self._walk_channels:
            samples = self._read_ahead(m, asking & last, asked_all)
        else:
            samples = self.samples
            m.d.comb += addressing.position.eq(self.position)
            with m.If(asking):
                m.d.sync += asked_all.eq(last)
            with m.If(samples.valid & samples.ready):
                m.d.sync += asked_all.eq(0)

        m.d.comb += [
            self.read.en.eq(delay(m, asking, addressing_latency, name="addressed")),
            self.read.pixel.eq(addressing.pixel),
        ]
        which = delay(m, addressing.color, READ_LATENCY, name="which")
        used = delay(m, addressing.used & ~self.blank, READ_LATENCY, name="used")
        value = pick(self.read.color.as_value(), which, color_plan.bits)
        m.d.sync += [color.value.eq(Mux(used, value, 0)), color.color.eq(which)]
        m.d.comb += color.brightness.eq(self.brightness)
        if (gains := read_gains(m, color_plan, addressing.pixel)) is not None:
            m.d.sync += color.gain.eq(pick(gains, which, 8))

        age = READ_LATENCY + 1 + color_plan.latency
        [word], after_read = chip_words(
            m, self._dither, [color.grayscale], busy=self.busy, pixel=addressing.pixel, age=age
        )
        arrived = delay(m, self.read.en, after_read, name="arrived")
        complete = delay(m, asking & last, addressing_latency + after_read, name="complete")
        with m.If(arrived):
            m.d.sync += [
                samples.payload.eq(Cat(samples.payload.as_value()[len(word) :], word)),
                samples.valid.eq(complete),
            ]
        with m.If(samples.valid & samples.ready):
            m.d.sync += samples.valid.eq(0)
        return m

    def _read_ahead(self, m: Module, asked: Value, wait: Signal) -> stream.Interface:
        """Put a queue before ``samples``, and ask for as many as it is sure to have room for."""
        layout, samples = self._plans[0].layout, self.samples
        position, at_end = walk(m, asked, layout.chips, layout.lines, self._walk_channels)
        m.d.comb += self._addressing.position.eq(position)
        m.submodules.queue = queue = Queue(samples.p.shape(), PREFETCH_DEPTH)
        wiring.connect(m, queue.o, wiring.flipped(samples))

        owed, finished = Signal(range(PREFETCH_DEPTH)), Signal()
        m.d.sync += [
            owed.eq(owed + asked - (samples.valid & samples.ready)),
            finished.eq(self.busy & (finished | asked & at_end)),
        ]
        nearly_full = registered(m, owed >= PREFETCH_DEPTH - 3, name="nearly_full")
        m.d.comb += wait.eq(finished | nearly_full)
        inlet = samples.signature.create(path=("inlet",))
        m.d.comb += [queue.i.payload.eq(inlet.payload), queue.i.valid.eq(inlet.valid)]
        m.d.comb += inlet.ready.eq(1)
        return inlet
