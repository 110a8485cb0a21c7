from helpers import describe
from ledscan.layout import UNUSED
from ledscan.routing import lay_out


def test_default_wiring():
    # Three blocks across and two bands: chain 1 starts with the lower band.
    layout = lay_out(describe(48, 4, lines=2, chains=2))
    for (chain, chip, line, channel), (x, y) in {
        (0, 0, 0, 0): (0, 0),
        (0, 0, 1, 15): (15, 1),
        (0, 2, 0, 3): (35, 0),
        (1, 0, 0, 0): (0, 2),
        (1, 1, 1, 2): (18, 3),
    }.items():
        assert layout.pixel[chain, chip, line, channel].tolist() == [48 * y + x] * 3
        assert layout.color[chain, chip, line, channel].tolist() == [0, 1, 2]


def test_channels_past_the_right_edge_are_unused():
    assert (
        lay_out(describe(20, 1)).pixel[0, 1, 0, :, 0].tolist() == [16, 17, 18, 19] + [UNUSED] * 12
    )
