"""The questions of `map`, answered by a simulated user. `finish` checks every LED of the result."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from host.mapping.viewer import describe, finish, folded, look, rewired, start
from ledscan import Description
from ledscan.description.wiring import lay_out
from ledscan_host.mapping import dialog
from ledscan_host.mapping.checks import check_pictures
from ledscan_host.mapping.interview import Check

MODULES = Path(__file__).parents[4] / "shared/modules"
PLAIN = describe(chains=2)
ZIGZAG = folded(PLAIN, 8, (1, 0), backward=[0])


def test_modules_that_are_on_sale():
    if not MODULES.is_dir():
        pytest.skip(f"needs {MODULES}")
    files = sorted(MODULES.glob("*.toml"))
    assert files
    for file in files:
        module = Description.load(file)
        real, panel = lay_out(module), module.panel
        width = real.pixel[..., 0].size // panel.height
        running = describe("tlc5958", width, panel.height, panel.scan_lines, chains=panel.chains)
        assert finish(start(running, (panel.width, panel.height)), running, real) <= 40, file


@pytest.mark.parametrize(("chip", "chains"), [("tlc5958", 2), ("icn2053", 6)])
@pytest.mark.parametrize(
    ("size", "lines", "fold", "most"),
    [
        ((32, 16), 2, (8, (3, 2, 1, 0), [0, 2]), 40),
        ((32, 16), 4, (4, (0, 1), [], True), 40),
        ((40, 20), 5, (10, (0, 1), [0]), 50),
        ((48, 24), 6, (12, (0, 1), [1]), 50),
        ((64, 64), 16, (1, (1, 0)), 50),
        ((80, 40), 10, (8, (1, 0), [1]), 50),
    ],
)
def test_zigzags(chip, chains, size, lines, fold, most):
    running = describe(chip, size[0] * len(fold[1]), 2 * lines, lines, chains=chains)
    real = folded(running, *fold, width=size[0])
    assert finish(start(running, size), running, real) <= most


@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize("mirror", [1, -1])
def test_a_turned_or_mirrored_module_in_other_colors(turns, mirror):
    size = (16, 32) if turns % 2 else (32, 16)
    places = np.rot90(np.arange(512).reshape(size[::-1]), turns)[:, ::mirror]
    real = replace(rewired(ZIGZAG, places), color=(turns + mirror * ZIGZAG.color) % 3)
    assert finish(start(PLAIN, size), PLAIN, real) <= 40


@pytest.mark.parametrize("seed", range(4))
def test_shuffled_channels_and_lines(seed):
    shuffle = np.random.default_rng(seed).permutation
    real = lay_out(describe(chains=2, channels=shuffle(16).tolist(), lines=shuffle(4).tolist()))
    assert finish(start(PLAIN), PLAIN, real) <= 60


@pytest.mark.parametrize(
    ("panel", "wiring"),
    [
        ({"chip": "tlc5940", "leds": "rgb"}, {"channels": "reversed", "colors": "gbr"}),
        ({"chip": "tlc5940", "leds": "rgb"}, {"colors_on": "chips"}),
        ({"chip": "tlc5940", "leds": "mono"}, {"chips": "serpentine", "lines": "reversed"}),
        ({"width": 48, "leds": "mono"}, {"channels": "reversed", "mirror": True}),
        (
            {"width": 64, "height": 32, "scan_lines": 16},
            {"module_width": 32, "module_height": 16, "tile_rotation": [0, 0, 180, 180]},
        ),
    ],
)
def test_other_kinds_of_panel(panel, wiring):
    running = describe(**panel)
    assert finish(start(running), running, lay_out(describe(**panel, **wiring))) <= 60


def test_outputs_without_an_led():
    running, real = describe(), lay_out(describe(width=24, channels=list(range(2, 14))))
    assert finish(start(running, (24, 16)), running, real) <= 60


def test_no_order_at_all():
    running = describe(width=16, height=4, scan_lines=2)
    layout, shuffle = lay_out(running), np.random.default_rng(1).permutation
    assert finish(start(running), running, rewired(layout, shuffle(64))) <= 64 + 30
    pixel, color = np.divmod(shuffle(192).reshape(layout.pixel.shape), 3)
    assert finish(start(running), running, replace(layout, pixel=pixel, color=color)) <= 192 + 30


@pytest.mark.parametrize("seed", range(12))
def test_a_rare_exception_is_never_missed(seed):
    """Two LEDs that have changed places, or a dead one, where no question is likely to look."""
    running = describe(width=16, height=8, scan_lines=2)
    layout = lay_out(running)
    pixel, color = layout.pixel.copy(), layout.color.copy()
    pair = np.random.default_rng(seed).choice(pixel.size, 2, replace=False)
    pixel.flat[pair], color.flat[pair] = pixel.flat[pair[::-1]], color.flat[pair[::-1]]
    if seed % 3 == 0:
        pixel.flat[pair[0]] = -1
    finish(start(running), running, replace(layout, pixel=pixel, color=color), point=seed > 1)


@pytest.mark.parametrize("shape", [(1, 1, 1), (5, 3, 1), (32, 16, 3), (40, 1, 3)])
def test_the_pictures_tell_all_leds_apart(shape):
    codes = np.array([lit.ravel() for _, lit in check_pictures(*shape)]).T
    assert codes.any(axis=1).all()
    assert len(np.unique(codes, axis=0)) == np.prod(shape)


@pytest.mark.parametrize("slip", ["5 5 b", "dark"])
@pytest.mark.parametrize("when", [0, 1, 6, 13])
def test_a_slip_is_undone_or_found(slip, when):
    running, clean = lay_out(PLAIN), finish(start(PLAIN), PLAIN, ZIGZAG)
    for undo in (True, False):
        interview = start(PLAIN)
        for _ in range(when):
            dialog.take_answer(interview, look(interview, running, ZIGZAG))
        frame = interview.frame()
        dialog.take_answer(interview, slip)
        if undo:
            dialog.take_answer(interview, "0 15 r")
            dialog.take_answer(interview, "undo")
            dialog.take_answer(interview, "U")
            assert np.array_equal(interview.frame(), frame)
        answers = finish(interview, PLAIN, ZIGZAG)
        assert answers == clean if undo else answers > clean


def test_a_yes_can_be_undone():
    interview, running = start(PLAIN), lay_out(PLAIN)
    while not isinstance(interview.question, Check):
        dialog.take_answer(interview, look(interview, running, ZIGZAG))
    for answer, number in (("yes", 2), ("y", 3), ("undo", 2), ("undo", 1), ("yes", 2)):
        dialog.take_answer(interview, answer)
        assert interview.question.number == number


@pytest.mark.parametrize(
    "text", ["", "undo", "yes", "3 4", "3 4 pink", "32 0 r", "0 16 r", "-1 0 r"]
)
def test_what_is_no_answer_changes_nothing(text):
    interview = start(PLAIN)
    with pytest.raises(dialog.AnswerError):
        dialog.take_answer(interview, text)
    assert interview.answers == 0
