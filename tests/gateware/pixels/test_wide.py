"""The wide read-out: the right values reach the chips, and the shift clock never waits."""

import numpy as np
import pytest

from helpers import describe, plan_for
from ledscan import make_plan
from rig import run_picture

GAMMAS = [1.0, 2.0, 3.0]


def check(description, hz, gains=1.0):
    plan = make_plan(description, hz)
    assert plan.wide
    panel, color, layout = description.panel, plan.color, plan.layout
    top = (1 << color.bits) - 1
    picture = np.random.default_rng(0).integers(0, top + 1, (panel.height, panel.width, 3))
    rig = run_picture(plan, picture, sweeps=1)

    if (uploads := rig.panel.fitted.uploads()) is None:
        # The TLC5958's model keeps no upload, and one sweep shows the upper 8 bits.
        seen, step = 256 * rig.panel.light.on_time, 256
    else:
        by_output = np.moveaxis(uploads.gray, 0, 2).reshape(layout.pixel.shape)
        assert not by_output[~layout.used].any()
        seen, step = layout.place(by_output, panel.width, panel.height), 0.5
    light = (picture / top) ** np.array(description.color.gamma) * gains
    wanted = light * (description.color.brightness or 1) * ((1 << color.gs_bits) - 1)
    # Brightness and calibration have 8 bits each.
    rtol, atol = (0, step) if color.gains is None else (0.015, step + 4)
    np.testing.assert_allclose(seen, wanted, rtol=rtol, atol=atol)

    latches = [command.time_ps for command in rig.commands if command.lat_clocks == 1]
    word_ps = 1e12 * 16 * layout.lanes * layout.chips / plan.driver.sclk_hz
    np.testing.assert_allclose(np.diff(latches), word_ps, atol=100)
    assert plan.driver.sclk_hz == hz / 2


@pytest.mark.parametrize(
    ("chip", "chains", "height", "hz"),
    [("icn2053", 48, 16, 26e6), pytest.param("tlc5958", 32, 32, 50e6, marks=pytest.mark.thorough)],
)
def test_many_chains(chip, chains, height, hz):
    tables = {"color": {"gamma": GAMMAS}, "wiring": {"colors": "gbr"}}
    check(describe(24, height, 1, chains, chip, **tables), hz)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("chip", "chains", "height", "hz"), [("fm6363", 48, 32, 26e6), ("tlc5958", 32, 64, 50e6)]
)
def test_the_longest_color_path_on_turned_tiles(tmp_path, chip, chains, height, hz):
    gains = np.random.default_rng(1).uniform(0.5, 1, (height, 16, 3)).round(2)
    rows = (",".join(map(str, (x, y, *gains[y, x]))) for y, x in np.ndindex(height, 16))
    (tmp_path / "c.csv").write_text("\n".join(["x,y,r,g,b", *rows]))
    color = {"gamma": GAMMAS, "bits": 16, "brightness": 0.8, "calibration": str(tmp_path / "c.csv")}
    wiring = {"colors": "bgr", "module_width": 16, "module_height": 4, "tile_rotation": 180}
    check(describe(16, height, 2, chains, chip, color=color, wiring=wiring), hz, gains)


@pytest.mark.thorough
def test_a_wiring_file(tmp_path):
    outputs = np.random.default_rng(2).permutation(list(np.ndindex(32, 16))).tolist()
    rows = (
        f"{x},{y},{chain},0,0,{channel}"
        for (y, x), (chain, channel) in zip(np.ndindex(20, 24), outputs, strict=False)
    )
    (tmp_path / "w.csv").write_text("\n".join(["x,y,chain,chip,line,channel", *rows]))
    check(describe(24, 20, 1, 32, wiring={"file": str(tmp_path / "w.csv")}), 50e6)


@pytest.mark.parametrize(
    ("chip", "chains"), [("tlc5958", 2), ("mbi5153", 6), ("icn2053", 6), ("fm6363", 6)]
)
def test_a_small_panel_keeps_the_plain_read_out(chip, chains):
    assert plan_for(64, 64, 32, chains, chip).wide is None
