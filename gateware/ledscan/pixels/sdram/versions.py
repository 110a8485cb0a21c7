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
from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, enum, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...lib.logic import registered
from .controller import BLACK, SLOTS

__all__ = ["Versions", "draft_signature", "shown_signature"]

_FRAMES = 3


class _Start(enum.Flag, shape=2):  # type: ignore[call-arg]
    """What the draft starts from. Pushes lead from ``RESET`` to ``NEWEST``.

    The black states have a bit each, so that they need no decoding.
    """

    NEWEST = 0  # the newest frame
    RESET = 1  # black, and the other two frames become black as well
    AFTER_PATTERN = 2  # black, because the newest frame is the bring-up pattern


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
        read = table.read_port(transparent_for=[write])
        second = table.read_port()

        # The column of each frame.
        shown = Signal(range(_FRAMES))
        newest = Signal(range(_FRAMES))
        draft = Signal(range(_FRAMES), init=1)
        m.d.comb += [
            second.en.eq(self.shown.en),
            second.addr.eq(self.shown.span),
            self.shown.slot.eq(second.data[shown]),
        ]

        # A row is read in one cycle, and written back with the draft's new slot in the next. The
        # copy has every cycle in which the writer does not ask:
        #
        #     cycle        0        1         2          3
        #     read         copy 4   claim 2   copy 5
        #     write                 copy 4    claim 2    copy 5
        #     draft.slot                      of span 2
        start = Signal(_Start, init=_Start.RESET)
        copied = Signal(range(self._spans + 1))
        all_copied = copied == self._spans
        asked = self.draft.valid & self.draft.ready
        copy = ~asked & ~all_copied
        m.d.comb += self.draft.ready.eq(self.draft.span < copied)
        m.d.comb += read.addr.eq(Mux(asked, self.draft.span, copied))
        m.d.sync += copied.eq(copied + copy)
        m.d.sync += write.addr.eq(read.addr)
        copying = registered(m, copy, name="copying")
        claiming = registered(m, asked & self.draft.claim, name="claiming")

        clearing = (start & _Start.RESET).as_value().any()
        after_pattern = (start & _Start.AFTER_PATTERN).as_value().any()
        unused = _unused_slot(read.data[shown], read.data[newest])
        inherited = Mux(after_pattern, BLACK, read.data[newest])
        drafted = Mux(copying, inherited, unused)
        m.d.comb += self.draft.slot.eq(Mux(claiming, unused, read.data[draft]))
        m.d.comb += write.en.eq(copying | claiming)
        for column in range(_FRAMES):
            slot = Mux(draft == column, drafted, read.data[column])
            m.d.comb += write.data[column].eq(Mux(copying & clearing, BLACK, slot))

        # An upload starts when `busy` answers `update`. Once offered, it outlasts `release`.
        waiting = newest != shown
        take = self.update & self.busy
        m.d.sync += self.update.eq(waiting & ~self.busy & (self.release | self.update))
        m.d.sync += self.taken.eq(take)
        with m.If(take):
            m.d.sync += shown.eq(newest)

        # The first push counts as a change, so that it can show a black picture.
        changed = Signal(init=1)
        with m.If(claiming):
            m.d.sync += changed.eq(1)

        # The columns are renamed only between two copies, and not while an upload takes one.
        m.d.comb += self.push.ready.eq(~changed | (all_copied & ~copying & ~take))
        m.d.sync += self.dropped.eq(0)
        following = Mux(clearing & self._pattern, _Start.AFTER_PATTERN, _Start.NEWEST)
        with m.If(self.push.valid & self.push.ready & changed):
            m.d.sync += [
                newest.eq(draft),
                draft.eq(~(shown ^ draft)),  # of 0, 1 and 2, the one that is neither
                copied.eq(0),
                changed.eq(0),
                start.eq(following),
                self.dropped.eq(waiting),
            ]
        return m


def _unused_slot(*used: Value) -> Value:
    """The first of the slots 1, 2 and 3 that neither of two frames uses."""

    def is_used(number: int) -> Value:
        return Cat(slot == number for slot in used).any()

    return Mux(is_used(1), Mux(is_used(2), 3, 2), 1)
