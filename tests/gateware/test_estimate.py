"""The estimate of logic cells, against counts recorded from ``nextpnr --pack-only``."""

from pathlib import Path

import numpy as np
import pytest

from ledscan import Description
from ledscan.lib.cells import table_logic
from ledscan.lib.errors import InputError
from ledscan.plan import make_plan
from ledscan_boards import system
from ledscan_boards.catalog.board import find_board
from ledscan_boards.errors import BuildError
from ledscan_boards.flow import build

EXAMPLES = Path(__file__).parents[2] / "examples"
SPI = {"kind": "spi", "test_pattern": False}


def plan(board, chip, width, height, lines, chains=1, read_back=False, **tables):
    panel = {"chip": chip, "width": width, "height": height, "scan_lines": lines}
    panel |= {"chains": chains, "read_back": read_back}
    return make_plan(Description.from_tables({"panel": panel, **tables}), find_board(board).target)


def stick(**keys):
    return plan("icestick", "tlc5958", 16, 8, 8, **keys)


@pytest.mark.parametrize(
    ("name", "board", "counted"),
    [
        ("hexagon", "icebreaker", 1010),
        ("tlc5902", "ulx3s-25f", 1253),
        ("tlc5940", "icebreaker", 1389),
        ("true-color", "icebreaker", 1955),
        ("true-color", "ulx3s-25f", 1367),
        ("video-wall", "icebreaker", 657),
        ("video-wall", "ulx3s-25f", 489),
    ],
)
def test_examples(name, board, counted):
    logic = system.load_design(Description.load(EXAMPLES / f"{name}.toml"), board).plan.logic
    assert logic.cells == pytest.approx(counted, rel=0.2)
    assert not logic.warnings


@pytest.mark.parametrize(
    ("design", "wide", "counted"),
    [
        (("icebreaker", "icn2053", 64, 128, 32, 12), False, 989),
        (("ulx3s-25f", "icn2053", 64, 128, 16, 24), True, 1067),
        (("ulx3s-25f", "tlc5958", 48, 64, 8, 12), True, 1150),
    ],
)
def test_many_chains(design, wide, counted):
    logic = plan(*design, input=SPI).logic
    assert logic.cells == pytest.approx(counted, rel=0.2)
    assert ("wide_readout" in logic.by_feature) == wide


def test_a_close_design_gets_only_advice_that_applies():
    assert stick().warnings == ()
    [warning] = stick(read_back=True).warnings
    assert warning.key == "panel.read_back"
    assert "may not fit. To make room, remove [panel] read_back" in warning.message
    assert not any(word in warning.message for word in ("replies", "chains", "spi", "[color]"))


def test_a_design_that_cannot_fit_is_refused():
    with pytest.raises(InputError, match="has 1,280, so it cannot fit") as refusal:
        stick(read_back=True, color={"bits": 16, "brightness": 0.7})
    for remedy in ("bits = 8", "remove [color] brightness", "remove [panel] read_back"):
        assert remedy in str(refusal.value)


def test_a_design_within_the_error_of_the_estimate_is_not_refused():
    logic = stick(read_back=True, color={"brightness": 0.7}).logic
    assert logic.cells > logic.fabric.cells
    assert logic.warnings


def test_the_plain_readout_is_kept_where_the_wide_one_may_not_fit():
    design = ("tlc5958", 16, 64, 1, 32)
    tables = {"input": SPI, "color": {"bits": 16, "brightness": 0.5}}
    assert plan("ulx3s-25f", *design, **tables).wide
    assert not plan("icebreaker", *design, **tables).wide


def test_a_build_that_does_not_fit_gives_the_same_advice(monkeypatch, tmp_path):
    log = "Info:      ICESTORM_LC:  1168/ 1280    91%\nERROR: Unable to find legal placement"
    monkeypatch.setattr(build, "_run", lambda *arguments: log)
    close = stick(read_back=True)
    with pytest.raises(BuildError, match="does not fit the icestick") as failure:
        system.build_plan(find_board("icestick"), close, tmp_path)
    assert close.logic.advice in str(failure.value)


def test_a_table_costs_by_its_disorder():
    assert table_logic(4 * np.arange(48)).tables == 0
    assert table_logic(np.zeros((1, 1), np.int64)).tables == 0
    # Six bits, each of four look-up tables and the three multiplexers that join them.
    assert table_logic(np.random.default_rng(1).permutation(64)).tables == 6 * 7
