import pytest

from card import Card, card_plan


@pytest.fixture(scope="session")
def shared_plan(compiler):
    return card_plan()


@pytest.fixture
def card(shared_plan):
    """A card that has just been switched on."""
    return Card(shared_plan)
