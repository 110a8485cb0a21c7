from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_each_example_shows_the_picture_at_the_planned_rates(compiler, ledscan, path):
    plan = ledscan("plan", path, "--json").facts
    facts = ledscan("sim", path, "--image", EXAMPLES / "sunset.png", "--json").facts
    assert facts["violations"] == []
    assert facts["max_error"] <= 1
    for figure in ("sclk_mhz", "gclk_mhz", "refresh_hz", "upload_ms"):
        assert facts["measured"][figure] == pytest.approx(plan[figure], rel=0.01)
