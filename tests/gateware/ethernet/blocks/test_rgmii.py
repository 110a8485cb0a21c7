import pytest
from amaranth.hdl import ClockDomain, Module
from amaranth.sim import Simulator

from gateware.ethernet.blocks.frames import PREAMBLE, on_wire, pause, stored, with_fcs
from ledscan.inputs.ethernet.mac.receiver import Ring
from ledscan.inputs.ethernet.mac.rgmii import Mac
from ledscan.inputs.ethernet.mac.transmitter import LENGTH_BIAS
from ledscan.inputs.ethernet.protocol import Link

RING = Ring(pages=4, page_bytes=16)


class Bench:
    """Makes both clocks by hand. The core's has an edge for every ``ratio`` of the PHY's."""

    def __init__(self, script, ratio=2):
        m = Module()
        m.domains.sync = self.domain = ClockDomain()
        m.submodules.mac = self.mac = Mac(RING)
        self.ratio, self.edges, self.sent = ratio, 0, bytearray()

        async def bench(ctx):
            self.set, self.get = ctx.set, ctx.get
            script(self, self.mac)

        sim = Simulator(m)
        sim.add_testbench(bench)
        sim.run()

    def core(self, *held):
        """An edge of the core's clock alone, with these signals high."""
        for signal in (*held, self.domain.clk):
            self.set(signal, 1)
        for signal in (self.domain.clk, *held):
            self.set(signal, 0)

    def play(self, cycles):
        pins = self.mac.pins
        for ctl, byte in cycles:
            self.set(pins.eth_rx_ctl, ctl)
            self.set(pins.eth_rx_data, byte)
            self.set(pins.eth_rx_clk, 1)
            self.set(pins.eth_rx_clk, 0)
            if self.get(pins.eth_tx_ctl):
                self.sent.append(self.get(pins.eth_tx_data))
            self.edges += 1
            if self.edges % self.ratio == 0:
                self.core()

    def read_ring(self):
        memory = b""
        for addr in range(RING.size // 4):
            self.set(self.mac.ring_addr, addr)
            self.core()
            memory += self.get(self.mac.ring_word).to_bytes(4, "little")
        return memory


@pytest.mark.parametrize("ratio", [1, 3])
def test_a_stalled_reader_keeps_its_frames_and_the_lost_ones_are_counted(ratio):
    frames = [with_fcs(bytes(range(n, n + 7))) for n in range(7)]

    def script(bench, mac):
        for frame in frames[:6]:
            bench.play(on_wire(frame))
        bench.play(pause(30))
        bench.core(bench.domain.rst)
        bench.core()
        assert (bench.get(mac.filled), bench.get(mac.lost)) == (3, 3)
        memory = bench.read_ring()
        assert [stored(memory, 16 * n)[:2] for n in range(3)] == [(f, set()) for f in frames[:3]]

        bench.set(mac.freed, 1)
        bench.play(pause(30) + on_wire(frames[6], 40))
        assert (bench.get(mac.filled), bench.get(mac.lost)) == (0, 3)
        assert stored(bench.read_ring(), 48)[:2] == (frames[6], {"gap"})

    Bench(script, ratio)


@pytest.mark.parametrize("reset", [False, True])
def test_replies_go_out_whole_when_each_is_sent_as_soon_as_it_may_be(reset):
    bodies = [bytes(range(40)), bytes(range(100, 131))]

    def script(bench, mac):
        assert bench.get(mac.pins.eth_tx_clk) == 0b01
        for body in bodies:
            for addr, at in enumerate(range(0, len(body), 2), len(PREAMBLE) // 2):
                word = int.from_bytes((body + b"?")[at : at + 2])
                bench.set(mac.reply, {"addr": addr, "data": word})
                bench.core(mac.reply.en)
            bench.set(mac.send.payload, len(body) + LENGTH_BIAS)
            bench.core(mac.send.valid)
            bench.play(pause(20))
            if reset:
                bench.core(bench.domain.rst)
            for _ in range(100):
                if not bench.get(mac.sending):
                    break
                bench.play(pause(1))
            assert not bench.get(mac.sending)
        assert bench.sent == b"".join(PREAMBLE + with_fcs(body) for body in bodies)

    Bench(script)


def test_the_link_is_down_when_the_clock_stops_from_one_tick_to_the_next():
    def script(bench, mac):
        for _ in range(2):
            bench.play(pause(30))
            for _ in range(4):
                bench.core()
            for link in (Link.GIGABIT, Link.GIGABIT, Link.DOWN):
                assert bench.get(mac.link) == link
                bench.core(mac.tick)

    Bench(script)
