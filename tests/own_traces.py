"""Each chip's own good trace, in memory, and ways to spoil it. Nothing here names a chip."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

from helpers import describe
from ledscan import InputError
from ledscan_boards.system import load_design
from ledscan_sim.board.outcome import pattern_picture
from ledscan_sim.board.simulated import SimulatedBoard, pause_cycles
from ledscan_sim.captures.check import check_capture
from ledscan_sim.captures.readers.base import Block, Grid, Wire
from ledscan_sim.trace import Changes

# Width, height, lines and chains. A chip takes the first shape and settings that it can.
SHAPES = [(16, 4, 4, 1), (16, 4, 4, 3), (16, 8, 4, 6), (32, 16, 8, 6), (64, 32, 16, 6)]
SETTINGS = [{"pwm_bits": 6}, {}]


@dataclass(frozen=True)
class Trace:
    """A capture with a one-bit wire for each name that `--pins` knows."""

    plan: object
    picture: object
    bits: dict
    end_ps: int
    grid: Grid = Grid(1, False)  # noqa: RUF009
    path = Path("trace")
    size = 1

    @property
    def wires(self):
        return [Wire(name, number) for number, name in enumerate(self.bits)]

    def blocks(self, probes):
        levels = list(self.bits.values())
        yield Block(self.end_ps, [levels[probe.source] for probe in probes], 1)

    def held(self, names, level):
        still = Changes(np.array([0]), np.array([level]))
        return replace(self, bits=self.bits | dict.fromkeys(names, still))

    def swapped(self, one, other):
        return replace(self, bits=self.bits | {one: self.bits[other], other: self.bits[one]})

    def without(self, *names):
        return replace(self, bits={k: v for k, v in self.bits.items() if k not in names})

    def after(self, start_ps):
        bits = {}
        for name, (times, values) in self.bits.items():
            first = times.searchsorted(start_ps, "right") - 1
            bits[name] = Changes(np.maximum(times[first:], start_ps), values[first:])
        return replace(self, bits=bits)

    def sampled(self, mhz, phase=0.37):
        period, bits = 1e6 / mhz, {}
        for name, (times, values) in self.bits.items():
            samples = np.maximum(np.ceil(times / period - phase), 0)
            samples[0] = 0
            last = np.diff(samples, append=np.inf) > 0
            bits[name] = Changes(np.rint(samples[last] * period).astype(np.int64), values[last])
        end_ps = self.end_ps + round(period)
        return replace(self, bits=bits, end_ps=end_ps, grid=Grid.of_samples(period))

    def check(self, given=None, **options):
        driver = self.plan.driver
        clocks = driver.sclk_hz / 1e6, driver.gclk_hz / 1e6
        description = self.plan.description
        return check_capture(description, self, given or {}, planned=lambda: clocks, **options)


def names_of(pin, width):
    return [pin] if width == 1 else [f"{pin}{bit}" for bit in range(width)]


def small_plan(chip, shapes=SHAPES, settings=None, bauds=(3_000_000,), **tables):
    for shape, basics, baud in product(shapes, SETTINGS, bauds):
        with suppress(InputError):
            uart = {"baud": baud, "test_pattern": True}
            keys = basics | (settings or {})
            description = describe(*shape, chip_name=chip, chip=keys, input=uart, **tables)
            return load_design(description).plan
    raise AssertionError(f"no small panel suits the {chip}: add one to SHAPES")


def record(plan, picture=None, repeats=0):
    """By default of the bring-up pattern, which needs no host. Each repeat sends it again."""
    board, chunks = SimulatedBoard(plan), []
    board.bench.listeners.append(chunks.append)
    assert board.show(picture, 2)
    picture = pattern_picture(plan) if picture is None else picture
    for _ in range(repeats):
        sent = board.send(picture) + pause_cycles(plan)
        board.bench.run(sent - board.bench.cycle + 2 * plan.driver.frame_cycles)
    bits = {}
    for pin, width in board.panel.pins.items():
        times, values = map(np.concat, zip(*(chunk[pin] for chunk in chunks), strict=True))
        for bit, name in enumerate(names_of(pin, width)):
            changed = np.diff(values >> bit & 1, prepend=-1) != 0
            bits[name] = Changes(times[changed], values[changed] >> bit & 1)
    return Trace(plan, picture, bits, chunks[-1].end_ps)


@cache
def own_trace(chip, rows="binary"):
    plan = small_plan(chip, rows={"driver": rows})
    return record(plan)
