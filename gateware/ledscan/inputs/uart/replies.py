"""Answers the host's commands."""

from functools import reduce
from operator import or_

from amaranth.build import Platform
from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...lib.logic import OneHot, count_events, registered
from ...selftest.tester import tester_signature
from .. import protocol
from ..protocol import Request
from .packets import command_signature

__all__ = ["Replier"]


class Replier(wiring.Component):
    """Runs the test that a command names, passes its samples on, and ends with the status.

    A command that comes while another is being answered is ignored.

    Parameters
    ----------
    tests
        The requests that start a test, with the tester's number for each.

    Members
    -------
    shown, dropped
        Each is high for a cycle to count a frame.
    """

    def __init__(self, *, fingerprint: int, tests: dict[Request, int]) -> None:
        self._fingerprint, self._tests = fingerprint, tests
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

        counters = []
        for event in (self.shown, self.dropped):
            # A frame takes longer than a counter takes to send, so one event at most must wait.
            waiting, add = Signal(), Signal()
            count = count_events(m, add, 32, name=event.name)
            counters.append((count, event, waiting, add))
        words = [Const(self._fingerprint, 32), *(count for count, *_ in counters)]
        body = [protocol.VERSION, self.state.flags, self.state.brightness, self.state.errors]
        body += [word.word_select(n, 8) for word in words for n in reversed(range(4))]
        head = [
            *protocol.REPLY_HEAD,
            Mux(samples, protocol.SAMPLES, request.code),
            request.argument,
        ]
        packet = [*head, *body, protocol.TPM2_END]

        # A byte takes 35 cycles or more to send, so all that follows from `at` has settled.
        at = Signal(len(packet), init=1)
        for number, (_, event, waiting, add) in enumerate(reversed(counters)):
            end = len(packet) - 1 - 4 * number
            held = registered(m, at[end - 4 : end].any() & ~samples, name="held")
            m.d.sync += [add.eq(waiting & ~held), waiting.eq(event | waiting & held)]
        passing = registered(m, samples & ~at[: len(head)].any() & ~at[-1], name="passing")
        last = at[-1]
        choices = [Mux(here, byte, 0) for here, byte in zip(at, packet, strict=True)]
        parts = [
            registered(m, reduce(or_, choices[n : n + 8]), name="part")
            for n in range(0, len(choices), 8)
        ]
        sent = registered(m, out.valid & out.ready, name="sent")
        m.d.sync += [
            out.payload.eq(Mux(passing, tester.samples.payload, reduce(or_, parts))),
            out.valid.eq(sending & (~passing | tester.samples.valid)),
            tester.samples.ready.eq(sent & passing),
        ]
        with m.If(sent):
            m.d.sync += at.eq(at.rotate_left(1))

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
