"""cocotb tests that drive the exports of panel.toml with public bus models.

Run this file with `axi` or `wishbone`. It needs Icarus Verilog and ledscan's `test` extra.
"""

import itertools
import re
import subprocess
import sys
from pathlib import Path

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge, Timer, with_timeout
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSource
from cocotbext.wishbone.driver import WBOp, WishboneMaster

from ledscan import Description
from ledscan_sim import VirtualPanel
from ledscan_sim.trace import Recorder

DESCRIPTION = Path(__file__).resolve().with_name("panel.toml")
PICTURE = np.random.default_rng(0).integers(0, 64, (4, 16, 3)) * 4
WORDS = (PICTURE @ [1 << 16, 1 << 8, 1]).tolist()


async def start(dut):
    """Reset the design; return a coroutine that waits two sweeps and gives the panel's picture."""
    panel, recorder, now = VirtualPanel(Description.load(DESCRIPTION)), Recorder(), [0]

    async def watch():
        while True:
            await RisingEdge(dut.clk)
            now[0] += 20_000
            recorder.set(now[0], **{pin: int(getattr(dut, pin).value) for pin in panel.pins})

    async def look():
        await Timer(100, "us")
        panel.feed(recorder.take(now[0]))
        panel.check()
        return panel.picture()

    Clock(dut.clk, 20, "ns").start(start_high=False)
    dut.rst.value = 1
    await ClockCycles(dut.clk, 4)
    dut.rst.value = 0
    cocotb.start_soon(watch())
    return look


@cocotb.test(timeout_time=2, timeout_unit="ms")
async def axi(dut):
    Clock(dut.s_axis_clk, 8, "ns").start(start_high=False)
    dut.s_axis_rst.value = 1
    dut.s_axis_tvalid.value = 0
    look = await start(dut)
    dut.s_axis_rst.value = 0
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.s_axis_clk, byte_lanes=1)
    source.set_pause_generator(itertools.cycle([0, 0, 1, 0, 1, 1, 1]))
    # A frame with a line that is too long, one with too few lines, and then the picture.
    for frame in ([[1] * 17, *[[2] * 16] * 3], [[3] * 16] * 2, WORDS):
        for y, line in enumerate(frame):
            await source.send(AxiStreamFrame(line, tuser=[y == 0, 0]))
    await RisingEdge(dut.shown)
    np.testing.assert_array_equal(await look(), PICTURE)


@cocotb.test(timeout_time=3, timeout_unit="ms")
async def wishbone(dut):
    header = Path("ledscan.h").read_text()
    at = {name: int(at, 16) // 4 for name, at in re.findall(r"LEDSCAN_(\w+).* \(?0x(\w+)u", header)}
    names = {name: name for name in ("cyc", "stb", "we", "adr", "ack")}
    dut.wb_cyc.value = 0
    look = await start(dut)
    bus = WishboneMaster(
        dut, "wb", dut.clk, signals_dict=names | {"datwr": "dat_w", "datrd": "dat_r"}
    )

    async def read(register):
        [reply] = await bus.send_cycle([WBOp(at[register])])
        return int(reply.datrd)

    async def write(**registers):
        await bus.send_cycle([WBOp(at[name], value) for name, value in registers.items()])

    assert await read("SIZE") == 4 << 16 | 16
    pixels = list(enumerate(itertools.chain(*WORDS)))
    await bus.send_cycle([WBOp(at["PIXEL"] + index, word) for index, word in reversed(pixels)])
    assert (await read("FRAMES"), await read("IRQ_PENDING")) == (0, 0)
    await write(IRQ_ENABLE=1, SWAP=1)
    await with_timeout(RisingEdge(dut.irq), 500, "us")
    np.testing.assert_array_equal(await look(), PICTURE)

    await write(IRQ_PENDING=1, BRIGHTNESS=64)
    assert (int(dut.irq.value), await read("STATUS"), await read("BRIGHTNESS")) == (0, 0, 64)
    await RisingEdge(dut.irq)
    np.testing.assert_array_equal(await look(), PICTURE // 4)
    assert await read("FRAMES") == 2


def main(interface):
    folder = Path("build", interface).resolve()
    flags = {"axi": ["--stream-clock"], "wishbone": ["--header", folder / "ledscan.h"]}[interface]
    export = [sys.executable, "-m", "ledscan_host", "verilog", DESCRIPTION, "--clock-mhz", "50"]
    subprocess.run(
        [*export, "--out", folder / "ledscan.v", "--interface", interface, *flags], check=True
    )
    runner = get_runner("icarus")
    runner.build(
        sources=[folder / "ledscan.v"],
        hdl_toplevel="ledscan",
        build_dir=folder,
        timescale=("1ns", "1ps"),
    )
    results = runner.test(test_module="bus_models", hdl_toplevel="ledscan", testcase=interface)
    return 0 if get_results(results) == (1, 0) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if sys.argv[1:] in (["axi"], ["wishbone"]) else __doc__)
