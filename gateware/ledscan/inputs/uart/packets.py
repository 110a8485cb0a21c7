"""Finds frames and commands in a stream of bytes, and notices the bytes that are neither."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...lib.logic import registered
from ..packer import frame_bytes_signature
from ..settings import command_signature
from .headers import HEADER_BYTES, HeaderMatcher

__all__ = ["PacketDecoder"]

_LONGEST_HEADER = max(HEADER_BYTES.values())


class PacketDecoder(wiring.Component):
    """Passes on frames of ``frame_bytes`` bytes, and commands.

    A frame is a header, pixels and, in some protocols, a trailer. Its last pixel byte is held back
    until what follows shows that the frame did not borrow bytes from the next header. That byte
    then comes together with ``frame.end``; without it, a frame is never shown.

    Parameters
    ----------
    pause_cycles
        A silence that separates two packets. A header after one ends any frame before it.
    timeout_cycles
        The silence after which a part frame is given up, as it is after an ``error``.

    Members
    -------
    strays
        Bytes that belong to no packet have come: ``ever``, and ``lately``, which is since the last
        frame of full length.
    """

    def __init__(
        self, *, pixels: int, frame_bytes: int, pause_cycles: int, timeout_cycles: int
    ) -> None:
        self._pixels, self._frame_bytes = pixels, frame_bytes
        self._silences = pause_cycles, max(timeout_cycles, pause_cycles + 8)
        super().__init__(
            {
                "data": In(stream.Signature(8, always_ready=True)),
                "error": In(1),
                "frame": Out(frame_bytes_signature()),
                "command": Out(command_signature()),
                "strays": Out(data.StructLayout({"ever": 1, "lately": 1})),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.matcher = matcher = HeaderMatcher(
            pixels=self._pixels, frame_bytes=self._frame_bytes
        )
        wiring.connect(m, wiring.flipped(self.data), matcher.data)
        frame, kind = self.frame, matcher.kind
        matched = registered(m, self.data.valid, name="matched")
        valid = registered(m, matched, name="valid")
        pause, give_up = self._time_silences(m, self.data.valid | matched)

        # Bit n: exactly n bytes have come since a pause; more than n since the last packet.
        since_pause, since_packet = Signal(_LONGEST_HEADER), Signal(_LONGEST_HEADER)

        def header_start(name: str, history: Value, offset: int) -> Value:
            hits = Cat(kind[key] & history[size - offset] for key, size in HEADER_BYTES.items())
            return registered(m, hits.any(), name=name)

        after_pause = header_start("after_pause", since_pause, 1)
        after_packet = header_start("after_packet", since_packet, 2)
        after_strays = header_start("after_strays", since_packet, 1)
        header = registered(m, matched & (matcher.fits | kind.command), name="header")
        misfit = registered(m, matched & (kind.adalight | kind.tpm2) & ~matcher.fits, name="misfit")
        no_header = valid & since_packet[-1]

        count, trailer = Signal(range(self._frame_bytes)), Signal.like(matcher.trailer)
        last = registered(m, count == self._frame_bytes - 1, name="last")
        has_end_mark = Signal()
        suspect = Signal()  # a header lies within the frame, which may be the halves of two

        # Events are several cycles apart, so what to do is decided in one and done in the next.
        in_pixels, in_trailer, holding = Signal(), Signal(), Signal()
        idle = ~(in_pixels | in_trailer | holding)
        bad_trailer = in_trailer & Mux(has_end_mark, valid & ~matcher.end_mark, header)
        cut = header & (after_pause | ~in_pixels & ~in_trailer) | bad_trailer
        over = holding & (pause | no_header) | give_up
        sound = Mux(header, after_packet & ~(suspect & after_strays), pause | ~suspect)
        obey = registered(m, header & cut, name="obey")
        close = registered(m, ~idle & (cut | over), name="close")
        whole = registered(m, holding & sound, name="whole")
        take = registered(m, in_pixels & valid & ~(header & after_pause), name="take")
        skip = registered(m, in_trailer & valid, name="skip")
        stray = registered(m, header & after_strays | no_header | self.error, name="stray")

        m.d.comb += self.command.payload.eq(matcher.request)
        m.d.sync += [
            frame.start.eq(obey & matcher.fits),
            frame.valid.eq(take & ~last | close & whole),
            frame.end.eq(close | misfit & idle),
            self.command.valid.eq(obey & kind.command),
            suspect.eq(suspect | in_pixels & (header | misfit & kind.adalight)),
        ]
        with m.If(valid | pause):
            m.d.sync += since_pause.eq(Mux(pause, 1, since_pause << 1))
        with m.If(take | skip | obey):
            m.d.sync += since_packet.eq(0)
        with m.Elif(valid):
            m.d.sync += since_packet.eq(Cat(1, since_packet))

        with m.If(take):
            m.d.sync += [frame.byte.eq(self.data.payload), count.eq(count + 1)]
        with m.If(take & last):
            m.d.sync += [in_pixels.eq(0), in_trailer.eq(trailer != 0), holding.eq(trailer == 0)]
            m.d.sync += self.strays.lately.eq(0)
        with m.If(skip):
            m.d.sync += [trailer.eq(trailer - 1), in_trailer.eq(trailer != 1)]
            m.d.sync += holding.eq(trailer == 1)
        with m.If(close):
            m.d.sync += [in_pixels.eq(0), in_trailer.eq(0), holding.eq(0)]
        with m.If(frame.start):
            m.d.sync += [in_pixels.eq(1), count.eq(0), suspect.eq(0)]
            m.d.sync += [trailer.eq(matcher.trailer), has_end_mark.eq(kind.tpm2)]
        with m.If(stray):
            m.d.sync += [self.strays.ever.eq(1), self.strays.lately.eq(1)]
        return m

    def _time_silences(self, m: Module, active: Value) -> tuple[Value, Value]:
        """A pulse for a pause, and one to give a frame up. Neither comes just after a byte."""
        silence = Signal(range(self._silences[1] + 1))
        m.d.sync += silence.eq(silence + 1)
        with m.If(self.data.valid):
            m.d.sync += silence.eq(0)
        pause, timeout = (
            registered(m, silence == cycles, name="reached") & ~active for cycles in self._silences
        )
        give_up = registered(m, timeout | self.error, name="give_up")
        return registered(m, pause, name="pause"), give_up
