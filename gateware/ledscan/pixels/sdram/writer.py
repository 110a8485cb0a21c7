"""Gathers patches into whole spans, and writes those to the SDRAM.

The memory cannot write single bytes, and a span moves to another slot whenever it is written. So a
span is first put together in a ring of block RAM. As long as patches fill it from its start, in
order, the memory is not read at all. If they skip a part or stop short, the rest is *filled* from
the span's last version, and patches may then change it in any order.
"""

from amaranth.build import Platform
from amaranth.hdl import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ...lib.logic import OneHot, step
from ..patches import patch_signature
from .controller import SLOTS
from .plan import SdramPlan
from .versions import draft_signature
from .words import block_ram

__all__ = ["Writer"]


class Writer(wiring.Component):
    """Takes a patch in every cycle, except for two cycles at the start of each span.

    Members
    -------
    push
        Passes a push on, once all that came before it has gone to the controller.
    requests
        To the controller. A span's words follow each other without a gap.
    replies
        The words that were asked for, each with its number within its group.
    """

    def __init__(self, plan: SdramPlan) -> None:
        self._plan = plan
        word = {"data": plan.spec.width, "word": plan.order.packing.word_bits}
        group = range(plan.spans * plan.span_groups)
        request = data.StructLayout({"write": 1, "slot": range(SLOTS), "group": group, **word})
        super().__init__(
            {
                "patches": In(patch_signature(plan.color.layout, plan.pixels)),
                "push": Out(stream.Signature(0)),
                "draft": Out(draft_signature(plan.spans)),
                "requests": Out(stream.Signature(request)),
                "replies": In(stream.Signature(data.StructLayout(word), always_ready=True)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        plan, patches, packing = self._plan, self.patches, self._plan.order.packing
        group_bits, ring_bits = exact_log2(plan.span_groups), exact_log2(plan.ring_spans)

        # The span at `head` is being gathered, and those from `tail` up to it are whole.
        head, tail = Signal(ring_bits + 1), Signal(ring_bits + 1)
        drained, full = head == tail, head == tail ^ plan.ring_spans
        m.submodules.numbers = numbers = memory.Memory(
            shape=range(max(plan.spans, 2)), depth=plan.ring_spans, init=[]
        )
        note, oldest = numbers.write_port(), numbers.read_port(domain="comb")
        ahead, fetch = Signal(group_bits), Signal()
        ring, stored = block_ram(
            m,
            8 * packing.size,
            plan.ring_spans * plan.span_groups,
            name="ring",
            address=Cat(ahead, tail[:-1]),
            read=fetch,
        )

        # The open span has all groups before `done`, and the bytes `have` of that one.
        is_open, span = Signal(), Signal(range(plan.spans))
        count, have = Signal(group_bits + 1), Signal(packing.size)
        done, whole = count[:-1], count[-1]
        index = Signal(range(plan.spans * plan.order.span))
        m.d.comb += index.eq(patches.p.index)
        lane, above = index[: packing.pixel_bits], index[packing.pixel_bits :]
        group, its_span = above[:group_bits], above[group_bits:]
        filling = Signal()
        fits = is_open & ~patches.p.push & (its_span == span) & (whole | (group == done)) & ~filling
        patch = patches.valid & fits

        given = Cat(patches.p.mask & (lane == n).replicate(3) for n in range(packing.pixels))
        replied = Cat(
            self.replies.p.word == next(n for n, word in enumerate(packing.words) if byte in word)
            for byte in range(packing.size)
        )
        old = packing.join([self.replies.p.data] * len(packing.words))
        m.d.comb += [
            ring.addr.eq(Cat(Mux(whole, group, done), head[:-1])),
            ring.data.eq(Mux(filling, old, patches.p.color.as_value().replicate(packing.pixels))),
            ring.en.eq(Mux(patch, given, Mux(self.replies.valid, replied & ~have, 0))),
            self.push.valid.eq(patches.valid & patches.p.push & ~is_open & drained),
            patches.ready.eq(fits | self.push.valid & self.push.ready),
            note.addr.eq(head),
            note.data.eq(its_span),
            oldest.addr.eq(tail),
            self.draft.span.eq(oldest.data),
        ]

        last_word = self.replies.valid & (self.replies.p.word == len(packing.words) - 1)
        with m.If(Mux(filling, last_word, patch & ~whole & (have | given).all())):
            m.d.sync += [count.eq(count + 1), have.eq(0)]
        with m.Elif(patch):
            m.d.sync += have.eq(have | given)
        with m.If(whole):
            m.d.sync += filling.eq(0)

        stuck = patches.valid & ~fits & ~filling
        with m.If(stuck & is_open & whole):
            m.d.sync += [is_open.eq(0), head.eq(head + 1)]
        with m.If(stuck & ~is_open & ~patches.p.push & ~full):
            m.d.comb += note.en.eq(1)
            m.d.sync += [is_open.eq(1), span.eq(its_span), count.eq(0), have.eq(0)]
        # An older version of the same span may still be in the ring, so a fill waits for that.
        fill = Signal()
        with m.If(stuck & is_open & ~whole & drained):
            m.d.sync += [filling.eq(1), fill.eq(1), ahead.eq(done)]
        words = Array(packing.split(stored))
        m.d.comb += self.requests.p.data.eq(words[self.requests.p.word])
        with m.If(self._move(m, ~drained, fill, ahead, fetch)):
            m.d.sync += tail.eq(tail + 1)
        return m

    def _move(self, m: Module, flush: Value, fill: Signal, ahead: Signal, fetch: Signal) -> Value:
        """Write the oldest span, or read the open one from the group ``ahead`` on.

        Returns a pulse for the end of a write.
        """
        requests, draft, words = self.requests, self.draft, len(self._plan.order.packing.words)
        group, word, flushed = Signal.like(ahead), Signal(range(words)), Signal()
        write, slot = Signal(), Signal(range(SLOTS))
        m.d.comb += [
            requests.p.write.eq(write),
            requests.p.slot.eq(slot),
            requests.p.group.eq(Cat(group, draft.span)),
            requests.p.word.eq(word),
            draft.claim.eq(flush),
        ]
        with m.If(fetch):
            m.d.sync += [group.eq(ahead), ahead.eq(ahead + 1)]
        with OneHot(m) as fsm:
            with fsm.state("idle"):
                m.d.comb += draft.valid.eq(flush | fill)
                with m.If(draft.valid & draft.ready):
                    m.d.sync += [write.eq(flush), fill.eq(0)]
                    fsm.go("look_up")
            with fsm.state("look_up"):
                m.d.comb += fetch.eq(1)
                m.d.sync += slot.eq(draft.slot)
                fsm.go("move")
            with fsm.state("move"):
                m.d.comb += requests.valid.eq(1)
                with m.If(requests.ready):
                    step(m, word, words)
                with m.If(requests.ready & (word == words - 1)):
                    # After the last group, `ahead` has wrapped to where the next write starts.
                    with m.If(group.all()):
                        m.d.comb += flushed.eq(write)
                        fsm.go("idle")
                    with m.Else():
                        m.d.comb += fetch.eq(1)
        return flushed
