"""`check` with a short description, on the traces of public drivers for the row-pulse chips."""

import re
from typing import NamedTuple

import numpy as np
import pytest
from PIL import Image

from sim.hub75.test_traces import TRACES

FOLDER = TRACES.parent / "row-pulse"
pytestmark = [
    pytest.mark.skipif(not FOLDER.is_dir(), reason=f"{FOLDER} is absent"),
    pytest.mark.thorough,
]


class Trace(NamedTuple):
    """``words`` are red's, in the order of their addresses."""

    size: tuple[int, int, int]
    gray: tuple[int, int]
    rows: str
    frames: int
    uploads: int
    departures: str
    words: str
    more: dict = {}  # noqa: RUF012


CASES = {
    "dp3364s_dma_low": Trace(
        (128, 8, 4),
        (13, 0),
        "binary",
        20,
        4,
        "extra-long-pulse late-row long-pulse-width one-sweep pulse-polarity",
        "0203 0300 041A 0504 0639 0700 087F 0968 0ABE 0B28 0C58 0D08 0E08 0F20 1000",
    ),
    "dp3364s_pio": Trace(
        (128, 64, 32),
        (14, 0),
        "binary",
        16,
        1,
        "early-start extra-long-pulse line-counts scan-paused unsteady-dclk",
        "021F 037F 043F 0504 0642 0700 08BF 0960 0ABE 0B8B 0C88 0D12 1100",
        {},
    ),
    "dp3264s_fpga": Trace(
        (32, 8, 4),
        (13, 0),
        "sm5368",
        17,
        16,
        "late-row row-discharge",
        "0203 033F 041F 0505 0642 0700 08BF 0960 0ABE 0B28 0C8C 0D08 1100",
    ),
    "icnd1065l_dma": Trace(
        (32, 8, 4),
        (16, 0),
        "binary",
        45,
        5,
        "extra-long-pulse late-row long-pulse-width",
        "0203 0335 0412 0500 0601 0720 0C18 0D01 0E86 0F01 1040 1127 1906 1C60 1DCA 1E73 74A0",
    ),
    "icnd1065l_bitbang": Trace(
        (112, 8, 4),
        (11, 5),
        "sm5368",
        24,
        23,
        "late-row row-discharge unsteady-dclk",
        "0243 0322 0412 0500 0601 0712 0C10 0D02 0E84 0F01 1040 1127 1800 1926 1C60 1D02 1E71 74A0",
    ),
    "sm16380sh_bitbang": Trace(
        (64, 8, 4),
        (11, 5),
        "binary",
        34,
        33,
        "unsteady-dclk",
        "0203 078C 0A02 0B0C 0C08 0E05 1308 1414 1630 1801 1904 1A03 1B14 1C12 1F0C 2200 F003",
    ),
    "icnd2055_timer": Trace(
        (32, 8, 4),
        (13, 0),
        "binary",
        33,
        32,
        "unsteady-dclk",
        "0203 033F 0400 0507 0603 0720 0820 0908 0A08 0B00 0C08 1082 17F0 1CCF 1E4C 221C",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_public_driver(ledscan, toml, name):
    case = CASES[name]
    (width, height, lines), (bits, shift) = case.size, case.gray
    path = toml(
        panel={"chip": name.split("_")[0], "width": width, "height": height, "scan_lines": lines},
        chip={"gray_bits": bits, "gray_shift": shift} | case.more,
        rows={"driver": case.rows},
        color={"gamma": 1},
    )
    result = ledscan("check", path, FOLDER / f"{name}.vcd.gz", "--out", "seen.png", "--json")
    facts = result.facts
    assert (facts["violations"], facts["seen_lit"]) == ([], True)
    named = re.findall(r"real panels: (\S+) at", " ".join(facts["notes"]))
    assert sorted(named) == case.departures.split()
    assert facts["commands"]["VSYNC"] == case.frames
    assert facts["commands"]["DATA"] == 16 * lines * case.uploads
    for word in case.words.split():
        assert facts["registers"][0][f"reg{word[:2].lower()}"] == {
            "word": word[2:],
            "written": True,
        }
    x, y, color, words = np.loadtxt(FOLDER / f"{name}.csv", int, delimiter=",", skiprows=1).T
    seen = np.asarray(Image.open("seen.png"))[y, x, color]
    assert np.abs(seen - 255 * (words >> shift) / ((1 << bits) - 1)).max() <= 2
