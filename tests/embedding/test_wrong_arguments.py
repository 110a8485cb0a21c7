# amaranth: UnusedElaboratable=no
"""Every argument of the public API is named when it is wrong."""

import inspect
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from amaranth import ClockDomain
from amaranth.hdl import IOPort
from amaranth.lib import io

import ledscan
import ledscan_boards
from ledscan import Controller, Description, Driver, InputError, Plan, make_plan
from ledscan_boards import Pads, Spram

EXAMPLE = Path(__file__).parents[2] / "examples/panel.toml"
KEYS = {"chip": "tlc5958", "width": 16, "height": 2, "scan_lines": 2}
DESCRIPTION = Description.from_keys(**KEYS)
PLAN = make_plan(DESCRIPTION, 48e6)
RIGHT = {
    "description": DESCRIPTION,
    "plan": PLAN,
    "clock_hz": 48e6,
    "path": EXAMPLE,
    "tables": {"panel": KEYS},
    "controller": Driver(PLAN),
    "ports": {
        pin.name: io.SingleEndedPort(IOPort(pin.width, name=pin.name)) for pin in PLAN.driver.pins
    },
    "depth": 4,
    "width": 8,
}


def public_calls():
    """Each function, constructor and class method, short of the two records that they make."""
    for package in (ledscan, ledscan_boards):
        for name in package.__all__:
            thing = getattr(package, name)
            if not callable(thing) or thing is InputError:
                continue
            if thing not in (Description, Plan):
                yield thing
            for key, member in vars(thing).items():
                if isinstance(member, classmethod) and not key.startswith("_"):
                    yield getattr(thing, key)


def named(call):
    parameters = inspect.signature(call).parameters.values()
    return [each for each in parameters if each.kind != each.VAR_KEYWORD]


ARGUMENTS = [
    pytest.param(call, each.name, id=f"{call.__qualname__}-{each.name}")
    for call in public_calls()
    for each in named(call)
]


def test_the_walk_finds_the_calls():
    found = {each.values[0] for each in ARGUMENTS}
    assert found >= {Controller, Driver, make_plan, Description.load, Pads, Spram}


@pytest.mark.parametrize(("call", "name"), ARGUMENTS)
def test_each_argument_is_named(call, name):
    right = {each.name: RIGHT[each.name] for each in named(call) if each.default is each.empty}
    assert call(**right) is not None
    for wrong in (object(), [1, 2], 1j, b"48"):
        with pytest.raises((TypeError, ValueError), match=f"^{name} must be .*, not "):
            call(**right | {name: wrong})


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Controller(DESCRIPTION), "plan must be a Plan, not a Description; .* make_plan"),
        (lambda: Driver("a.toml"), "plan must be a Plan, not 'a.toml'"),
        (lambda: make_plan(EXAMPLE, 48e6), r"not the path .*panel.toml'; .* Description.load"),
        (lambda: make_plan(PLAN, 48e6), "description must be a Description, not a Plan"),
        (lambda: make_plan(DESCRIPTION, "48 MHz"), "clock_hz must be a number, not '48 MHz'"),
        (lambda: make_plan(DESCRIPTION, 49.5), "49.5 MHz is 49.5e6"),
        (lambda: make_plan(DESCRIPTION, 1 / 48e6), "give the frequency in hertz"),
        (lambda: make_plan(DESCRIPTION, 48e6, ddr="false"), "ddr must be True or False"),
        (lambda: Description("a.toml"), "not 'a.toml'; .* Description.load"),
        (lambda: Description.from_keys(**KEYS, gamma=object()), "gamma = "),
        (lambda: Plan(DESCRIPTION, 48e6), "not 48000000.0; .* make_plan"),
        (lambda: Controller(PLAN, domain=ClockDomain("led")), "not a ClockDomain; give the name"),
        (lambda: Controller(PLAN, domain="comb"), "domain cannot be 'comb'"),
        (lambda: Controller(PLAN, ram=Spram(depth=4, width=8)), "not a Spram; give the class"),
        (lambda: Pads(PLAN, RIGHT["ports"]), "must be a Controller or a Driver, not a Plan"),
        (lambda: Spram(depth=0, width=8), "depth must be at least 1, not 0"),
    ],
)
def test_likely_mistakes_get_their_remedy(mistake, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mistake()


@pytest.mark.parametrize("hz", [48_000_000, np.int64(48e6), np.float32(48e6), Decimal("48e6")])
def test_any_real_number_is_a_clock(hz):
    assert make_plan(DESCRIPTION, hz, ddr=0).clock_hz == 48e6
