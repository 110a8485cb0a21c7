"""Files with a color column, and files that give one module of a wall."""

import numpy as np
import pytest
from amaranth.sim import Simulator

from helpers import describe, line_plan, plan_for, random_picture
from ledscan import InputError
from ledscan.chips.tlc5958.registers import FC1
from ledscan.description.wiring import lay_out
from ledscan.pixels.addressing import Addressing, plan_addressing
from ledscan.pixels.pattern import draw_pattern
from ledscan.pixels.wide import plan_wide
from rig import run_picture

RGB = {"leds": "rgb"}
LEDS = "x,y,color,chip,line,channel\n"


@pytest.fixture
def file(tmp_path):
    def write(text, **wiring):
        (tmp_path / "w.csv").write_text(text)
        return {"file": str(tmp_path / "w.csv"), **wiring}

    return write


def leds(description):
    """{(chain, chip, line, output): "x y color"}"""
    layout, found = lay_out(description), {}
    for *place, channel, lane in np.argwhere(layout.used).tolist():
        at = (*place, channel, lane)
        y, x = divmod(layout.pixel[at], description.panel.width)
        found[*place, channel * layout.lanes + lane] = f"{x} {y} {'rgb'[layout.color[at]]}"
    return found


def shuffled(width, height, lines, chains=(0,), colors=("",)):
    """A module without any order, and with a hole."""
    count = width * height * len(colors)
    chips = -(-count // (16 * lines * len(chains)))
    places = np.random.default_rng(1).permutation(list(np.ndindex(len(chains), chips, lines, 16)))
    rows = [
        f"{x},{y},{color}{chains[chain]},{chip},{line},{channel}"
        for (y, x, color), (chain, chip, line, channel) in zip(
            ((y, x, color) for y, x in np.ndindex(height, width) for color in colors),
            places,
            strict=False,
        )
    ]
    return "\n".join(rows[:2] + rows[3:])


@pytest.mark.parametrize(
    "text",
    [
        LEDS + "0,0,r,0,0,3\n0,0,B,1,1,0\n1,0,green,0,1,3",
        "0 0 r 0 0 3\n0 0 b 1 1 0\n1 0 g 0 1 3",
        "0,0,r,0,0,0,3\n0,0,b,0,1,1,0\n1,0,g,0,0,1,3",
        'x;y;chip;line;channel;Colour\n0;0;0;0;3;"r"\n0;0;1;1;0;b # blue\n1;0;0;1;3;g',
    ],
)
def test_a_row_is_one_led(file, text):
    found = leds(describe(2, 1, 2, 1, "tlc5940", panel=RGB, wiring=file(text)))
    assert found == {(0, 0, 0, 3): "0 0 r", (0, 1, 1, 0): "0 0 b", (0, 0, 1, 3): "1 0 g"}


@pytest.mark.parametrize(("kind", "note"), [("rgb", "warm"), ("rgb", ""), ("mono", "red")])
def test_a_color_column_may_be_a_note(file, kind, note):
    def found(text):
        return leds(describe(1, 1, panel={"leds": kind}, wiring=file(text)))

    assert found(f"x,y,chip,line,channel,color\n0,0,0,0,2,{note}") == found("0,0,0,0,2")


@pytest.mark.parametrize(
    ("rows", "tables", "message"),
    [
        ("0,0,r,0,0,0\n0,0,w,0,0,1", {}, 'line 3: color = "w": .* r or g or b'),
        ("0,0,0,0,0,0\n0,0,1,0,0,1", {}, 'line 2: color = "0"'),
        ("0,0,r,0,0,0\n0,0,r,0,0,1", {}, "line 3: the LED at x 0, y 0, color r is also on line 2"),
        ("0,0,r,0,0,0\n0,0,g,0,0,0", {}, "line 3: .* shares an output"),
        ("0,0,b,0,0,0", {"panel": {"leds": "rg"}}, 'color = "b": .* use r or g'),
        ("0,0,r,0,0,0\n0,0,g,0,0,1", {"panel": {"leds": "mono"}}, 'leds = "mono": .* use "rgb"'),
        ("0,0,r,0,0,0\n0,0,g,0,1,0", {"chip": {"dot_correction": [9, 8, 7]}}, "has one code"),
    ],
)
def test_refusals(file, rows, tables, message):
    with pytest.raises(InputError, match=message):
        line_plan("tlc5940", 1, 1, 2, wiring=file(LEDS + rows), **{"panel": RGB} | tables)


def test_keys_for_colors_on_lines_and_for_two_colors():
    wiring = {"colors_on": "lines", "colors": "gbr"}
    assert leds(describe(1, 1, 3, 1, "tlc5940", panel=RGB, wiring=wiring)) == {
        (0, 0, line, 0): f"0 0 {color}" for line, color in enumerate("gbr")
    }
    two = {"panel": {"leds": "rg"}, "wiring": {"colors": "gr"}}
    for chip, outputs in (("tlc5940", (0, 1, 2, 3)), ("tlc5958", (0, 1, 3, 4))):
        found = leds(describe(2, 1, 1, 1, chip, **two))
        assert [found[0, 0, 0, n] for n in outputs] == ["0 0 g", "0 0 r", "1 0 g", "1 0 r"]
        assert len(found) == 4


def test_currents_follow_the_leds_colors(file):
    def codes(rows):
        description = describe(1, 1, chip={"cc": [100, 200, 300]}, wiring=file(LEDS + rows))
        words = description.family.registers(description, lay_out(description))["fc1"]
        fc1 = FC1.from_bits(int(words[0, 0]))
        return fc1.ccr, fc1.ccg, fc1.ccb

    assert codes("0,0,b,0,0,45\n0,0,r,0,0,1\n0,0,g,0,0,5") == (300, 100, 200)
    assert codes("0,0,b,0,0,7\n0,0,r,0,0,7\n0,0,g,0,0,7") == (100, 200, 300)
    with pytest.raises(InputError, match=r"cc = .* drives several colors"):
        codes("0,0,r,0,0,0\n0,0,g,0,0,3")
    wiring = file("0,0,r,0,0,0,0\n0,0,g,0,0,0,1")
    with pytest.raises(InputError, match=r"gain = .* drives several colors"):
        plan_for(1, 1, 1, 3, "icn2053", chip={"gain": [200, 100, 100]}, wiring=wiring)


def test_the_pattern_marks_a_chip_without_red(file):
    wiring = file(LEDS + "8,0,b,0,0,0")
    layout = lay_out(describe(9, 1, 1, 1, "tlc5940", panel=RGB, wiring=wiring))
    assert draw_pattern(layout, 9, 1)[0, 8] & 4


TILINGS = [
    {"serpentine": True, "tile_rotation": [0, 0, 180, 180]},
    {"tile_rotation": [90, 270], "tile_mirror": [False, False, True, True], "tiles": "columns"},
    {"rotation": 90, "mirror": True, "tile_start": "bottom-right"},
]


@pytest.mark.parametrize("tiling", TILINGS)
@pytest.mark.parametrize(("chip", "own", "chains"), [("tlc5958", 1, 2), ("fm6353", 6, 12)])
def test_a_file_is_tiled_as_the_keys_are(file, tiling, chip, own, chains):
    module = leds(describe(20, 4, 2, own, chip))
    rows = [",".join([*led.split(), *map(str, place)]) for place, led in module.items()]
    wiring = tiling | {"module_width": 20, "module_height": 4}
    by_keys = describe(40, 40, 2, chains, chip, wiring=wiring)
    by_file = describe(40, 40, 2, chains, chip, wiring=file("\n".join(rows), **wiring))
    assert leds(by_file) == leds(by_keys)


def test_chains_must_take_whole_modules(file):
    with pytest.raises(InputError, match=r"chains = 2: the 3 modules .* \[1, 3\]"):
        lay_out(describe(3, 1, 1, 2, wiring=file("0,0,0,0,0", module_width=1)))
    with pytest.raises(InputError, match="x = 1: the module is 1 pixels wide"):
        lay_out(describe(3, 1, wiring=file("1,0,0,0,0", module_width=1)))


@pytest.mark.parametrize("tiling", TILINGS)
def test_a_wall_has_the_table_of_one_module(file, tiling):
    def tables(side, chains, **wiring):
        wiring = file(shuffled(32, 16, 4, chains=(0, 3)), **wiring)
        layout = lay_out(describe(*side, 4, chains, "fm6353", wiring=wiring))
        wide = plan_wide(layout, "down", listed=True)
        return plan_addressing(layout, listed=True).memories, wide.addressing.memories

    wall = tables((96, 64), 12, module_width=32, module_height=16, **tiling)
    assert wall == tables((32, 16), 6) == ([(512, 10)], [(512, 10)])


@pytest.mark.parametrize(
    ("size", "module", "tiling"),
    [
        ((15, 10), (5, 5), {"tile_rotation": [0, 90, 270], "tile_mirror": [True, False]}),
        ((6, 10), (5, 3), {"rotation": 270}),
        ((2, 7), (1, 7), {"tile_rotation": [0, 180]}),
        ((7, 2), (1, 7), {"tile_rotation": [90, 270]}),
    ],
)
def test_the_gateware_finds_each_led_of_a_wall(file, size, module, tiling):
    text = shuffled(*module, 2, colors=("r,", "b,"))
    wiring = file(text, module_width=module[0], module_height=module[1], **tiling)
    layout = lay_out(describe(*size, 2, 2, "tlc5940", panel=RGB, wiring=wiring))
    plan = plan_addressing(layout, listed=True)
    assert plan.tiling
    dut, seen = Addressing(plan, pixels=size[0] * size[1]), []

    async def bench(ctx):
        places = list(np.ndindex(layout.pixel.shape[:4]))
        for chain, chip, line, channel in places + places[: plan.latency]:
            seen.append((ctx.get(dut.pixel), ctx.get(dut.color)) if ctx.get(dut.used) else (-1, 0))
            ctx.set(dut.chain, chain)
            ctx.set(dut.position, {"chip": chip, "line": line, "channel": channel})
            await ctx.tick()

    sim = Simulator(dut)
    sim.add_clock(1e-6)
    sim.add_testbench(bench)
    sim.run()
    assert seen[plan.latency :] == list(zip(layout.pixel.flat, layout.color.flat, strict=True))


def test_colors_on_lines_need_no_table():
    tables = {"panel": RGB, "wiring": {"colors_on": "lines"}, "chip": {"pwm_bits": 8}}
    plan = line_plan("tlc5940", 3, 1, 3, **tables)
    picture = random_picture(plan)
    assert plan.addressing.memories == []
    np.testing.assert_array_equal(run_picture(plan, picture).panel.picture(), picture)


@pytest.mark.thorough
def test_a_red_green_wall_through_the_wide_read_out(file):
    wiring = file(shuffled(4, 4, 2), module_width=4, module_height=4, tile_rotation=[0, 90, 180])
    plan = plan_for(20, 12, 2, 15, panel={"leds": "rg"}, wiring=wiring)
    assert plan.wide.addressing.tiling
    picture = random_picture(plan)
    panel = run_picture(plan, picture).panel
    assert panel.light.error(picture) == 0
    assert panel.picture()[..., 1].any()
    assert not panel.picture()[..., 2].any()
