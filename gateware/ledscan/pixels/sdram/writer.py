"""Gathers patches into whole spans, and writes those to the SDRAM.

The memory cannot write single bytes, and a span moves to another slot whenever it is written. So a
span is first put together in a ring of block RAM. As long as patches fill it from its start, in
order, the memory is not read at all. If they skip a part or stop short, the rest is *filled* from
the span's last version, and patches may then change it in any order.

Two state machines share the ring. One gathers spans at its head, and one moves them out at its
tail, or reads for a fill.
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
from .words import PIXEL_BYTES, block_ram

__all__ = ["Writer"]


class _Ring:
    """The span at ``head`` is being gathered, and those from ``tail`` up to it are whole.

    Attributes
    ----------
    write, note
        The write ports for the groups of the span at ``head``, and for that span's number.
    oldest
        The number of the span at ``tail``.
    fetched
        That span's group ``ahead``, from the cycle after ``fetch``.
    """

    def __init__(self, m: Module, plan: SdramPlan) -> None:
        # A bit above the place tells a full ring from a drained one.
        self.head = Signal(exact_log2(plan.ring_spans) + 1)
        self.tail = Signal.like(self.head)
        self.drained = self.head == self.tail
        self.full = self.head == (self.tail ^ plan.ring_spans)

        m.submodules.numbers = numbers = memory.Memory(
            shape=range(max(plan.spans, 2)), depth=plan.ring_spans, init=[]
        )
        self.note = numbers.write_port()
        noted = numbers.read_port(domain="comb")
        m.d.comb += self.note.addr.eq(self.head)
        m.d.comb += noted.addr.eq(self.tail)
        self.oldest = noted.data

        self.ahead = Signal(exact_log2(plan.span_groups))
        self.fetch = Signal()
        self.write, self.fetched = block_ram(
            m,
            8 * plan.order.packing.size,
            plan.ring_spans * plan.span_groups,
            name="ring",
            address=Cat(self.ahead, self.tail[:-1]),
            read=self.fetch,
        )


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
        ring = _Ring(m, self._plan)
        asking, filling = self._gather(m, ring)
        self._move(m, ring, asking=asking, filling=filling)
        return m

    def _gather(self, m: Module, ring: _Ring) -> tuple[Value, Value]:
        """Put the span at the ring's head together.

        Returns whether a fill waits for its slot, and whether one is under way.
        """
        plan, patches, replies = self._plan, self.patches, self.replies
        packing, group_bits = plan.order.packing, exact_log2(plan.span_groups)

        # From its lowest bit up, an index is the pixel in its group, the group, and the span.
        index = Signal(range(plan.spans * plan.order.span))
        m.d.comb += index.eq(patches.p.index)
        lane = index[: packing.pixel_bits]
        group = index[packing.pixel_bits :][:group_bits]
        its_span = index[packing.pixel_bits + group_bits :]

        # The open span has all groups before `done`, and the bytes `have` of that one.
        span = Signal(range(plan.spans))
        count = Signal(group_bits + 1)
        have = Signal(packing.size)
        done = count[:-1]
        whole = count[-1]
        fits = ~patches.p.push & (its_span == span) & (whole | (group == done))

        opening = Signal()
        with OneHot(m) as fsm:
            with fsm.state("closed"):
                m.d.comb += self.push.valid.eq(patches.valid & patches.p.push & ring.drained)
                with m.If(patches.valid & ~patches.p.push & ~ring.full):
                    m.d.comb += opening.eq(1)
                    fsm.go("open")
            with fsm.state("open"):
                with m.If(patches.valid & ~fits):
                    with m.If(whole):
                        m.d.sync += ring.head.eq(ring.head + 1)
                        fsm.go("closed")
                    # An older version of the same span may still be in the ring, so wait for that.
                    with m.Elif(ring.drained):
                        m.d.sync += ring.ahead.eq(done)
                        fsm.go("asking")
            with fsm.state("asking"):
                with m.If(self.draft.ready):
                    fsm.go("filling")
            with fsm.state("filling"):
                with m.If(whole):
                    fsm.go("open")
        filling = fsm.ongoing("filling")
        accepting = fsm.ongoing("open") & fits
        patch = patches.valid & accepting
        m.d.comb += patches.ready.eq(accepting | (self.push.valid & self.push.ready))

        # The bytes of a group that the patch brings, and those that the reply brings.
        given = Cat(
            patches.p.mask & (lane == n).replicate(PIXEL_BYTES) for n in range(packing.pixels)
        )
        word_of = {byte: n for n, word in enumerate(packing.words) for byte in word}
        replied = Cat(replies.p.word == word_of[byte] for byte in range(packing.size))
        new = patches.p.color.as_value().replicate(packing.pixels)
        old = packing.join([replies.p.data] * len(packing.words))
        m.d.comb += [
            ring.write.addr.eq(Cat(Mux(whole, group, done), ring.head[:-1])),
            ring.write.data.eq(Mux(filling, old, new)),
            ring.note.data.eq(its_span),
            ring.note.en.eq(opening),
        ]
        m.d.comb += ring.write.en.eq(Mux(patch, given, Mux(replies.valid, replied & ~have, 0)))

        group_filled = replies.valid & (replies.p.word == len(packing.words) - 1)
        group_patched = patch & ~whole & (have | given).all()
        with m.If(opening):
            m.d.sync += span.eq(its_span)
            m.d.sync += count.eq(0)
            m.d.sync += have.eq(0)
        with m.Elif(group_filled | group_patched):
            m.d.sync += count.eq(count + 1)
            m.d.sync += have.eq(0)
        with m.Elif(patch):
            m.d.sync += have.eq(have | given)
        return fsm.ongoing("asking"), filling

    def _move(self, m: Module, ring: _Ring, *, asking: Value, filling: Value) -> None:
        """Write the oldest span, or for a fill read the open one from the group ``ahead`` on.

        A fill starts only when the ring is drained, so the two never meet. The ring is read a group
        ahead of the requests. With two words to a group, and no stall::

            cycle        0      1        2     3     4     5
            state        idle   look_up  move  move  move  move
            draft        span   slot
            ring.fetch          0              1           2
            requests                     0.0   0.1   1.0   1.1     (group.word)
        """
        requests, draft, packing = self.requests, self.draft, self._plan.order.packing
        slot = Signal(range(SLOTS))
        group = Signal.like(ring.ahead)
        word = Signal(range(len(packing.words)))
        m.d.comb += [
            draft.span.eq(ring.oldest),
            draft.claim.eq(~ring.drained),
            requests.p.write.eq(~filling),
            requests.p.slot.eq(slot),
            requests.p.group.eq(Cat(group, ring.oldest)),
            requests.p.word.eq(word),
            requests.p.data.eq(Array(packing.split(ring.fetched))[requests.p.word]),
        ]
        with m.If(ring.fetch):
            m.d.sync += group.eq(ring.ahead)
            m.d.sync += ring.ahead.eq(ring.ahead + 1)

        with OneHot(m) as fsm:
            with fsm.state("idle"):
                m.d.comb += draft.valid.eq(~ring.drained | asking)
                with m.If(draft.valid & draft.ready):
                    fsm.go("look_up")
            with fsm.state("look_up"):
                m.d.comb += ring.fetch.eq(1)
                m.d.sync += slot.eq(draft.slot)
                fsm.go("move")
            with fsm.state("move"):
                m.d.comb += requests.valid.eq(1)
                with m.If(requests.ready):
                    step(m, word, len(packing.words))
                with m.If(requests.ready & (word == len(packing.words) - 1)):
                    # After the last group, `ahead` has wrapped to where the next write starts.
                    with m.If(group.all()):
                        with m.If(~filling):
                            m.d.sync += ring.tail.eq(ring.tail + 1)
                        fsm.go("idle")
                    with m.Else():
                        m.d.comb += ring.fetch.eq(1)
