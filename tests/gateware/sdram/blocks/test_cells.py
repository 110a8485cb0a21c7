"""The bring-up pattern's loader alone."""

import random

import numpy as np
import pytest
from amaranth.hdl import ResetInserter, Signal
from amaranth.lib import data

from gateware.sdram.blocks.tiny import simulate
from ledscan.pixels.sdram.pattern import CellLoader, cut_into_cells


@pytest.mark.parametrize("stalls", [0, 0.6])
def test_it_sends_the_picture_once_and_then_passes_pixels_through(stalls):
    picture = np.random.default_rng(1).integers(1, 8, (6, 11))
    picture[:4, 4:8] = picture[:4, :4]
    picture[0, [0, 4, 8]] = 1, 1, 2
    dut = CellLoader(cut_into_cells(picture), data.StructLayout(dict.fromkeys("rgb", 8)))
    rng, sent, reset = random.Random(1), [], Signal()

    async def testbench(ctx):
        # A reset of one cycle leaves another cell's number in the table's output.
        ctx.set(dut.o.ready, 1)
        await ctx.tick().repeat(28)
        ctx.set(reset, 1)
        await ctx.tick()
        ctx.set(reset, 0)
        ctx.set(dut.i.valid, 1)
        ctx.set(dut.i.p.color.g, 7)
        for _ in range(10 * picture.size):
            if ctx.get(dut.done):
                break
            ctx.set(dut.o.ready, rng.random() >= stalls)
            assert not ctx.get(dut.i.ready)
            if ctx.get(dut.o.valid) and ctx.get(dut.o.ready):
                sent.append(ctx.get(dut.o.p))
            await ctx.tick()
        for ready in (0, 1, 1, 0):
            ctx.set(dut.o.ready, ready)
            assert ctx.get(dut.i.ready) == ready
            assert ctx.get(dut.o.valid)
            assert ctx.get(dut.o.p.color.g) == 7
            await ctx.tick()

    simulate(ResetInserter(reset)(dut), testbench)
    assert [pixel.first for pixel in sent] == [1] + [0] * (picture.size - 1)
    assert [[pixel.color[name] for name in "rgb"] for pixel in sent] == [
        [192 * ((lit >> bit) & 1) for bit in range(3)] for lit in picture.ravel().tolist()
    ]
