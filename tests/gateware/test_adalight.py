import pytest
from amaranth.sim import Simulator

from ledscan.inputs.adalight import AdalightDecoder

HEADER = b"Ada\x00\x01\x54"


@pytest.mark.parametrize("cause", ["silence", "error"])
def test_a_part_frame_is_given_up(cause):
    dut = AdalightDecoder(frame_bytes=6, timeout_cycles=30)
    received = bytearray()

    async def write(ctx, data):
        for byte in data:
            ctx.set(dut.data.payload, byte)
            ctx.set(dut.data.valid, 1)
            await ctx.tick()
            ctx.set(dut.data.valid, 0)
            await ctx.tick().repeat(25)

    async def sender(ctx):
        await write(ctx, HEADER + b"xy")
        ctx.set(dut.error, cause == "error")
        await ctx.tick().repeat(10 if cause == "silence" else 1)
        ctx.set(dut.error, 0)
        await ctx.tick().repeat(2)
        await write(ctx, HEADER + b"abcdefgh")

    async def watcher(ctx):
        frame = dut.frame
        async for _, _, start, valid, byte in ctx.tick().sample(
            frame.start, frame.valid, frame.byte
        ):
            received.extend(b"|" * start + bytes([byte]) * valid)

    sim = Simulator(dut)
    sim.add_clock(1e-6)
    sim.add_testbench(sender)
    sim.add_process(watcher)
    sim.run()
    assert received == b"|xy|abcdef"
