"""Frames in SDRAM, judged by the memory's model and by the light of the panel."""

import random
from dataclasses import replace

import numpy as np
import pytest

from gateware.sdram.rig import NARROW, PUSH, WIDE, Rig, apply, sdram_plan, whole, words
from helpers import random_picture
from ledscan.pixels.pattern import draw_pattern
from ledscan_sim.board.senders import send_spi
from ledscan_sim.board.simulated import SimulatedBoard
from ledscan_sim.sdram import Sdram

pytestmark = pytest.mark.usefixtures("compiler")
thorough = pytest.mark.thorough


def small():
    """Packed pixels in five and a half spans. Tests that share it share its compilation."""
    return sdram_plan(88, 4, 4, 2)


def turned():
    """Two words a pixel, in a span and a half, at the fastest clock."""
    return sdram_plan(12, 32, 3, 2, spec=NARROW, mhz=60, wiring={"rotation": 90})


def stray_patches(pixels, rng):
    """Runs of bytes that start and end anywhere, and single pixels with any mask."""
    parts = []
    for _ in range(12):
        start = int(rng.integers(3 * pixels))
        places = np.arange(start, min(start + rng.integers(1, 400), 3 * pixels))
        index = np.unique(places // 3)
        mask = np.bincount(places // 3 - index[0], 1 << places % 3)
        parts.append(words(index, rng.integers(0, 256, (len(index), 3)), mask))
        index = rng.integers(0, pixels, 3)
        parts.append(words(index, rng.integers(0, 256, (3, 3)), rng.integers(0, 8, 3)))
    return np.concat(parts)


@thorough
@pytest.mark.parametrize("make", [small, turned])
def test_patches_change_only_their_own_bytes_and_only_with_a_push(make):
    rig, rng = Rig(make()), np.random.default_rng(1)
    picture = np.zeros_like(random_picture(rig.plan))
    rig.send(np.array([PUSH]))
    assert rig.settle().error(picture) == 0
    assert len(rig.shown) == 1
    for turn in range(6):
        before, patches = picture.copy(), stray_patches(picture.size // 3, rng)
        rig.send(patches[: 3 if turn == 0 else None])
        apply(picture, patches[: 3 if turn == 0 else None])
        assert rig.settle().error(before) == 0 < rig.panel.light.error(picture)
        rig.send(np.array([PUSH, PUSH]))
        assert rig.settle().error(picture) == 0
    assert len(rig.shown) == 7


@pytest.mark.parametrize("make", [small, pytest.param(turned, marks=thorough)])
@pytest.mark.thorough
def test_no_frame_tears_when_pushes_outrun_the_panel_and_the_newest_wins(make):
    rig, rng = Rig(make()), np.random.default_rng(2)
    picture, pushed = np.zeros_like(random_picture(rig.plan)), []
    for turn in range(60):
        patches = whole(random_picture(rig.plan, turn))
        if turn % 3:
            patches = np.append(stray_patches(picture.size // 3, rng)[: 40 * turn], PUSH)
        rig.send(patches)
        pushed.append(apply(picture, patches))
    assert rig.settle().error(picture) == 0

    # One sweep tells values apart to within 1.
    seen = [light.picture().astype(int) for light in rig.lights if light.sweeps]
    errors = np.array([[abs(each - sent).max() for sent in pushed] for each in seen])
    assert errors.min(axis=1).max() <= 1
    numbers = errors.argmin(axis=1).tolist()
    assert numbers == sorted(numbers)
    assert 5 < len(set(numbers)) < len(pushed)


def test_an_idle_panel_shows_a_push_after_one_upload_and_one_sweep():
    rig = Rig(small())
    for seed in range(4):
        rig.send(whole(random_picture(rig.plan, seed)))
        pushed = rig.bench.cycle
        rig.settle()
        driver = rig.plan.driver
        assert 0 < rig.shown[-1] - pushed <= driver.frame_cycles + driver.sweep_cycles
        rig.bench.run(333 * seed)


@thorough
def test_a_push_during_a_rewrite_waits_only_for_its_end():
    rig = Rig(small())
    driver, picture = rig.plan.driver, random_picture(rig.plan)
    rig.send(whole(~picture))
    rig.settle()
    rig.send(whole(picture)[:-1])
    halfway = driver.rewrite_sweep * driver.sweep_cycles + driver.upload_cycles // 2
    rig.bench.run(int(rig.shown[0]) + halfway - rig.bench.cycle)
    pushed = rig.bench.cycle
    rig.send(np.array([PUSH]))
    assert rig.settle().error(picture) == 0
    [_, shown] = rig.shown
    assert driver.frame_cycles < shown - pushed < 2 * driver.frame_cycles


@thorough
def test_a_late_line_stalls_the_driver_only_between_latches():
    plan = sdram_plan(128, 4, 4, 4, spec=NARROW, mhz=40)
    rig, picture, latches, clocks = Rig(plan), random_picture(plan), [], []

    def note(chunk):
        clocks.extend(chunk["sclk"].times[chunk["sclk"].values == 1].tolist())
        latches.extend(chunk["lat"].times[chunk["lat"].values == 0].tolist())

    rig.send(whole(picture))
    rig.bench.run(1000)
    rig.bench.listeners.append(note)
    # Writes that never end with a push keep the memory busy all through the upload.
    rig.send(np.tile(whole(~picture)[:-1], 60))
    assert rig.shown == []  # though there was time for several uploads
    rig.bench.listeners.remove(note)
    assert rig.settle().error(picture) == 0
    period_ps = 1e12 / plan.driver.sclk_hz
    pauses = np.flatnonzero(np.diff(clocks) > 1.5 * period_ps)
    assert len(pauses) > 0
    for pause in pauses:
        assert np.abs(np.array(latches) - clocks[pause]).min() < period_ps


@thorough
def test_a_still_picture_outlasts_the_memorys_retention():
    """The second frame's slot is only refreshed, never read, until its push 40 ms later."""
    rig = Rig(small())
    first, second = (random_picture(rig.plan, seed) for seed in (1, 2))
    rig.send(whole(first))
    rig.send(whole(second)[:-1])
    rig.bench.run(round(0.04 * rig.plan.clock_hz))
    assert len(rig.lights) > 2
    assert all(light.error(first) == 0 for light in rig.lights)
    rig.send(np.array([PUSH]))
    assert rig.settle().error(second) == 0


def test_a_word_that_the_model_does_not_hold_is_a_violation():
    rig = Rig(small())
    patches, engine = whole(random_picture(rig.plan)), rig.bench.engine
    rig.send(patches[:-1])
    rig.bench.run(1000)
    engine.model = Sdram(engine.model.part, rig.plan.clock_hz, engine.model.log)
    rig.send(patches[-1:])
    with pytest.raises(AssertionError, match="sdram-data"):
        rig.settle()


def scrambled(folder):
    """Four equal modules of 16x8, each wired at random, with one pixel missing."""
    outputs = [(c, line, ch) for c in range(2) for line in range(4) for ch in range(16)]
    random.Random(3).shuffle(outputs)
    rows = [
        f"{module % 2 * 16 + n % 16},{module // 2 * 8 + n // 16},{module // 2},"
        f"{module % 2 * 2 + chip},{line},{channel}"
        for module in range(4)
        for n, (chip, line, channel) in enumerate(outputs[1:])
    ]
    (folder / "wiring.csv").write_text("\n".join(["x,y,chain,chip,line,channel", *rows]))
    gains = [f"{x},{y},{(x + 2 * y) % 5 / 8 + 0.5}" for x in range(32) for y in range(16)]
    (folder / "gains.csv").write_text("\n".join(["x,y,gain", *gains]))
    wiring, color = {"file": str(folder / "wiring.csv")}, {"calibration": str(folder / "gains.csv")}
    plan = sdram_plan(32, 16, 4, 2, wiring=wiring, color=color, mhz=20)
    assert len(plan.sdram.order.offset) == 2
    return plan


def tiled(folder):
    tiles = {"module_width": 16, "module_height": 4, "serpentine": True, "tile_rotation": [0, 180]}
    plan = sdram_plan(
        48, 16, 4, 12, wiring=tiles, spec=replace(WIDE, part="W9816G6JH", pad_cycles=5)
    )
    assert plan.wide
    return plan


def mono(folder):
    tables = {"panel": {"leds": "mono"}, "color": {"brightness": 0.5}}
    return sdram_plan(4, 96, 1, 2, wiring={"rotation": 270}, mhz=60, **tables)


@thorough
@pytest.mark.parametrize("make", [scrambled, tiled, mono])
def test_each_kind_of_wiring_gives_the_picture_back(make, tmp_path):
    plan = make(tmp_path)
    board, picture = SimulatedBoard(plan), random_picture(plan)
    assert board.show(picture, 4)
    board.panel.check()
    assert board.panel.light.error(picture) <= (plan.color.latency > 1)


def with_pattern():
    return sdram_plan(40, 16, 8, 2, input={"test_pattern": True, "blank_after_ms": 6})


@thorough
def test_the_pattern_stays_until_a_whole_frame_comes_and_silence_blanks_that():
    plan = with_pattern()
    board, picture = SimulatedBoard(plan), random_picture(plan)
    pattern = np.uint8(192 * (draw_pattern(plan.layout, 40, 16)[..., None] >> np.arange(3) & 1))

    def light_after(cycle):
        board.bench.run(cycle - board.bench.cycle + 3 * plan.driver.frame_cycles)
        return board.panel.settled_light(2)

    short = board.queue(lambda start: send_spi(picture.tobytes()[:-3], 24e6, start))
    assert light_after(short + round(0.007 * plan.clock_hz)).error(pattern) == 0
    board.queue(lambda start: send_spi(bytes(100), 24e6, start))
    assert light_after(sent := board.send(picture)).error(picture) == 0
    assert light_after(sent + round(0.007 * plan.clock_hz)).error(0 * picture) == 0
    board.panel.check()


@thorough
def test_amaranths_engine_gives_the_picture_back():
    plan = sdram_plan(16, 2, 2, mhz=20, spec=NARROW)
    board, picture = SimulatedBoard(plan, engine="amaranth"), random_picture(plan)
    assert board.show(picture, 2)
    board.panel.check()
    assert board.panel.light.error(picture) == 0


@thorough
@pytest.mark.parametrize(
    ("change", "rule"), [({"rcd_ns": 1}, "sdram-tRCD"), ({"refresh_ns": 2e5}, "sdram-refresh-gap")]
)
def test_a_broken_rule_of_the_memory_is_a_violation(change, rule):
    plan = sdram_plan(16, 2, 2, mhz=60, spec=replace(WIDE, **{"part": "M12L64322A", **change}))
    board = SimulatedBoard(plan)
    board.show(random_picture(plan), 2)
    [found] = [each for each in board.panel.violations if each.rule == rule]
    assert found.cause
