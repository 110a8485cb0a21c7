"""Answers the host's commands."""

from amaranth.build import Platform
from amaranth.hdl import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...lib.logic import OneHot, registered
from ...selftest.tester import tester_signature
from .. import protocol
from ..protocol import Request
from ..settings import command_signature
from .counters import FrameCounters

__all__ = ["Replier"]

# A reply's bytes are numbered so that the upper two bits of the number name a part of it.
_END, _HEAD, _STATE, _COUNTERS = range(4)
_FIRST = 8 * _STATE - len(protocol.REPLY_HEAD) - 2


class Replier(wiring.Component):
    """Runs the test that a command names, passes its samples on, and ends with the status.

    A command that comes while another is being answered is ignored.

    Parameters
    ----------
    tests
        The requests that start a test, with the tester's number for each.
    spare_block
        Whether a block RAM is free to hold the frame counters.

    Members
    -------
    shown, dropped
        Each is high for a cycle to count a frame.
    """

    def __init__(self, *, fingerprint: int, tests: dict[Request, int], spare_block: bool) -> None:
        self._fingerprint, self._tests, self._spare_block = fingerprint, tests, spare_block
        super().__init__(
            {
                "command": In(command_signature()),
                "tester": Out(tester_signature()),
                "state": In(data.StructLayout({"flags": 8, "brightness": 8, "errors": 8})),
                "shown": In(1),
                "dropped": In(1),
                "bytes": Out(stream.Signature(8)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        tester, out = self.tester, self.bytes
        request = Signal.like(self.command.payload)
        samples = Signal()  # rather than the status
        sending = Signal()

        # A byte takes 35 cycles or more to send, so all that follows from `at` has settled.
        at = Signal(5, init=_FIRST)
        place, part = at[:3], at[3:]
        last = part == _END
        sent = registered(m, out.valid & out.ready, name="sent")
        with m.If(sent):
            m.d.sync += at.eq(Mux(last, _FIRST, at + 1))

        m.submodules.counters = counters = FrameCounters(in_block=self._spare_block)
        counting = registered(m, ~samples & (part == _COUNTERS), name="counting")
        passing = registered(m, samples & (part >= _STATE), name="passing")
        # A frame takes longer than a counter takes to send, so one event at most must wait.
        m.d.comb += [
            counters.events.eq(Cat(self.shown, self.dropped)),
            counters.hold.eq(Cat(counting & ~place[2], counting & place[2])),
        ]
        fixed = self._fixed_byte(
            m, at, Mux(samples, protocol.SAMPLES, request.code), request.argument
        )
        with m.If(passing):
            m.d.sync += out.payload.eq(tester.samples.payload)
        with m.Elif(~counting):
            m.d.sync += out.payload.eq(fixed)
        with m.Elif(counters.place == place):
            m.d.sync += out.payload.eq(counters.byte)
        m.d.sync += [
            out.valid.eq(sending & (~passing | tester.samples.valid)),
            tester.samples.ready.eq(sent & passing),
        ]

        is_test = Cat(request.code == code for code in self._tests).any()
        for code, number in self._tests.items():
            with m.If(request.code == code):
                m.d.sync += tester.start.payload.eq(number)
        with OneHot(m) as fsm:
            with fsm.state("idle"):
                with m.If(self.command.valid):
                    m.d.sync += request.eq(self.command.payload)
                    fsm.go("decode")
            with fsm.state("decode"):
                with m.If(request.code == Request.BRIGHTNESS):
                    fsm.go("idle")
                with m.Else():
                    m.d.sync += tester.start.valid.eq(is_test)
                    fsm.go("start")
            with fsm.state("start"):
                with m.If(~tester.start.valid | tester.start.ready):
                    m.d.sync += tester.start.valid.eq(0)
                    fsm.go("wait")
            with fsm.state("wait"):
                with m.If(tester.samples.valid | tester.start.ready):
                    m.d.sync += [samples.eq(tester.samples.valid), sending.eq(1)]
                    fsm.go("send")
            with fsm.state("send"):
                with m.If(sent & last):
                    m.d.sync += sending.eq(0)
                    with m.If(samples):
                        fsm.go("wait")
                    with m.Else():
                        fsm.go("idle")
        return m

    def _fixed_byte(self, m: Module, at: Value, code: Value, argument: Value) -> Value:
        """Byte ``at`` of a status, a cycle later, unless it is a counter's."""
        state = self.state
        framing = [protocol.TPM2_END, protocol.TPM2_END, *protocol.REPLY_HEAD, code, argument]
        body = [protocol.VERSION, state.flags, state.brightness, state.errors]
        body += self._fingerprint.to_bytes(4, "big")
        byte = Signal(8)
        m.d.sync += byte.eq(Array([*framing, *body])[Cat(at[:3], at[4])])
        return byte
