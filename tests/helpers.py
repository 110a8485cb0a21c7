"""Descriptions, plans and pictures for tests."""

from fractions import Fraction
from pathlib import Path

import numpy as np

from ledscan import Description, make_plan
from ledscan.chips.profiles import PROFILES
from ledscan.chips.profiles.format import Pulse
from ledscan.lib.target import Target

AT_THE_LIMIT = Target("test board", (Fraction(49_500_000),), ddr=True)
# The shipped chips that take a row pulse, and a custom profile of each scan. Tests name those two
# like any other chip.
PULSED = [name for name, profile in PROFILES.items() if isinstance(profile.scan, Pulse)]
MADE_UP = {
    f"custom-{scan}": str(Path(__file__).parent / "made_up_chips" / f"{scan}.toml")
    for scan in ("pulse", "burst")
}


def chip_keys(name):
    """For ``Description.from_keys``."""
    return {"chip": "custom", "profile": MADE_UP[name]} if name in MADE_UP else {"chip": name}


def describe(width=16, height=2, lines=None, chains=1, chip_name="tlc5958", **tables):
    """Linear, fast and without margin or pattern, unless `tables` say otherwise."""
    panel = {"width": width, "height": height, "scan_lines": lines or height, "chains": chains}
    merged = {
        "panel": {"chip": chip_name, **panel},
        "timing": {"margin_ns": 0},
        "color": {"gamma": 1.0},
        "input": {"baud": 12_000_000, "test_pattern": False},
    }
    if chip_name in MADE_UP:
        merged["panel"]["chip"], merged["chip"] = "custom", {"profile": MADE_UP[chip_name]}
    for name, table in tables.items():
        merged[name] = merged.get(name, {}) | table
    return Description.from_tables(merged, source="test.toml")


def plan_for(*args, target=AT_THE_LIMIT, **tables):
    return make_plan(describe(*args, **tables), target)


def random_picture(plan, seed=0):
    panel = plan.description.panel
    shape = (panel.height, panel.width, 3)
    picture = np.random.default_rng(seed).integers(0, 256, shape, dtype=np.uint8)
    return picture[..., [0, 0, 0]] if panel.mono else picture


async def put(ctx, stream, payload, domain="sync"):
    ctx.set(stream.payload, payload)
    ctx.set(stream.valid, 1)
    await ctx.tick(domain).until(stream.ready)
    ctx.set(stream.valid, 0)


async def put_frame(ctx, stream, picture, count=None, domain="sync"):
    for index, (r, g, b) in enumerate(picture.reshape(-1, 3).tolist()[:count]):
        await put(ctx, stream, {"color": {"r": r, "g": g, "b": b}, "first": index == 0}, domain)


def line_plan(name, *args, target=None, **tables):
    """A plan for a chip without picture memory, at the clocks that bring it to its limit."""
    clocks = (30_000_000, 28_125_000) if name in ("tlc5940", "tlc5941") else (48_000_000,)
    target = target or Target("test board", tuple(map(Fraction, clocks)), ddr=True)
    tables = {"input": {"baud": 3_000_000}, **tables}
    return plan_for(*args, chip_name=name, target=target, **tables)
