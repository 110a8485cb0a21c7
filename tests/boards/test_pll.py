from fractions import Fraction

import pytest

from ledscan_boards.catalog.board import find_board

# The oscillator and the VCO's range in MHz, and the output dividers.
FAMILIES = {
    "icebreaker": (12, 533, 1066, [2, 4, 8, 16, 32, 64]),
    "ulx3s-25f": (25, 400, 800, range(1, 129)),
}


@pytest.mark.parametrize("name", FAMILIES)
def test_every_setting_is_legal_and_exact(name):
    board = find_board(name)
    oscillator, vco_low, vco_high, dividers = FAMILIES[name]
    for clock_hz in board.target.clocks_hz:
        setting = board.pll_setting(clock_hz)
        detector = Fraction(oscillator, setting.input_divider)
        vco = detector * setting.multiplier
        assert detector >= 10
        assert vco_low <= vco <= vco_high
        assert setting.multiplier <= 128
        assert setting.output_divider in dividers
        assert vco / setting.output_divider * 10**6 == clock_hz


@pytest.mark.parametrize("name", FAMILIES)
def test_no_frequency_is_missed(name):
    oscillator, vco_low, vco_high, dividers = FAMILIES[name]
    vcos = {
        Fraction(oscillator * multiplier, divider)
        for divider in range(1, oscillator // 10 + 1)
        for multiplier in range(1, 129)
    }
    clocks = {vco / divider for vco in vcos if vco_low <= vco <= vco_high for divider in dividers}
    expected = sorted(mhz * 10**6 for mhz in clocks if 20 <= mhz <= 50)
    assert list(find_board(name).target.clocks_hz) == expected
