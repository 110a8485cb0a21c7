"""Finds Adalight frames in a stream of bytes."""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..logic import registered
from .packer import frame_bytes_signature

__all__ = ["AdalightDecoder"]


class AdalightDecoder(wiring.Component):
    """Passes on ``frame_bytes`` bytes after each header, whatever count the header gives.

    A part frame is given up after an ``error`` or ``timeout_cycles`` of silence.
    """

    def __init__(self, *, frame_bytes: int, timeout_cycles: int) -> None:
        self._frame_bytes = frame_bytes
        self._timeout_cycles = timeout_cycles
        super().__init__(
            {
                "data": In(stream.Signature(8, always_ready=True)),
                "error": In(1),
                "frame": Out(frame_bytes_signature()),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        valid, byte = self.data.valid, self.data.payload

        silence = Signal(range(self._timeout_cycles + 1))
        give_up = registered(m, (silence == self._timeout_cycles) | self.error, name="give_up")
        m.d.sync += silence.eq(silence + 1)
        with m.If(valid):
            m.d.sync += silence.eq(0)

        checksum = Signal(8)
        count = Signal(range(self._frame_bytes))
        last = registered(m, count == self._frame_bytes - 1, name="last")
        m.d.comb += self.frame.byte.eq(byte)
        m.d.sync += [self.frame.start.eq(0), self.frame.valid.eq(0)]

        def expect(match: Any, then: str) -> None:
            with m.If(valid & match):
                m.next = then
            with m.Elif(valid & (byte == ord("A"))):
                m.next = "d"
            with m.Elif(valid | give_up):
                m.next = "A"

        with m.FSM():
            for letter, then in (("A", "d"), ("d", "a"), ("a", "high")):
                with m.State(letter):
                    m.d.sync += [checksum.eq(0x55), count.eq(0)]
                    expect(byte == ord(letter), then)
            for state, then in (("high", "low"), ("low", "check")):
                with m.State(state):
                    with m.If(valid):
                        m.d.sync += checksum.eq(checksum ^ byte)
                    expect(1, then)
            with m.State("check"):
                m.d.sync += self.frame.start.eq(valid)
                expect(byte == checksum, "pixels")
            with m.State("pixels"):
                with m.If(valid):
                    m.d.sync += [self.frame.valid.eq(1), count.eq(count + 1)]
                with m.If(valid & last | ~valid & give_up):
                    m.next = "A"
        return m
