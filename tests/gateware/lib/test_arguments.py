from numbers import Real
from pathlib import PurePosixPath

import numpy as np
import pytest

from ledscan import Plan
from ledscan.lib.arguments import expect


@pytest.mark.parametrize(
    ("value", "kind", "words"),
    [
        ("48e6", Real, "a number, not '48e6'"),
        (True, Real, "a number, not True"),
        (1, bool, "True or False, not 1"),
        (3, str | None, "a string or None, not 3"),
        (None, (int, Plan), "a whole number or a Plan, not None"),
        (PurePosixPath("a.toml"), Plan, "a Plan, not the path 'a.toml'"),
        (Plan, Plan, "a Plan, not the class Plan"),
        (list(range(1000)), Plan, "a Plan, not a list"),
    ],
)
def test_the_message_names_the_argument_its_value_and_the_remedy(value, kind, words):
    with pytest.raises(TypeError) as raised:
        expect("it", value, kind, "do this")
    assert str(raised.value) == f"it must be {words}; do this"


@pytest.mark.parametrize(
    ("value", "kind"), [(np.float32(1), Real), (None, str | None), (False, bool | int)]
)
def test_a_right_argument_passes(value, kind):
    assert expect("it", value, kind, "do this") is None
