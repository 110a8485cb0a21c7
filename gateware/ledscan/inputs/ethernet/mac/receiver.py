"""Writes each frame from the PHY into a ring, with what only a look at every byte can tell.

The ring is made of pages. A frame starts on a new page, behind two 16-bit words, high byte first:
:data:`RECORD`, and the ones' complement sum of the IP packet that the frame would hold. It takes
``size // PAGE_BYTES + 1`` pages.
"""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ....lib.logic import delay, registered
from ..protocol import Link
from . import fcs

__all__ = ["HEAD_BYTES", "PAGES", "PAGE_BYTES", "RECORD", "RING_BYTES", "Receiver"]

RING_BYTES, PAGE_BYTES, HEAD_BYTES = 8192, 64, 4
PAGES = RING_BYTES // PAGE_BYTES
# `size` includes the head and the FCS, and stops at 1,536. `bad`: the FCS is wrong, or the PHY
# reported an error. `gap`: frames may be missing before this one.
RECORD = data.StructLayout({"size": 11, "bad": 1, "gap": 1})

_START_OF_FRAME = 0xD5
_IP_START, _IP_LENGTH_END = 14, 17


class Receiver(wiring.Component):
    """A frame that finds no room is left out whole.

    Members
    -------
    ctl, data
        RGMII, with the rising edge's sample in the low half.
    write
        To the ring, by bytes.
    filled, freed
        The page after the last whole frame, and the first page that is still being read.
    lost
        Changes with each frame that found no room.
    """

    def __init__(self) -> None:
        write = data.StructLayout({"en": 1, "addr": range(RING_BYTES), "data": 8})
        super().__init__(
            {
                "ctl": In(2),
                "data": In(8),
                "write": Out(write),
                "filled": Out(range(PAGES)),
                "freed": In(range(PAGES)),
                "lost": Out(1),
                "link": Out(2),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        ctl, early = registered(m, self.ctl, name="ctl"), registered(m, self.data, name="early")
        byte = registered(m, early, name="byte")
        starts = registered(m, ctl[0] & (early == _START_OF_FRAME), name="starts")

        # `live` is high while `byte` is the frame's. A bit then passes through `closing`.
        live, idle, closing = Signal(), Signal(init=1), Signal(7)
        was_live = registered(m, live, name="was_live")
        m.d.sync += [
            live.eq(ctl[0] & (live | starts & idle)),
            closing.eq(Cat(was_live & ~live, closing)),
            idle.eq(idle & ~live | closing[-1]),
        ]
        bad = self._check(m, byte, live, ctl[0] & ~ctl[1])
        sum_byte, sum_is_low = self._add_up(m, byte, live, was_live)
        link_fell = self._watch_link(m, ctl, early, closing[-1] & ~bad)

        record, page = Signal(RECORD, init={"size": HEAD_BYTES}), Signal.like(self.filled)
        following = registered(m, (page + 1)[: len(page)], name="following", init=1)
        full = registered(m, following == self.freed, name="full")
        spilled = Signal()
        storing = live & ~spilled & ~record.size[-2:].all()
        place = record.size[: PAGE_BYTES.bit_length() - 1]
        page_ends = registered(m, storing & (place == PAGE_BYTES - 2), name="page_ends")
        m.d.sync += [spilled.eq(~idle & (spilled | full)), record.bad.eq(bad)]
        with m.If(storing):
            m.d.sync += record.size.eq(record.size + 1)
            with m.If(page_ends):
                m.d.sync += page.eq(following)

        head = Cat(record, 0, 0, 0)
        writes_sum = registered(m, closing[3] | closing[4], name="writes_sum")
        head_byte = Mux(writes_sum, sum_byte, Mux(closing[2], head[8:], head[:8]))
        head_place = Cat(Mux(writes_sum, sum_is_low, closing[3]), writes_sum, 0, 0, 0, 0)
        m.d.sync += [
            self.write.en.eq(storing | closing[2] | closing[3] | writes_sum),
            self.write.addr.eq(Mux(live, Cat(place, page), Cat(head_place, self.filled))),
            self.write.data.eq(Mux(live, byte, head_byte)),
        ]
        with m.If(closing[-1]):
            m.d.sync += [record.size.eq(HEAD_BYTES), record.gap.eq(spilled)]
            with m.If(spilled):
                m.d.sync += [page.eq(self.filled), self.lost.eq(~self.lost)]
            with m.Else():
                m.d.sync += [page.eq(following), self.filled.eq(following)]
        # A frame that the loss cut short must be closed first, since that clears the flag.
        with m.If(delay(m, link_fell, len(closing), name="link_fell")):
            m.d.sync += record.gap.eq(1)
        return m

    def _check(self, m: Module, byte: Value, live: Value, error: Value) -> Signal:
        """Whether the frame was damaged, from the second cycle after it until the next starts."""
        crc, flagged, bad = Signal(32, init=fcs.START), Signal(), Signal()
        m.d.sync += crc.eq(Mux(live, fcs.advance(crc, crc[:8] ^ byte), fcs.START))
        right = Cat(crc[low : low + 16] == fcs.RESIDUE >> low & 0xFFFF for low in (0, 16))
        halves = registered(m, right, name="halves")
        counted = registered(m, live, name="counted")
        with m.If(registered(m, counted, name="compared")):
            m.d.sync += bad.eq(~halves.all() | flagged)
        m.d.sync += flagged.eq(live & registered(m, error, name="error") | counted & flagged)
        return bad

    def _add_up(self, m: Module, byte: Value, live: Value, was_live: Value) -> tuple[Value, Value]:
        """The sum of the IP packet, whose two bytes take turns, and whose turn it is.

        They pass through one adder, and each takes the other's carry, as the checksum requires.
        """
        # Bit n is high while `byte` is byte n + 1 of the frame.
        passing = Signal(_IP_LENGTH_END)
        m.d.sync += passing.eq(Mux(live, Cat(~was_live, passing), 0))
        left, adding = Signal(11), Signal()
        length_high = registered(m, byte[:3], name="length_high")
        with m.If(~adding):
            m.d.sync += left.eq(0)
        with m.Elif(passing[_IP_LENGTH_END - 1]):
            m.d.sync += left.eq(Cat(byte, length_high))
        with m.Else():
            m.d.sync += left.eq(left - 1)
        # The length comes four bytes into the packet, and `last` takes a cycle.
        last = registered(m, left == 6, name="last")
        m.d.sync += adding.eq(live & (passing[_IP_START - 2] | adding & ~last))

        addend = registered(m, Mux(adding, byte, 0), name="addend")
        newer, older, carry, is_low = Signal(8), Signal(8), Signal(), Signal()
        m.d.sync += [
            Cat(newer, carry).eq((Cat(1, older) + Cat(carry, addend))[1:]),
            older.eq(newer),
            is_low.eq(~is_low),
        ]
        with m.If(passing[0]):
            m.d.sync += Cat(newer, older, carry, is_low).eq(0)
        return newer, is_low

    def _watch_link(self, m: Module, ctl: Value, early: Value, sound_frame: Value) -> Value:
        """Follow the status that the PHY gives between frames. Returns a pulse for a lost link.

        Giving it is optional, so a sound frame also proves the link, until the status changes.
        """
        status, proven = Signal(3), Signal()
        with m.If(ctl == 0):
            m.d.sync += status.eq(early[:3])
        up, speed = status[0], status[1:]
        changed = registered(m, registered(m, status, name="before") != status, name="changed")
        m.d.sync += [
            proven.eq((proven | sound_frame) & ~changed),
            self.link.eq(Mux(proven, Link.GIGABIT, Mux(up, speed + Link.MBIT_10, Link.DOWN))),
        ]
        gigabit = self.link == Link.GIGABIT
        return registered(m, registered(m, gigabit, name="was_gigabit") & ~gigabit, name="fell")
