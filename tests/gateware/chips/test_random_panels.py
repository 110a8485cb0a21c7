"""Any description is refused with a reason, or shows its picture and breaks no rule."""

import os
import re

import pytest
from hypothesis import HealthCheck, assume, given, seed, settings
from hypothesis import strategies as st

from compiled_rig import MODULE_MODELS
from helpers import MADE_UP, PULSED, chip_keys, random_picture
from ledscan import Description, InputError, make_plan
from ledscan_boards.system import load_design
from ledscan_sim import tlc5902, tlc5940, tlc5958
from rig import run_picture

pytestmark = pytest.mark.thorough

# More makes a longer hunt.
EXAMPLES = int(os.environ.get("LEDSCAN_EXAMPLES", "6"))
MODELS = {
    "tlc5958": tlc5958,
    "tlc5940": tlc5940,
    "tlc5941": tlc5940,
    "tlc5902": tlc5902,
    "tlc5911": tlc5902,
} | MODULE_MODELS


def one_of(*values):
    return st.sampled_from(values)


def some(**keys):
    return st.fixed_dictionaries({}, optional=keys)


CHIP_KEYS = {
    "tlc5958": some(
        pwm_mode=one_of("8+8", "9+7"),
        gclk_edges=one_of("rising", "both"),
        power_save=st.booleans(),
        sel_td0=st.integers(0, 3),
        group_delay=st.booleans(),
        current_ma=st.floats(1, 21),
    ),
    "tlc5940": some(dot_correction=st.integers(0, 63), dc_source=one_of("register", "eeprom")),
    "tlc5941": some(dot_correction=st.integers(0, 63), error_pins=st.booleans()),
    "tlc5902": some(
        outputs=one_of(8, 16), clock_divider=st.integers(1, 3), cool_down_ms=one_of(0.1)
    ),
    "tlc5911": some(
        dpol=one_of("low"), gspol=one_of("low"), dc_port=one_of("b"), bc=st.integers(0, 63)
    ),
    "mbi5153": some(
        gray_bits=one_of(13), gclk_edges=one_of("both"), vcc_v=one_of(3.3), dim_line=one_of(3, 7)
    ),
    "icn2053": some(gray_bits=st.integers(10, 14), gray_shift=st.integers(0, 2)),
    "fm6353": some(gray_bits=st.integers(10, 14), gain=st.integers(64, 255)),
    "fm6363": some(gray_bits=st.integers(10, 14), gray_shift=st.integers(0, 2)),
    "custom-burst": some(gray_bits=st.integers(10, 12)),
}
ROW_PULSE = [*PULSED, "custom-pulse"]
CHIP_KEYS |= dict.fromkeys(
    ROW_PULSE,
    st.fixed_dictionaries(
        {"gray_bits": st.integers(10, 11)}, optional={"line_clocks": st.integers(76, 130)}
    ),
)


def for_a_module(chip, found, draw):
    """HUB75 modules have a chain for each color, and rows without an enable."""
    for name in ("chains", "driver", "active", "colors_on"):
        found.pop(name, None)
    if chip in ROW_PULSE:
        found.pop("max_gclk_mhz", None)
    return found | draw(some(driver=one_of("sm5368", "sm5266", "one-hot")))


@st.composite
def keys(draw, chip):
    lines, rgb = draw(st.integers(1, 4)), draw(st.booleans())
    module = [draw(st.integers(1, 20)), lines * draw(st.integers(1, 2))]
    found = chip_keys(chip) | {"scan_lines": lines, "leds": "rgb" if rgb else "mono"}
    found |= draw(
        some(
            channels=one_of("reversed") | st.lists(st.integers(0, 7), min_size=5, unique=True),
            lines=st.permutations(range(lines)),
            chips=one_of("reversed", "serpentine"),
            scan=one_of("columns"),
            tiles=one_of("columns"),
            tile_start=one_of("top-right", "bottom-left", "bottom-right"),
            serpentine=st.booleans(),
            tile_rotation=one_of(90, 180, 270),
            tile_mirror=st.booleans(),
            rotation=one_of(90, 180, 270),
            mirror=st.booleans(),
            chains=st.integers(1, 3),
            driver=one_of("one-hot", "shift"),
            active=one_of("low"),
            gap_ns=st.integers(0, 1500),
            margin_ns=st.floats(0, 10),
            max_sclk_mhz=st.floats(6, 16),
            max_gclk_mhz=st.floats(3, 8),
            brightness=one_of(1, 0.5),
            bits=one_of(16),
        )
    )
    if rgb:
        found |= draw(some(colors=one_of("grb", "bgr", "brg")))
        found |= draw(some(colors_on=one_of("chips"))) if chip != "tlc5958" else {}
    module = module[:: -1 if "scan" in found else 1]
    size = module[:: -1 if found.get("tile_rotation", 0) % 180 else 1]
    size = [side * draw(st.integers(1, 2)) for side in size]
    size = size[:: -1 if found.get("rotation", 0) % 180 else 1]
    found |= dict(
        zip(("width", "height", "module_width", "module_height"), size + module, strict=True)
    )
    if chip in MODULE_MODELS:
        found = for_a_module(chip, found, draw)
    elif chip != "tlc5958":
        found["pwm_bits"] = draw(st.integers(4, 8))
    return found | draw(CHIP_KEYS[chip]) | {"gamma": 1.0}


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


