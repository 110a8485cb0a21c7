"""The gateware follows the layout, which test_layout.py holds against tables written by hand."""

import numpy as np
import pytest

from helpers import plan_for, random_picture
from rig import run_picture, shows

TILES = {"module_width": 4, "module_height": 4, "channels": [5, 9, 0, 2]}


@pytest.mark.parametrize(
    ("size", "tables"),
    [
        ((20, 3), {"wiring": {"channels": "reversed", "lines": [2, 0, 1], "colors": "brg"}}),
        ((3, 20, 3), {"wiring": {"scan": "columns", "mirror": True}}),
        (
            (8, 8, 4, 2),
            {"wiring": TILES | {"serpentine": True, "tile_rotation": [0, 90, 180, 270]}},
        ),
        ((50, 2), {"panel": {"leds": "mono"}}),
    ],
)
@pytest.mark.thorough
def test_regular_wiring_needs_no_table(size, tables):
    plan = plan_for(*size, **tables)
    assert plan.addressing.memories == []
    shows(plan)


@pytest.mark.parametrize(("leds", "channels"), [("rgb", 16), ("mono", 48)])
@pytest.mark.thorough
def test_a_shuffled_file_with_holes(tmp_path, leds, channels):
    rng = np.random.default_rng(1)
    outputs = rng.permutation(list(np.ndindex(2, 1, 3, channels)))
    rows = [[x, y, *outputs[9 * y + x]] for y, x in np.ndindex(7, 9) if x != y]
    np.savetxt(tmp_path / "w.csv", rows, fmt="%d")
    plan = plan_for(9, 7, 3, 2, panel={"leds": leds}, wiring={"file": str(tmp_path / "w.csv")})
    picture = random_picture(plan)
    seen = run_picture(plan, picture).panel.picture()
    picture[range(7), range(7)] = 0
    np.testing.assert_array_equal(seen, picture)
    assert plan.addressing.memories


@pytest.mark.thorough
def test_the_wiring_reaches_the_pins():
    """Past the layout, which the virtual panel shares: one pixel, and the output it lights."""
    plan = plan_for(4, 2, wiring={"channels": [9, 2], "lines": [1, 0], "colors": "gbr"})
    picture = np.zeros((2, 4, 3), np.uint8)
    picture[0, 3] = 255, 0, 0
    lit = set()
    rig = run_picture(
        plan,
        picture,
        on_exposure=lambda e: lit.update((e.line, *place) for place in np.argwhere(e.on).tolist()),
    )
    assert rig.panel.light.sweeps
    # Line 1, chain 0, chip 1, OUTB2.
    assert lit == {(1, 0, 1, 3 * 2 + 2)}
