"""Currents, heat and straps in the plan's report, and the warnings about them."""

import re

import pytest

from helpers import line_plan, plan_for


def report(name, *size, **tables):
    if name == "tlc5958":
        return plan_for(*size, **tables).driver.report
    return line_plan(name, *size, **tables).driver.report


def test_a_resistor_that_allows_an_over_current_is_kept_and_warned_of():
    found = report("tlc5958", chip={"current_ma": [12, 6, 4]})
    assert (found.facts["bc"], round(found.facts["iref_ohms"])) == (0, 2055)
    # 1.209 V / 2,055 ohms, times 101.8 x 256 / 511 and times 157.4.
    assert found.facts["reset_current_ma"] == pytest.approx(30.0, abs=0.05)
    assert found.facts["highest_current_ma"] == pytest.approx(92.6, abs=0.05)
    [warning] = found.warnings
    assert warning.key == "chip.current_ma"
    assert re.search(r"30\.0 mA.*92\.6 mA.*bc = 7 and iref_ohms = 15800", warning.message)


@pytest.mark.parametrize("table", ["datasheet", "report"])
@pytest.mark.parametrize("ma", [1, 1.5, 3.1, 3.2, 5, 12, 19.99, 20, 25])
@pytest.mark.parametrize("bc", [0, 2, 7])
def test_the_safe_pair_gives_the_same_currents_with_no_warning(ma, bc, table):
    chip = {"current_ma": [ma, 1, 1], "vcc_v": 5 if ma > 20 else 3.3, "gain_table": table}
    found = report("tlc5958", chip=chip | {"bc": bc})
    unsafe = found.facts["highest_current_ma"] > 30 or found.facts["iref_ohms"] > 60_000
    assert len(found.warnings) == unsafe
    for warning in found.warnings:
        pair = {key: int(n) for key, n in re.findall(r"(bc|iref_ohms) = (\d+)", warning.message)}
        mended = report("tlc5958", chip=chip | pair)
        assert mended.warnings == ()
        assert mended.facts["current_ma"] == pytest.approx([ma, 1, 1], abs=0.03)


@pytest.mark.parametrize(
    ("name", "chip", "key", "text"),
    [
        ("tlc5958", {"iref_ohms": 6300}, "iref_ohms", "30.2 mA at the highest"),
        ("tlc5958", {"iref_ohms": 2000, "cc": 50}, "iref_ohms", "cc of 511 gives 6.0 mA"),
        ("tlc5958", {"iref_ohms": 61_000}, "iref_ohms", "noise"),
        ("tlc5958", {"current_ma": 2, "bc": 7}, "bc", "noise"),
        ("tlc5958", {"iref_ohms": 12_000, "cc": [511, 511, 20]}, "cc", "0.40 mA"),
        ("tlc5958", {"current_ma": 10, "cc_per_chip": [[511, 9, 0]]}, "cc_per_chip", "0.18 mA"),
        ("tlc5958", {"current_ma": 20, "output_v": 4.5}, "current_ma", "TOO HOT"),
        ("tlc5940", {"current_ma": 60, "output_v": 5}, "current_ma", "TOO HOT"),
        ("tlc5941", {"iref_ohms": 640, "output_v": 3.3}, "iref_ohms", "TOO HOT"),
        ("tlc5902", {"current_ma": 80, "output_v": 4}, "current_ma", "TOO HOT"),
        ("tlc5911", {"current_ma": 80, "ambient_c": 85, "output_v": 2}, "current_ma", "TOO HOT"),
    ],
)
def test_warnings(name, chip, key, text):
    [warning] = report(name, chip=chip).warnings
    assert warning.key == f"chip.{key}"
    assert text in warning.message


@pytest.mark.parametrize(
    ("name", "chip"),
    [
        *((name, {}) for name in ("tlc5958", "tlc5940", "tlc5941", "tlc5902", "tlc5911")),
        ("tlc5958", {"iref_ohms": 6400}),
        ("tlc5958", {"iref_ohms": 12_000, "cc": [511, 0, 0]}),
        ("tlc5941", {"current_ma": 80, "vcc_v": 3.3}),
    ],
)
def test_a_sound_description_has_no_warning(name, chip):
    assert report(name, chip=chip).warnings == ()


@pytest.mark.parametrize(
    ("name", "width", "chip", "peak_ma", "chips_ma"),
    [
        # Outputs without an LED take nothing.
        ("tlc5958", 20, {"current_ma": [20, 12, 8]}, 20 * 40, 2 * 33),
        ("tlc5958", 32, {"current_ma": 10, "cc_per_chip": [511, [0, 0, 511]]}, 640, 2 * 33),
        ("tlc5940", 20, {"current_ma": 30, "dot_correction": 21}, 20 * 10, 2 * 25),
        ("tlc5940", 16, {"dot_correction": 21, "dc_source": "eeprom"}, 16 * 20, 25),
        ("tlc5941", 16, {}, 16 * 20, 25),
        ("tlc5902", 16, {"outputs": 8, "current_ma": 100, "bc": [31, 15]}, 800 + 600, 2 * 105),
        ("tlc5911", 16, {"current_ma": 40, "bc": 31}, 16 * 30, 99),
    ],
)
def test_the_supply_current_of_a_white_picture(name, width, chip, peak_ma, chips_ma):
    facts = report(name, width, 2, chip=chip).facts
    assert facts["led_supply_ma"] == pytest.approx(peak_ma, rel=0.002)
    assert 0.9 * peak_ma < facts["mean_led_supply_ma"] < peak_ma
    assert facts["chip_supply_ma"] == chips_ma


def test_the_heat_that_a_package_may_shed():
    facts = report("tlc5958", chip={"current_ma": 20, "output_v": 2, "ambient_c": 70}).facts
    # 256 pulses at 33 MHz in a line of 257 and a gap of 500 ns.
    assert facts["dissipation_mw"] == pytest.approx(3.3 * 33 + 2 * 48 * 20 * 0.935, rel=0.005)
    assert facts["max_dissipation_mw"] == pytest.approx(1000 * (125 - 70) / 27.4)
    for name, junction_c in ("tlc5940", 150), ("tlc5941", 125):
        limit_mw = report(name).facts["max_dissipation_mw"]
        assert limit_mw == pytest.approx(1000 * (junction_c - 25) / 31.58, rel=0.001)


def test_straps():
    assert report("tlc5941").facts["straps"] == {"TEST": "high"}
    assert report("tlc5902").facts["straps"].items() >= {("TEST1", "low"), ("TEST2", "low")}
    plain = report("tlc5911").facts["straps"]
    assert {plain[pin] for pin in ("XOE", "TEST1", "TEST2", "TEST3", "LEDCHK")} == {"low"}
    assert "PDOUT/VCOIN" not in plain
    other = report("tlc5911", chip={"pll_ratio": 1042}, panel={"read_back": True}).facts["straps"]
    assert "LEDCHK" not in other
    assert "filter" in other["PDOUT/VCOIN"]