def refused_with_a_reason(error):
    assert re.fullmatch(r"description: \[\w+\] \w+ = .+: .{15,}", str(error))


@pytest.mark.parametrize(
    "chips",
    [
        *([chip] for chip in MODELS if chip not in MODULE_MODELS),
        [chip for chip in MODULE_MODELS if chip not in (*PULSED, *MADE_UP)],
    ],
    ids="-".join,
)
@seeded(EXAMPLES)
@given(data=st.data())
def test_it_is_refused_or_shows_the_picture(chips, data):
    is_refused_or_shows_the_picture(data.draw(one_of(*chips)), data)


@pytest.mark.parametrize("chip", [*PULSED, *MADE_UP])
def test_each_profile_is_refused_or_shows_the_picture(chip):
    """The chips share their gateware, so each has few panels, but other ones than the rest."""

    @seed(chip)
    @seeded(EXAMPLES // 3 + 1)
    @given(data=st.data())
    def run(data):
        is_refused_or_shows_the_picture(chip, data)

    run()


@pytest.mark.parametrize("chip", [*PULSED, *MADE_UP])
def test_the_smallest_panel(chip):
    keys = {"width": 16, "height": 2, "scan_lines": 2, "gamma": 1.0}
    plan = make_plan(Description.from_keys(**chip_keys(chip), **keys), 20e6)
    picture = random_picture(plan)
    light = run_picture(plan, picture).panel.light
    assert light.could_shine and not light.wrong(picture).any()


def is_refused_or_shows_the_picture(chip, data):
    mhz, ddr, variant = data.draw(st.tuples(st.integers(10, 110), st.booleans(), st.integers(0, 2)))
    try:
        plan = make_plan(Description.from_keys(**data.draw(keys(chip))), mhz * 1e6, ddr=ddr)
    except InputError as error:
        refused_with_a_reason(error)
        assume(False)
    assume(plan.driver.frame_cycles < 12_000)
    picture = random_picture(plan)
    wide = picture.astype(int) * (257 if plan.color.bits == 16 else 1)
    light = run_picture(plan, wide, MODELS[chip].Options.variants()[variant]).panel.light
    assert light.sweeps
    if chip in MODULE_MODELS:
        # Two sweeps of 128 counts cannot tell all 256 values apart, so on-times are compared.
        assert light.could_shine and not light.wrong(picture).any()
        return
    # A dimmed value is rounded twice, and one of 16 bits is interpolated: each may be a step off.
    step = 256 >> min(plan.color.gs_bits, 8)
    assert (
        light.error(picture) <= (plan.color.brightness == 128 or plan.color.bits == 16) * 2 * step
    )


@seeded(8 * EXAMPLES)
@given(
    found=one_of(*MODELS).flatmap(keys),
    more=some(
        width=st.integers(1, 600),
        height=st.integers(1, 300),
        chains=st.integers(1, 32),
        read_back=st.booleans(),
        kind=one_of("spi"),
        baud=st.integers(9600, 12_000_000),
        frame_rate_hz=st.floats(0.1, 5000),
        name=one_of("icestick", "colorlight-5a75b-r7", "icesugar-nano", "upduino-v3"),
    ),
)
def test_any_board_places_it_or_gives_a_reason(found, more):
    try:
        design = load_design(Description.from_keys(**found | more))
    except InputError as error:
        refused_with_a_reason(error)
    else:
        assert design.plan.max_frame_rate_hz >= more.get(
            "frame_rate_hz", 25 if found["chip"] in (*PULSED, "custom") else 60
        )
