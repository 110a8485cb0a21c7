import pytest

from helpers import describe
from ledscan.inputs.ethernet.firmware.state import Features
from ledscan.inputs.ethernet.plan import plan_ethernet
from ledscan_sim.network.firmware import FirmwareBench


@pytest.fixture
def make_bench():
    """The firmware of a card at 10.1.2.3, on the interpreter."""

    def make(frame_bytes=1200, **keys):
        keys = {"kind": "ethernet", "ip": "10.1.2.3", **keys}
        plan = plan_ethernet(describe(input=keys), frame_bytes)
        return FirmwareBench(plan, Features(0x1234_5678, dimmer=True, self_test=True))

    return make


@pytest.fixture
def bench(make_bench):
    """Its picture has 1,200 bytes, in universes 1 to 3."""
    return make_bench()
