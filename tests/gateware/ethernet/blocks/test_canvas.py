import random

import pytest
from amaranth.lib import data
from amaranth.sim import Simulator

from ledscan.inputs.ethernet.canvas import Canvas

PIXELS = 5


@pytest.mark.parametrize(
    ("bits", "ready", "free"), [(8, 1.0, 1.0), (8, 0.3, 0.5), (16, 0.7, 0.2), (8, 0.3, 1.0)]
)
def test_each_push_is_copied_as_it_was_or_reported_as_dropped(bits, ready, free):
    dut = Canvas(data.StructLayout(dict.fromkeys("rgb", bits)), PIXELS)
    rng, size = random.Random(bits), bits // 8
    picture = [bytearray(3 * size) for _ in range(PIXELS)]
    pushed, copied, drops, overtaking = [], [], [], []

    def take(patch):
        if patch["push"]:
            pushed.append([(n == 0, bytes(pixel)) for n, pixel in enumerate(picture)])
            return
        values = b"".join(patch["color"][name].to_bytes(size) for name in "rgb")
        for n, value in enumerate(values):
            if patch["mask"] >> n & 1:
                picture[patch["index"]][n] = value

    async def bench(ctx):
        patch, was_pushed = None, 0
        watched = (dut.patches.ready, dut.pixels.valid, dut.pixels.ready, dut.pixels.p, dut.dropped)
        for cycle in range(540):
            draining = cycle >= 500
            if patch is None and not draining and rng.random() < 0.7:
                patch = {
                    "color": {name: rng.getrandbits(bits) for name in "rgb"},
                    "index": rng.randrange(PIXELS),
                    "mask": rng.getrandbits(3 * size),
                    "push": rng.random() < 0.25,
                }
                ctx.set(dut.patches.p, patch)
            ctx.set(dut.patches.valid, patch is not None)
            ctx.set(dut.pixels.ready, draining or rng.random() < ready)
            ctx.set(dut.free, draining or rng.random() < free)
            *_, room, valid, wanted, pixel, dropped = await ctx.tick().sample(*watched)
            if dropped:
                drops.append(pushed.pop(was_pushed - 1))
            was_pushed = len(pushed)
            if valid and wanted:
                values = b"".join(pixel.color[name].to_bytes(size) for name in "rgb")
                copied.append((pixel.first, values))
            if patch and room:
                assert not (valid and patch["push"])
                take(patch)
                overtaking.append(valid)
                patch = None
        assert patch is None

    sim = Simulator(dut)
    sim.add_clock(1e-8)
    sim.add_testbench(bench)
    sim.run()
    assert len(pushed) > 10
    assert copied == [pixel for frame in pushed for pixel in frame]
    assert bool(drops) == (free < 1)
    assert any(overtaking), "patches must be able to follow behind the copy"
