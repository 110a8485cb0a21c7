"""When the plan takes the SDRAM, what it counts on, and what it refuses."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from gateware.sdram.rig import NARROW, WIDE, sdram_plan
from helpers import describe
from ledscan import make_plan
from ledscan.description.layout import UNUSED
from ledscan.description.wiring import lay_out
from ledscan.lib.errors import InputError
from ledscan.pixels.pattern import draw_pattern
from ledscan.pixels.sdram.order import plan_order
from ledscan.pixels.sdram.pattern import cut_into_cells
from ledscan_boards.catalog.board import find_board
from ledscan_sim.sdram import PARTS

CARD = replace(find_board("colorlight-5a75b-r7").target, clocks_hz=(Fraction(50_000_000),))
WIRE_SPEED = 480 / 12.128e-6


def test_a_quarter_of_a_million_pixels_keep_60_frames_a_second_at_wire_speed():
    plan = make_plan(describe(512, 512, 32, 32, input={"test_pattern": True}), CARD)
    assert plan.ram.blocks <= 56 - 6
    driver, load = plan.driver, plan.sdram_load
    unhindered = driver.upload_cycles - load.stall_cycles
    assert unhindered == 512 * 512 // 32 * 48 * 2
    flooded = plan.sdram.load(plan.clock_hz, unhindered, WIRE_SPEED / 512**2)
    assert flooded.stall_cycles > load.stall_cycles > load.read_cycles / 32
    more = flooded.stall_cycles - load.stall_cycles + driver.sweep_cycles
    assert plan.clock_hz / (driver.frame_cycles + more) >= 60


def test_block_ram_is_kept_where_it_is_enough():
    assert make_plan(describe(128, 64, 32, 2), CARD).sdram is None


def test_a_memory_that_is_slower_than_the_chips_sets_the_frame_rate():
    plan = sdram_plan(32, 512, 32, 32, spec=NARROW, mhz=60, wiring={"rotation": 90})
    busy = plan.sdram_load.read_cycles / (1 - plan.sdram_load.refresh_share)
    assert plan.driver.upload_cycles > busy > 2 * 32 * 512


@pytest.mark.parametrize("spec", [WIDE, NARROW])
@pytest.mark.parametrize(
    ("chip", "chains", "wiring"),
    [
        ("tlc5958", 2, {}),
        ("tlc5958", 2, {"rotation": 90, "mirror": True}),
        ("tlc5958", 1, {"channels": [3, 1, 4, 5, 9, 2, 6], "lines": "reversed"}),
        (
            "tlc5958",
            4,
            {"module_width": 16, "module_height": 16, "tile_rotation": [0, 90, 180, 270]},
        ),
        ("icn2053", 6, {}),
        ("icn2053", 2, {"colors_on": "channels"}),
        ("icn2053", 2, {"colors_on": "chips", "colors": "bgr"}),
    ],
)
def test_each_output_finds_its_pixel_in_what_is_fetched(chip, chains, wiring, spec):
    layout = lay_out(describe(64, 32, 8, chains, chip, wiring=wiring))
    order = plan_order(layout, 64, spec)
    size = order.packing.pixels
    assert sorted(order.units.ravel()) == list(range(len(order.base)))
    offsets = np.repeat(order.offset[order.kind], size, axis=2)
    fetched = (order.base[:, None, None] + offsets) * size + np.arange(offsets.shape[2]) % size
    fetched = np.where(offsets == UNUSED, UNUSED, fetched)
    site, line = np.divmod(order.places.pixel, 1 << order.line_bits)
    unit, within = np.divmod(site, fetched.shape[2])
    assert (np.where(order.places.used, fetched[unit, line, within], UNUSED) == layout.pixel).all()
    assert (order.places.color == layout.color)[layout.used].all()


def test_turned_modules_are_fetched_side_by_side():
    order = plan_order(lay_out(describe(512, 64, 32, 4, wiring={"rotation": 90})), 512, WIDE)
    assert order.visits == {8: 512 * 64 // 8}
    assert order.offset.shape == (1, 32, 16)


def test_the_patterns_cells_give_the_pattern_in_a_fraction_of_the_bits():
    pattern = draw_pattern(lay_out(describe(200, 96, 32, 3)), 200, 96)
    cells = cut_into_cells(pattern)
    assert (
        np.block([list(row) for row in cells.shapes[cells.numbers]])[:96, :200] == pattern
    ).all()
    assert sum(depth * width for depth, width in cells.memories) < pattern.size


@pytest.mark.parametrize(
    ("board", "parts"),
    [
        ("colorlight-5a75b-r7", ["M12L16161A", "W9816G6JH"]),
        ("ulx3s-25f", ["MT48LC16M16", "AS4C16M16", "IS42S16160"]),
    ],
)
def test_a_boards_times_suit_every_chip_that_it_may_carry(board, parts):
    spec = find_board(board).target.sdram
    assert spec.part in parts
    for part in map(PARTS.get, parts):
        assert (spec.rows, spec.columns, spec.width) == (part.rows, part.columns, part.width)
        assert spec.refresh_ns <= part.retention_ns / part.refreshes
        for time in ("rcd_ns", "rp_ns", "ras_ns", "rc_ns", "rfc_ns"):
            assert getattr(spec, time) >= getattr(part, time)


@pytest.mark.parametrize(
    ("panel", "tables", "words"),
    [
        ((256, 128, 32, 8), {"color": {"bits": 16}}, r"\[color\] bits = 16.*8 bits a color"),
        ((256, 128, 1, 32), {}, "for two scan lines; use a smaller panel"),
        ((512, 256, 16, 8, "tlc5940"), {}, "TLC5940 has no picture memory.*stay in block RAM"),
    ],
)
def test_refusals(panel, tables, words):
    with pytest.raises(InputError, match=words):
        make_plan(describe(*panel, **tables), CARD)


def test_a_picture_that_outgrows_the_sdram_is_refused():
    with pytest.raises(InputError, match=r"SDRAM of the .* at most 32,768"):
        make_plan(describe(512, 128, 32, 16), replace(CARD, sdram=replace(WIDE, rows=256)))


def test_a_calibration_that_does_not_fit_is_blamed(tmp_path):
    (tmp_path / "gains.csv").write_text("x,y,r,g,b\n0,0,1,0.5,1\n")
    color = {"calibration": str(tmp_path / "gains.csv")}
    with pytest.raises(InputError, match=r"\[color\] calibration.*a gain for each pixel"):
        make_plan(describe(256, 256, 32, 8, color=color), CARD)


def test_plan_tells_of_the_sdram(ledscan, toml):
    path = toml(panel={"width": 256, "height": 128, "scan_lines": 32, "chains": 8})
    assert "holds the frames" in ledscan("plan", path, "--board", "ulx3s-25f").out
    facts = ledscan("plan", path, "--board", "ulx3s-25f", "--json").facts["sdram"]
    # The UART brings 3 frames in a second, and refreshing takes the rest.
    assert 0.01 < facts["load"] - (60 * facts["read_ms"] + 3 * facts["write_ms"]) / 1000 < 0.05
    assert 0 < facts["wait_ms"] < 1
    assert ledscan("plan", toml(), "--json").facts["sdram"] is None
