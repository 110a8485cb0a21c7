"""Answers the host's commands."""

from typing import Any

from amaranth.hdl import Array, Cat, Const, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .. import protocol
from ..logic import registered, step
from ..protocol import Request
from ..tester import tester_signature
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

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        tester, out = self.tester, self.bytes
        request = Signal.like(self.command.payload)
        samples = Signal()  # rather than the status
        sending = Signal()

        counters = []
        for event in (self.shown, self.dropped):
            # A frame takes longer than a counter takes to send, so one event at most must wait.
            count, waiting, add = Signal(32, name=f"{event.name}_count"), Signal(), Signal()
            counters.append((count, event, waiting, add))
        words = [Const(self._fingerprint, 32), *(count for count, *_ in counters)]
        body = [protocol.VERSION, self.state.flags, self.state.brightness, self.state.errors]
        body += [word.word_select(n, 8) for word in words for n in reversed(range(4))]
        head = [
            *protocol.REPLY_HEAD,
            Mux(samples, protocol.SAMPLES, request.code),
            request.argument,
        ]
        packet = Array([*head, *body, protocol.TPM2_END])

        # A byte takes 35 cycles or more to send, so all that follows from `index` has settled.
        index = Signal(range(len(packet)))
        for number, (count, event, waiting, add) in enumerate(reversed(counters)):
            end = len(packet) - 1 - 4 * number
            held = registered(m, (index >= end - 4) & (index < end) & ~samples, name="held")
            m.d.sync += [add.eq(waiting & ~held), waiting.eq(event | waiting & held)]
            with m.If(add):
                m.d.sync += count.eq(count + 1)
        in_body = (index >= len(head)) & (index < len(packet) - 1)
        passing = registered(m, samples & in_body, name="passing")
        last = registered(m, index == len(packet) - 1, name="last")
        sent = registered(m, out.valid & out.ready, name="sent")
        m.d.sync += [
            out.payload.eq(Mux(passing, tester.samples.payload, packet[index])),
            out.valid.eq(sending & (~passing | tester.samples.valid)),
            tester.samples.ready.eq(sent & passing),
        ]
        with m.If(sent):
            step(m, index, len(packet))

        is_test = Cat(request.code == code for code in self._tests).any()
        for code, number in self._tests.items():
            with m.If(request.code == code):
                m.d.sync += tester.start.payload.eq(number)
        with m.FSM():
            with m.State("idle"):
                with m.If(self.command.valid):
                    m.d.sync += request.eq(self.command.payload)
                    m.next = "decode"
            with m.State("decode"):
                with m.If(request.code == Request.BRIGHTNESS):
                    m.next = "idle"
                with m.Else():
                    m.d.sync += tester.start.valid.eq(is_test)
                    m.next = "start"
            with m.State("start"):
                with m.If(~tester.start.valid | tester.start.ready):
                    m.d.sync += tester.start.valid.eq(0)
                    m.next = "wait"
            with m.State("wait"):
                with m.If(tester.samples.valid | tester.start.ready):
                    m.d.sync += [samples.eq(tester.samples.valid), sending.eq(1)]
                    m.next = "send"
            with m.State("send"):
                with m.If(sent & last):
                    m.d.sync += sending.eq(0)
                    with m.If(samples):
                        m.next = "wait"
                    with m.Else():
                        m.next = "idle"
        return m
