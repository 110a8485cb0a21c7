import random

import pytest
from amaranth.hdl import ClockDomain, Module
from amaranth.lib import data
from amaranth.sim import Simulator

from ledscan.inputs.ethernet.engine import Write
from ledscan.inputs.ethernet.mac.receiver import Ring
from ledscan.inputs.ethernet.unpacker import Unpacker

RING = Ring(pages=8, page_bytes=8)
PUSH = "push"


class Bench:
    """The engine, the ring and the sink. A page turns to noise as soon as it is freed.

    ``given`` has (offset in the picture, byte) for each byte of each patch, and ``PUSH``.
    """

    def __init__(self, script, bits=8, pixels=8, channels=6, stalls=0.0):
        m, color = Module(), data.StructLayout(dict.fromkeys("rgb", bits))
        m.domains.sync = self.domain = ClockDomain()
        m.submodules.dut = self.dut = Unpacker(color, pixels, channels, RING)
        self.rng, self.size, self.stalls = random.Random(bits), bits // 8, stalls
        self.memory = bytearray(self.rng.randbytes(RING.size))
        self.given, self.wanted = [], []
        self.base = self.freed = 0
        self.stalled = None

        async def bench(ctx):
            self.set, self.get = ctx.set, ctx.get
            script(self)
            self.stalls = 0
            self.wait(lambda: len(self.given) >= len(self.wanted))
            self.wait(lambda: self.freed == self.base)
            for _ in range(30):
                self.cycle()
            assert self.given == self.wanted

        sim = Simulator(m)
        sim.add_testbench(bench)
        sim.run()

    def cycle(self):
        dut, rng = self.dut, self.rng
        ready, taken = rng.random() >= self.stalls, rng.random() < self.stalls / 2
        self.set(dut.patches.ready, ready)
        self.set(dut.ring_taken, taken)
        patch = self.get(dut.patches.p) if self.get(dut.patches.valid) else None
        assert self.stalled is None or patch == self.stalled
        self.stalled = None if ready else patch
        if ready and patch is not None:
            values = b"".join(patch.color[name].to_bytes(self.size) for name in "rgb")
            first = patch.index * len(values)
            self.given += [(first + n, v) for n, v in enumerate(values) if patch.mask >> n & 1]
            self.given += [PUSH] * patch.push
        addr = 4 * self.get(dut.ring_addr)
        word = rng.randbytes(4) if taken else self.memory[addr : addr + 4]
        self.set(self.domain.clk, 1)
        self.set(self.domain.clk, 0)
        self.set(dut.ring_word, int.from_bytes(word, "little"))
        while self.freed != self.get(dut.freed):
            assert self.freed != self.base
            self.memory[8 * self.freed : 8 * self.freed + 8] = rng.randbytes(8)
            self.freed = (self.freed + 1) % RING.pages

    def wait(self, condition):
        for _ in range(300):
            if condition():
                return
            self.cycle()
        pytest.fail("the unpacker is stuck")

    def write(self, port, value):
        self.set(self.dut.written, 1 << port)
        self.set(self.dut.value, value)
        self.cycle()
        self.set(self.dut.written, 0)

    def job(self, offset, count, start=0, universe=None):
        """A packet, whose pixels begin ``start`` bytes into its first page."""
        pages = (start + count) // 8 + 1
        self.wait(lambda: (self.base - self.freed) % RING.pages + pages < RING.pages)
        self.wait(lambda: not self.get(self.dut.waiting))
        source = 8 * self.base + start
        self.wanted += [(offset + n, self.memory[(source + n) % RING.size]) for n in range(count)]
        self.wanted += [PUSH] * (count == 0)
        if universe is None:
            self.write(Write.OFFSET_LOW, offset & 0xFFFF)
            self.write(Write.OFFSET_HIGH, offset >> 16)
        else:
            self.write(Write.UNIVERSE, universe)
        self.write(Write.SOURCE, source)
        self.write(Write.COUNT, count)
        self.base = (self.base + pages) % RING.pages
        self.write(Write.DONE, 8 * self.base)


@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize("stalls", [0, 0.8])
def test_every_alignment_arrives_in_order_and_before_its_pages_are_freed(bits, stalls):
    def script(bench):
        for offset in range(3 * bits // 8):
            for start, count in enumerate([1, 2, 3, 4, 17, 0, 5, 6]):
                bench.job(offset + 3 * (start % 2), count, (start + offset) % 4)

    Bench(script, bits, stalls=stalls)


@pytest.mark.parametrize("channels", [510, 512])
def test_places_all_over_a_large_picture(channels):
    size = 3 * 512 * 512

    def script(bench):
        for offset in (0xFFFE, 0x2_0000, 0x5_5555, size - 4):
            bench.job(offset, 4)
        for universe in (0, 1, 1027, size // channels - 1):
            bench.job(universe * channels, 4, universe=universe)

    Bench(script, pixels=size // 3, channels=channels, stalls=0.3)


def test_a_job_gives_a_pixel_in_every_cycle():
    def script(bench):
        bench.job(0, 24)
        bench.wait(lambda: bench.given)
        for _ in range(7):
            bench.cycle()
        assert len(bench.given) == 24

    Bench(script)


def test_the_freed_page_outlasts_a_reset():
    def script(bench):
        bench.job(0, 12)
        bench.wait(lambda: bench.freed == 2)
        bench.set(bench.domain.rst, 1)
        for _ in range(3):
            bench.cycle()
            assert bench.get(bench.dut.freed) == 2
        bench.set(bench.domain.rst, 0)

    Bench(script)
