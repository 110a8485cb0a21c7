"""Which slot of the SDRAM holds each span of each frame.

There are three frames: the one *shown*, the *newest* that was pushed, and the *draft* that takes
patches. A table has a column for each, with the slot of each span. A span that a frame leaves out
stays in the slot where the frame before had it, so no pixel is ever copied for it::

    span    shown  newest  draft
    0         1      2       3      written for every frame
    1         2      2       2      left alone lately
    2         0      0       1      black, until the draft is pushed

A push only renames the columns. The new draft's column is then copied from the newest's, a span in
each cycle, which keeps well ahead of a frame that comes in order.
"""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...lib.logic import registered
from .controller import BLACK, SLOTS

__all__ = ["Versions", "draft_signature", "shown_signature"]

_FRAMES = 3


def draft_signature(spans: int) -> wiring.Signature:
    """``slot`` is the draft's slot of ``span``, in the cycle after ``valid`` and ``ready``.

    With ``claim``, the span first moves to a slot that the other two frames do not use.
    """
    return wiring.Signature(
        {
            "valid": Out(1),
            "ready": In(1),
            "span": Out(range(spans)),
            "claim": Out(1),
            "slot": In(range(SLOTS)),
        }
    )


def shown_signature(spans: int) -> wiring.Signature:
    """``slot`` is the shown frame's slot of ``span``, from the cycle after ``en``."""
    return wiring.Signature({"en": Out(1), "span": Out(range(spans)), "slot": In(range(SLOTS))})


class Versions(wiring.Component):
    """After reset, every span of every frame is black.

    With ``pattern``, the first frame is the bring-up pattern, and the next starts from black again.

    Members
    -------
    push
        The draft is complete. If it is no different from the newest frame, nothing happens.
    release, update, busy
        As on the frame store. An upload shows the frame that is the newest when it starts.
    taken, dropped
        For each pushed frame, one of them is high for a cycle: when its upload starts, or when a
        newer frame takes its place.
    """

    def __init__(self, spans: int, *, pattern: bool) -> None:
        self._spans, self._pattern = spans, pattern
        super().__init__(
            {
                "draft": In(draft_signature(spans)),
                "shown": In(shown_signature(spans)),
                "push": In(stream.Signature(0)),
                "release": In(1, init=1),
                "update": Out(1),
                "busy": In(1),
                "taken": Out(1),
                "dropped": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        row = data.ArrayLayout(range(SLOTS), _FRAMES)
        m.submodules.table = table = memory.Memory(shape=row, depth=self._spans, init=[])
        write = table.write_port()
        read, second = table.read_port(transparent_for=[write]), table.read_port()
        shown, newest, draft = Signal(2), Signal(2), Signal(2, init=1)
        m.d.comb += [
            second.en.eq(self.shown.en),
            second.addr.eq(self.shown.span),
            self.shown.slot.eq(second.data[shown]),
        ]

        # A row is read in one cycle, and written back with the draft's new slot in the next.
        copied, clearing = Signal(range(self._spans + 1)), Signal(init=1)
        after_pattern = Signal()
        asked, all_copied = self.draft.valid & self.draft.ready, copied == self._spans
        copy = ~asked & ~all_copied
        m.d.comb += [
            self.draft.ready.eq(self.draft.span < copied),
            read.addr.eq(Mux(asked, self.draft.span, copied)),
        ]
        m.d.sync += [copied.eq(copied + copy), write.addr.eq(read.addr)]
        copying = registered(m, copy, name="copying")
        claiming = registered(m, asked & self.draft.claim, name="claiming")

        kept = [read.data[shown], read.data[newest]]
        taken = [Cat(slot == number for slot in kept).any() for number in (1, 2)]
        unused = Mux(taken[0], Mux(taken[1], 3, 2), 1)
        m.d.comb += [
            self.draft.slot.eq(Mux(claiming, unused, read.data[draft])),
            write.en.eq(copying | claiming),
        ]
        inherited = Mux(after_pattern, BLACK, kept[1])
        for frame in range(_FRAMES):
            slot = Mux(draft == frame, Mux(copying, inherited, unused), read.data[frame])
            m.d.comb += write.data[frame].eq(Mux(copying & clearing, BLACK, slot))

        # The first push counts as a change, so that it can show a black picture.
        changed, take = Signal(init=1), self.update & self.busy
        m.d.comb += self.push.ready.eq(~changed | all_copied & ~copying & ~take)
        m.d.sync += self.update.eq((newest != shown) & ~self.busy & (self.release | self.update))
        m.d.sync += [self.taken.eq(take), self.dropped.eq(0)]
        with m.If(claiming):
            m.d.sync += changed.eq(1)
        with m.If(take):
            m.d.sync += shown.eq(newest)
        with m.If(self.push.valid & self.push.ready & changed):
            m.d.sync += [
                newest.eq(draft),
                draft.eq(~(shown ^ draft)),  # of 0, 1 and 2, the one that is neither
                copied.eq(0),
                changed.eq(0),
                clearing.eq(0),
                after_pattern.eq(clearing & self._pattern),
                self.dropped.eq(newest != shown),
            ]
        return m
