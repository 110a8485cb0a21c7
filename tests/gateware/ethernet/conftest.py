import pytest

from card import Card, card_plan
from ledscan_sim.engines import cxxrtl


@pytest.fixture(scope="session")
def shared_design(compiler):
    """The plan, and a stand-in for the conversion to RTLIL, which is the slow part of a start."""
    convert, texts = cxxrtl.rtlil.convert, []

    def convert_once(*args, **kwargs):
        if not texts:
            texts.append(convert(*args, **kwargs))
        return texts[0]

    return card_plan(), convert_once


@pytest.fixture
def card(shared_design):
    """A card that has just been switched on."""
    plan, convert_once = shared_design
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cxxrtl.rtlil, "convert", convert_once)
        return Card(plan)
