"""Spots the headers of Adalight and TPM2 frames, and whole TPM2 commands."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...lib.logic import registered
from .. import protocol
from ..settings import COMMAND

__all__ = ["HEADER_BYTES", "HeaderMatcher"]

HEADER_BYTES = {"adalight": 6, "tpm2": 4, "command": 7}


def _at_least(value: Value, least: int) -> Value:
    """``value >= least`` as gates, where the operator would take a carry cell for each bit."""
    result: Value = Const(1)
    for place, bit in enumerate(value):
        result = bit & result if least >> place & 1 else bit | result
    return result


class HeaderMatcher(wiring.Component):
    """Says which header, if any, ends with the latest byte. The outputs hold until the next.

    Every part match has a flag and all are tracked at once, so a false start hides no true one.

    Members
    -------
    data
        The payload must be there a cycle before ``valid``.
    fits
        A frame's header, whose size suits the panel.
    trailer
        With ``fits``: the bytes that will follow the pixels.
    end_mark
        The byte is the one that ends a TPM2 packet.
    request
        With ``kind.command``: what it asks for.
    """

    def __init__(self, *, pixels: int, frame_bytes: int) -> None:
        self._pixels, self._frame_bytes = pixels, frame_bytes
        super().__init__(
            {
                "data": In(stream.Signature(8, always_ready=True)),
                "kind": Out(data.StructLayout(dict.fromkeys(HEADER_BYTES, 1))),
                "fits": Out(1),
                "trailer": Out(range(max(protocol.ADALIGHT_TRAILERS.values()) + 1)),
                "end_mark": Out(1),
                "request": Out(COMMAND),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        byte, valid = self.data.payload, self.data.valid
        before = Signal(16)

        def sequence(name: str, *steps: Value | int | None) -> Value:
            hits = registered(
                m, Cat(1 if step is None else byte == step for step in steps), name=name
            )
            matched = Signal(len(steps) - 1, name=f"{name}_matched")
            with m.If(valid):
                m.d.sync += matched.eq(Cat(1, matched) & hits)
            return matched[-1] & hits[-1]

        checksum = before[:8] ^ before[8:] ^ protocol.ADALIGHT_SALT
        forms = {
            trailer: sequence(word.decode(), *word, None, None, checksum)
            for word, trailer in protocol.ADALIGHT_TRAILERS.items()
        }
        adalight = Cat(forms.values()).any()
        tpm2 = sequence("tpm2", protocol.TPM2_START, protocol.TPM2_DATA, None, None)
        head = protocol.TPM2_START, protocol.TPM2_COMMAND, 0, 2
        command = sequence("command", *head, None, None, protocol.TPM2_END)
        trailer = tpm2
        for count, found in forms.items():
            trailer |= Mux(found, count, 0)

        # A count of any larger size is taken, as LedFx's is. A huge panel's count has wrapped.
        least = self._pixels - 1 if self._pixels < 1 << 16 else 0
        enough = registered(m, _at_least(before, least), name="enough")
        exact = registered(m, Cat(byte, before[:8]) == self._frame_bytes, name="exact")
        with m.If(valid):
            m.d.sync += [
                self.kind.adalight.eq(adalight),
                self.kind.tpm2.eq(tpm2),
                self.kind.command.eq(command),
                self.fits.eq(adalight & enough | tpm2 & exact),
                self.trailer.eq(trailer),
            ]
        m.d.sync += self.end_mark.eq(byte == protocol.TPM2_END)
        # A command's end mark is left out, which keeps its code and argument in place.
        with m.If(valid & ~command):
            m.d.sync += before.eq(Cat(byte, before))
        m.d.comb += self.request.eq(before)
        return m
