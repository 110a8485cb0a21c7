import numpy as np
import pytest

from helpers import describe
from ledscan import InputError
from ledscan.description.layout import UNUSED
from ledscan.description.wiring import lay_out


def test_default_wiring():
    # Three blocks across and two bands: chain 1 starts with the lower band.
    layout = lay_out(describe(48, 4, lines=2, chains=2))
    for (chain, chip, line, channel), (x, y) in {
        (0, 0, 0, 0): (0, 0),
        (0, 0, 1, 15): (15, 1),
        (0, 2, 0, 3): (35, 0),
        (1, 0, 0, 0): (0, 2),
        (1, 1, 1, 2): (18, 3),
    }.items():
        assert layout.pixel[chain, chip, line, channel].tolist() == [48 * y + x] * 3
        assert layout.color[chain, chip, line, channel].tolist() == [0, 1, 2]


def test_channels_past_the_right_edge_are_unused():
    assert (
        lay_out(describe(20, 1)).pixel[0, 1, 0, :, 0].tolist() == [16, 17, 18, 19] + [UNUSED] * 12
    )


def drawn(description, color=0):
    """The picture as rows of chain.chip.line.channel, for one color."""
    layout, panel = lay_out(description), description.panel
    cells = [["-"] * panel.width for _ in range(panel.height)]
    for place in np.argwhere(layout.used & (layout.color == color)).tolist():
        y, x = divmod(layout.pixel[tuple(place)], panel.width)
        cells[y][x] = "".join(f"{number:x}" for number in place[:4])
    return [" ".join(row) for row in cells]


TWO = {"channels": [0, 1]}
TILES = {"channels": [0, 1], "module_width": 2, "module_height": 2}

# Each cell is four hex digits: chain, chip, line, channel. All are written out, none computed.
BY_HAND = {
    "channels": ((3, 1, 1), {"channels": [9, 2, 15]}, ["0009 0002 000f"]),
    "reversed channels": ((3, 1, 1), {"channels": "reversed"}, ["000f 000e 000d"]),
    "lines": ((1, 3, 3), {"lines": [2, 0, 1]}, ["0020", "0000", "0010"]),
    "part of a chip": ((3, 1, 1), TWO, ["0000 0001 0100"]),
    "reversed chips": (
        (4, 2, 1),
        TWO | {"chips": "reversed"},
        ["0300 0301 0200 0201", "0100 0101 0000 0001"],
    ),
    "serpentine chips": (
        (4, 2, 1),
        TWO | {"chips": "serpentine"},
        ["0000 0001 0100 0101", "0300 0301 0200 0201"],
    ),
    "listed chips": ((3, 1, 1), {"channels": [4], "chips": [2, 0, 1]}, ["0204 0004 0104"]),
    "columns": ((2, 3, 2), {"scan": "columns"}, ["0000 0010", "0001 0011", "0002 0012"]),
    "picture turned right": ((2, 3, 2), {"rotation": 90}, ["0002 0012", "0001 0011", "0000 0010"]),
    "picture turned left": ((2, 3, 2), {"rotation": 270}, ["0010 0000", "0011 0001", "0012 0002"]),
    "picture mirrored": ((3, 1, 1), {"mirror": True}, ["0002 0001 0000"]),
    "tiles in a serpentine": (
        (4, 4, 2),
        TILES | {"serpentine": True, "tile_rotation": [0, 0, 180, 180]},
        [
            "0000 0001 0100 0101",
            "0010 0011 0110 0111",
            "0311 0310 0211 0210",
            "0301 0300 0201 0200",
        ],
    ),
    "columns of tiles from the bottom right, on two chains": (
        (4, 4, 2, 2),
        TILES | {"tiles": "columns", "tile_start": "bottom-right"},
        [
            "1100 1101 0100 0101",
            "1110 1111 0110 0111",
            "1000 1001 0000 0001",
            "1010 1011 0010 0011",
        ],
    ),
    "a turned and a mirrored tile": (
        (4, 2, 2),
        TILES | {"tile_rotation": [90, 0], "tile_mirror": [False, True]},
        ["0010 0000 0101 0100", "0011 0001 0111 0110"],
    ),
}


@pytest.mark.parametrize(("size", "wiring", "rows"), BY_HAND.values(), ids=BY_HAND)
def test_against_tables_written_by_hand(size, wiring, rows):
    assert drawn(describe(*size, wiring=wiring)) == rows


def test_color_order():
    layout = lay_out(describe(1, 1, wiring={"colors": "gbr"}))
    assert layout.color[0, 0, 0, 0].tolist() == [1, 2, 0]


def test_mono_leds_take_all_48_outputs():
    layout = lay_out(describe(50, 1, panel={"leds": "mono"}))
    assert layout.pixel[0, 0, 0, :2].tolist() == [[0, 1, 2], [3, 4, 5]]
    assert layout.pixel[0, 1, 0, 0].tolist() == [48, 49, UNUSED]


@pytest.mark.parametrize(
    ("wiring", "message"),
    [
        ({"channels": [3, 4, 3]}, "columns 0 and 2 are both on channel 3"),
        ({"channels": [0, 16]}, "column 1 is on channel 16, and a chip has channels 0 to 15"),
        ({"lines": [1, 1]}, "rows 0 and 1 are both on line 1"),
        ({"chips": [0, 2]}, "block 1 is on chip 2, and the module has chips 0 to 1"),
        ({"chips": [1]}, "the module has 2 chips"),
        ({"module_width": 5}, "module_width = 5: whole modules must fill 32"),
        ({"module_width": 16, "tile_rotation": [0, 90]}, "do not fit together"),
        ({"module_width": 16, "tile_mirror": [True] * 3}, "there are 2 tiles"),
        ({"colors_on": "chips"}, "it has no effect"),
        ({"file": "none.csv"}, "there is no file"),
    ],
)
def test_refusals(wiring, message):
    with pytest.raises(InputError, match=rf"test\.toml: \[wiring\] .*{message}"):
        lay_out(describe(32, 2, wiring=wiring))


def listed(tmp_path, text, **wiring):
    (tmp_path / "w.csv").write_text("x,y,chain,chip,line,channel\n" + text)
    return describe(3, 2, chains=2, wiring={"file": str(tmp_path / "w.csv"), **wiring})


def test_a_file_lists_each_pixel(tmp_path):
    description = listed(tmp_path, "0,0,1,2,1,15\n2,0,0,0,0,3\n1,1,0,1,1,0")
    assert drawn(description) == ["121f - 0003", "- 0110 -"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,0,0,1,1,5\n2,1,0,1,1,5", r"3: pixel \(2, 1\) on chain 0, chip 1, .*\(0, 0\) of line 2"),
        ("1,0,1,2,0,0", r"2: pixel \(1, 0\) is on chip 2, off the end of chain 1"),
        ("1,0,2,0,0,0", r"2: chain = 2: \[panel\] chains is 2"),
        ("3,0,0,0,0,0", "2: x = 3: the panel is 3 pixels wide"),
        ("0,0,0,0,0,1.5", "2: channel = 1.5: use a whole number"),
        ("0,0,0,0,0,1\n\n0,0,0,0,0,2", "4: the pixel at x 0, y 0 is also on line 2"),
    ],
)
def test_a_file_is_refused_with_both_places(tmp_path, text, message):
    with pytest.raises(InputError, match=r"w\.csv, line " + message):
        lay_out(listed(tmp_path, text, chips_per_chain=2))
