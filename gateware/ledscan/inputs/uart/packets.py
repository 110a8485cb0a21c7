"""Finds Adalight frames, TPM2 frames and TPM2 commands in a stream of bytes."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...lib.logic import delay, registered
from .. import protocol
from ..packer import frame_bytes_signature

__all__ = ["PacketDecoder", "command_signature"]

_ADALIGHT_BYTES, _TPM2_BYTES, _COMMAND_BYTES = 6, 4, 7
_MATCH_LATENCY = 2


def command_signature() -> stream.Signature:
    return stream.Signature(data.StructLayout({"argument": 8, "code": 8}), always_ready=True)


class _Matcher(wiring.Component):
    """Spots a header wherever it is, ``_MATCH_LATENCY`` cycles after its last byte.

    A flag for each part match, all tracked at once, so that a false start hides no true one.

    Members
    -------
    fits
        With ``adalight`` or ``tpm2``: the header's size suits the panel.
    """

    def __init__(self, *, pixels: int, frame_bytes: int) -> None:
        self._pixels, self._frame_bytes = pixels, frame_bytes
        super().__init__(
            {
                "data": In(stream.Signature(8, always_ready=True)),
                "adalight": Out(1),
                "tpm2": Out(1),
                "fits": Out(1),
                "command": Out(command_signature()),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        byte, valid = self.data.payload, registered(m, self.data.valid, name="valid")
        before = Signal(16)
        with m.If(valid):
            m.d.sync += before.eq(Cat(byte, before))

        def sequence(name: str, *steps: Value | int | None) -> Value:
            hits = registered(
                m, Cat(1 if step is None else byte == step for step in steps), name=name
            )
            matched = Signal(len(steps) - 1, name=f"{name}_matched")
            with m.If(valid):
                m.d.sync += matched.eq(Cat(1, matched) & hits)
            return valid & matched[-1] & hits[-1]

        checksum = registered(m, before[:8] ^ before[8:] ^ protocol.ADALIGHT_SALT, name="checksum")
        adalight = sequence("adalight", *protocol.ADALIGHT, None, None, checksum)
        tpm2 = sequence("tpm2", protocol.TPM2_START, protocol.TPM2_DATA, None, None)
        head = protocol.TPM2_START, protocol.TPM2_COMMAND, 0, 2
        command = sequence("command", *head, None, None, protocol.TPM2_END)

        # A count of any larger size is taken, as LedFx's is. A huge panel's count has wrapped.
        least = self._pixels - 1 if self._pixels < 1 << 16 else 0
        enough = registered(m, before >= least, name="enough")
        exact = registered(m, Cat(byte, before[:8]) == self._frame_bytes, name="exact")
        m.d.sync += [
            self.adalight.eq(adalight),
            self.tpm2.eq(tpm2),
            self.fits.eq(adalight & enough | tpm2 & exact),
            self.command.valid.eq(command),
        ]
        with m.If(valid):
            m.d.sync += self.command.payload.eq(before)
        return m


class PacketDecoder(wiring.Component):
    """Passes on frames of ``frame_bytes`` bytes, and commands.

    Adalight has no end mark, so a frame's last byte is held back until what follows shows that the
    frame did not borrow bytes from the next header. Without that byte, a frame is never shown.

    Parameters
    ----------
    pause_cycles
        A silence that separates two packets. A header after one ends any frame before it.
    timeout_cycles
        The silence after which a part frame is given up, as it is after an ``error``.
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
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.matcher = matcher = _Matcher(
            pixels=self._pixels, frame_bytes=self._frame_bytes
        )
        wiring.connect(m, wiring.flipped(self.data), matcher.data)
        frame = self.frame

        silence = Signal(range(self._silences[1] + 1))
        m.d.sync += silence.eq(silence + 1)
        with m.If(self.data.valid):
            m.d.sync += silence.eq(0)
        quiet = ~self.data.valid & ~registered(m, self.data.valid, name="was_valid")
        pause, timeout = (
            registered(m, registered(m, silence == cycles, name="reached") & quiet, name="silent")
            for cycles in self._silences
        )
        give_up = registered(m, timeout | self.error, name="give_up")
        valid = delay(m, self.data.valid, _MATCH_LATENCY + 1, name="valid")
        byte = self.data.payload

        # Bit n: n bytes have passed since a pause or the end of a frame.
        since = Signal(_COMMAND_BYTES)
        kinds = Cat(matcher.adalight, matcher.tpm2, matcher.command.valid)
        ends = Cat(since[n - 1] for n in (_ADALIGHT_BYTES, _TPM2_BYTES, _COMMAND_BYTES))
        aligned = registered(m, (kinds & ends).any(), name="aligned")
        header = registered(m, matcher.fits | matcher.command.valid, name="header")
        fits = registered(m, matcher.fits, name="fits")
        misfit = registered(m, kinds[:2].any() & ~matcher.fits, name="misfit")
        end_mark = registered(m, byte == protocol.TPM2_END, name="end_mark")
        count = Signal(range(self._frame_bytes))
        last = registered(m, count == self._frame_bytes - 1, name="last")
        is_tpm2 = registered(m, matcher.tpm2, name="is_tpm2")
        was_tpm2, has_end_mark = registered(m, is_tpm2, name="was_tpm2"), Signal()
        suspect = Signal()  # a header lies within the frame

        # Events are several cycles apart, so what to do is decided in one and done in the next.
        payload, marking, holding = Signal(), Signal(), Signal()
        idle = registered(m, ~(payload | marking | holding), name="idle", init=1)
        cut = payload & header & aligned | marking & valid & ~end_mark | holding & header
        over = holding & (pause | valid & since[-1]) | ~idle & give_up
        obey = registered(m, header & idle | header & cut, name="obey")
        close = registered(m, cut | over, name="close")
        whole = registered(m, holding & Mux(header, aligned, pause | ~suspect), name="whole")
        take = registered(m, payload & valid & ~(header & aligned), name="take")
        marked = registered(m, marking & valid & end_mark, name="marked")
        start = obey & registered(m, fits, name="did_fit")
        m.d.comb += self.command.payload.eq(matcher.command.payload)
        m.d.sync += [
            frame.start.eq(start),
            frame.valid.eq(take & ~last | close & whole),
            frame.end.eq(close | misfit & idle),
            self.command.valid.eq(obey & ~start),
            suspect.eq(suspect | payload & (header | misfit & ~is_tpm2)),
        ]
        with m.If(valid | pause):
            m.d.sync += since.eq(Mux(pause, 1, since << 1))
        with m.If(take):
            m.d.sync += [frame.byte.eq(byte), count.eq(count + 1)]
        with m.If(take & last | marked):
            to_mark = payload & has_end_mark
            m.d.sync += [payload.eq(0), marking.eq(to_mark), holding.eq(~to_mark), since.eq(1)]
        with m.If(close):
            m.d.sync += [payload.eq(0), marking.eq(0), holding.eq(0)]
        with m.If(start):
            m.d.sync += has_end_mark.eq(was_tpm2)
        with m.If(frame.start):
            m.d.sync += [payload.eq(1), count.eq(0), suspect.eq(0), since.eq(0)]
        return m
