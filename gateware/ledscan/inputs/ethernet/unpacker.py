"""Turns a run of bytes in the ring into patches, three bytes in each cycle.

It works on one job while the engine reads the next packet's headers and sets up another.
"""

from amaranth.build import Platform
from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...lib.logic import lookup
from ...pixels.patches import patch_signature
from .engine import DATA_BITS, Write
from .mac.receiver import RING, Ring

__all__ = ["Unpacker"]

_COUNT_BITS = 11


def _times(value: Value, factor: int) -> Value:
    """A product from the fewest shifts and sums, since ``*`` would take a multiplier."""
    total, shift = Const(0), 0
    while factor:
        if factor & 3 == 3:
            total, factor = total - (value << shift), factor + 1
        elif factor & 1:
            total += value << shift
        factor, shift = factor >> 1, shift + 1
    return total


class Unpacker(wiring.Component):
    """A job is ``COUNT`` bytes at the ring's address ``SOURCE``, and their place in the picture.

    The place is a byte's offset, or the number of a ``UNIVERSE``. The bytes must lie inside the
    picture. ``COUNT`` is written last, and a count of 0 asks for a push.

    Members
    -------
    written, value
        From the engine.
    waiting
        A job has not been started yet, so no other may be written.
    ring_addr, ring_word, ring_taken
        The ring's read port, which the unpacker has in the cycles in which it is not taken.
    freed
        The first page that the engine or a job still needs.
    """

    def __init__(
        self, color: data.Layout, pixels: int, universe_channels: int, ring: Ring = RING
    ) -> None:
        self._ring = ring
        self._triples = pixels * color.size // 24
        self._universe_channels = universe_channels
        super().__init__(
            {
                "written": In(len(Write)),
                "value": In(DATA_BITS),
                "waiting": Out(1),
                "ring_addr": Out(range(ring.size // 4)),
                "ring_word": In(32),
                "ring_taken": In(1),
                "freed": Out(range(ring.pages)),
                "patches": Out(patch_signature(color, pixels)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        source, count = Signal(range(self._ring.size)), Signal(_COUNT_BITS)
        quotient, skip, divided = self._divide(m)
        with m.If(self.written[Write.SOURCE]):
            m.d.sync += source.eq(self.value)
        with m.If(self.written[Write.COUNT]):
            m.d.sync += [count.eq(self.value), self.waiting.eq(1)]

        # The picture is a row of triples of bytes. `at` is where in the ring this one ends, and
        # `left` counts the job's bytes after its first. The first step of a job only fills `tail`.
        triple, at, left = Signal(range(self._triples)), Signal.like(source), Signal.like(count)
        running = Signal()
        priming = Signal()
        given = Signal(3)  # which bytes of this triple are not before the job's first
        room = ~self.patches.valid | self.patches.ready
        has_word = Signal()
        step, last = has_word & room, (left[2:] == 0) & (left[:2] != 3) & ~priming
        after = (at + 3)[: len(at)]
        m.d.comb += self.ring_addr.eq(Mux(step, after, at)[2:])
        m.d.sync += has_word.eq(running & ~self.ring_taken & ~(step & last))

        tail = Signal(16)
        with m.If(self.patches.ready):
            m.d.sync += self.patches.valid.eq(0)
        with m.If(step):
            m.d.sync += [at.eq(after), tail.eq(self.ring_word[16:]), priming.eq(0)]
        with m.If(step & ~priming):
            m.d.sync += [
                triple.eq(triple + 1),
                left.eq(left - 3),
                given.eq(0b111),
                running.eq(~last),
            ]
            mask = given & Mux(last, Cat(1, left[:2] != 0, left[1]), 0b111)
            self._emit(m, Cat(tail, self.ring_word).bit_select(at[:2] << 3, 24), mask, triple, last)

        starts = self.waiting & divided & ~running & ~self.patches.valid
        with m.If(starts):
            m.d.sync += [
                self.waiting.eq(0),
                triple.eq(quotient),
                at.eq(source + lookup(skip, {n: -1 - n for n in range(3)}, len(at))),
                left.eq(count + lookup(skip, {n: n - 1 for n in range(3)}, len(left))),
                given.eq(Cat(skip == 0, ~skip[1], 1)),
                priming.eq(1),
                running.eq(count != 0),
                self.patches.valid.eq(count == 0),
                self.patches.p.push.eq(count == 0),
                self.patches.p.mask.eq(0),
            ]
        self._free_pages(m, running)
        return m

    def _divide(self, m: Module) -> tuple[Value, Value, Value]:
        """The job's offset divided by 3, a bit in each cycle: quotient, remainder, and when."""
        offset, remainder = Signal(range(3 * self._triples)), Signal(2)
        steps = Signal(range(len(offset) + 1))
        dividend = Cat(offset[-1], remainder)
        with m.If(self.written[Write.COUNT]):
            m.d.sync += [steps.eq(len(offset)), remainder.eq(0)]
        with m.Elif(steps != 0):
            m.d.sync += [
                steps.eq(steps - 1),
                offset.eq(Cat(lookup(dividend, {n: n // 3 for n in range(6)}), offset)),
                remainder.eq(lookup(dividend, {n: n % 3 for n in range(6)})),
            ]
        with m.If(self.written[Write.OFFSET_LOW]):
            m.d.sync += offset[:DATA_BITS].eq(self.value)
        with m.If(self.written[Write.OFFSET_HIGH]):
            m.d.sync += offset[DATA_BITS:].eq(self.value)
        with m.If(self.written[Write.UNIVERSE]):
            bits = (3 * self._triples // self._universe_channels).bit_length()
            m.d.sync += offset.eq(_times(self.value[:bits], self._universe_channels))
        return offset, remainder, steps == 0

    def _emit(self, m: Module, three: Value, mask: Value, triple: Value, last: Value) -> None:
        """Put three bytes into the patch. A pixel of 16-bit colors takes two such steps."""
        patch = self.patches.p
        fields = [patch.color[name] for name in "rgb"]
        in_wire_order = [
            field.word_select(n, 8) for field in fields for n in reversed(range(len(field) // 8))
        ]
        if len(in_wire_order) == 3:
            m.d.sync += [Cat(in_wire_order).eq(three), patch.mask.eq(mask)]
            m.d.sync += [patch.index.eq(triple), self.patches.valid.eq(1)]
            return
        with m.If(triple[0]):
            m.d.sync += [Cat(in_wire_order[3:]).eq(three), patch.mask[3:].eq(mask)]
        with m.Else():
            m.d.sync += [Cat(in_wire_order[:3]).eq(three), patch.mask.eq(mask)]
        m.d.sync += [patch.index.eq(triple[1:]), self.patches.valid.eq(triple[0] | last)]

    def _free_pages(self, m: Module, running: Value) -> None:
        # The ring outlasts a reset of the core, and so must these.
        engine_page, job_page, freed = (
            Signal(range(self._ring.pages), reset_less=True, name=name)
            for name in ("engine_page", "job_page", "freed")
        )
        m.d.comb += self.freed.eq(freed)
        with m.If(self.written[Write.DONE]):
            m.d.sync += engine_page.eq(self.value[self._ring.place_bits :])
        with m.If(~self.waiting):
            m.d.sync += job_page.eq(engine_page)
        with m.If(~running):
            m.d.sync += freed.eq(job_page)
