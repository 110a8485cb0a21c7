"""A core with its frames in SDRAM, fed with patches, between the memory's model and a panel."""

from fractions import Fraction

import numpy as np
from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from helpers import describe
from ledscan import make_plan
from ledscan.core import Core
from ledscan.lib.logic import forward
from ledscan.lib.target import Pin, RamBlocks, SdramSpec, Target, pins_signature
from ledscan_boards.catalog.board import find_board
from ledscan_sim.board.bench import Bench
from ledscan_sim.board.memory import EngineWithSdram
from ledscan_sim.panel.virtual import VirtualPanel
from ledscan_sim.trace import Changes

WIDE = SdramSpec(part="M12L16161A")
NARROW = find_board("ulx3s-25f").target.sdram
PUSH = 1 << 47
QUEUE = 1024


class NoRoomForFrames(RamBlocks):
    """Has a block for any table, but none for two frames, however small they are."""

    def __init__(self, pixels):
        super().__init__(56, ((512, 36),))
        object.__setattr__(self, "frames", [(2 * pixels, bits) for bits in (8, 24, 48)])

    def needed(self, depth, width):
        return 100 if (depth, width) in self.frames else 1


def sdram_plan(width, height, lines, chains=1, *, spec=WIDE, mhz=49.5, **tables):
    clocks = (Fraction(round(mhz * 1e6)),)
    target = Target(
        "test board", clocks, ddr=True, block_ram=NoRoomForFrames(width * height), sdram=spec
    )
    if "kind" not in tables.get("input", {}):
        tables["input"] = {"kind": "spi", "spi_mhz": mhz / 2, **tables.get("input", {})}
    plan = make_plan(describe(width, height, lines, chains, **tables), target)
    assert plan.sdram
    return plan


def words(index, color, mask=7):
    """Patches as the rig takes them."""
    color = np.asarray(color, np.int64) @ [1, 1 << 8, 1 << 16]
    return color | np.asarray(mask, np.int64) << 24 | np.asarray(index, np.int64) << 27


def whole(picture):
    return np.append(words(np.arange(picture.size // 3), picture.reshape(-1, 3)), PUSH)


def apply(picture, patches):
    """The reference: what patches make of a picture, which is changed in place."""
    for word in patches[patches != PUSH].tolist():
        for byte in range(3):
            if word >> 24 + byte & 1:
                picture.reshape(-1, 3)[word >> 27, byte] = word >> 8 * byte & 255
    return picture.copy()


class Patched(wiring.Component):
    """A core behind a queue of 20 us at wire speed, as a network input would have.

    `word` is taken whenever `count` changes, and `lost` says that the queue has run over.
    """

    def __init__(self, plan):
        self.plan = plan
        pins = pins_signature(plan.driver.pins + plan.sdram.pins).members
        own = {"word": In(48), "count": In(1), "lost": Out(1), "shown": Out(1), "empty": Out(1)}
        super().__init__({**pins, **own})

    def elaborate(self, platform):
        m = Module()
        m.submodules.core = core = Core(self.plan)
        forward(m, core.pins, self)
        forward(m, core.memory, self)
        m.submodules.queue = queue = memory.Memory(shape=48, depth=QUEUE, init=[])
        write, read = queue.write_port(), queue.read_port(domain="comb")
        before, patch = Signal(), core.patches.p
        m.d.comb += [
            write.data.eq(self.word),
            write.en.eq(self.count != before),
            self.empty.eq(read.addr == write.addr),
            core.patches.valid.eq(~self.empty),
            patch.color.eq(read.data[:24]),
            patch.mask.eq(read.data[24:27]),
            patch.index.eq(read.data[27:47]),
            patch.push.eq(read.data[47]),
            self.shown.eq(core.shown),
        ]
        m.d.sync += [
            before.eq(self.count),
            write.addr.eq(write.addr + write.en),
            read.addr.eq(read.addr + (core.patches.valid & core.patches.ready)),
            self.lost.eq(Mux(((write.addr - read.addr) % QUEUE) > 790, 1, self.lost)),
        ]
        return m


class Rig:
    """Attributes: `frames` has the picture of each frame that was replaced, `shown` the cycles."""

    def __init__(self, plan, engine="cxxrtl"):
        self.plan, self.lights, self.shown, self._sent = plan, [], [], 0
        self.panel = VirtualPanel(plan.description, on_frame=self.lights.append)
        own = [Pin("word", "i", "", 48), Pin("count", "i", "")]
        own += [Pin(name, "o", "") for name in ("lost", "shown", "empty")]

        def start(*arguments):
            return EngineWithSdram(plan.sdram, plan.clock_hz, self.panel.log, *arguments)

        pins = (*plan.driver.pins, *own)
        self.bench = Bench(
            Patched(plan), pins, plan.clock_hz, self.panel, engine=engine, start=start
        )
        self.bench.listeners.append(self._note)
        self.bench.run(plan.sdram.timing(plan.clock_hz).start_cycles)

    def _note(self, chunk):
        times, levels = chunk["shown"]
        self.shown += (times[levels == 1] / self.bench.timebase.cycle_ps).round().tolist()

    def offer(self, patches, cycles):
        """Queue each patch for so many cycles from now, and run to the last."""
        times = self.bench.timebase.ps(self.bench.cycle + 1 + np.asarray(cycles)) - 1000
        count = (self._sent + 1 + np.arange(len(patches))) % 2
        self._sent += len(patches)
        self.bench.drive({"word": Changes(times, patches), "count": Changes(times, count)})
        self.bench.run(int(cycles[-1]) + 3)

    def send(self, patches):
        """As fast as the store takes them."""
        for start in range(0, len(patches), 700):
            part = patches[start : start + 700]
            self.offer(part, np.arange(len(part)))
            for _ in range(5000):
                if self.bench.level("empty"):
                    break
                self.bench.run(200)
        assert self.bench.level("empty")

    def send_at_wire_speed(self, patches):
        """As DDP on a gigabit link: 480 pixels, one in each cycle, every 12.128 us."""
        packet, place = np.divmod(np.arange(len(patches)), 480)
        self.offer(patches, (packet * 12.128e-6 * self.plan.clock_hz).astype(np.int64) + place)

    def settle(self, sweeps=4):
        """The picture on the panel, once it has caught up."""
        driver = self.plan.driver
        self.bench.run(2 * driver.frame_cycles + (sweeps + 2) * driver.sweep_cycles)
        self.panel.check()
        return self.panel.settled_light(sweeps)
