"""The bring-up pattern numbers chips from 0, and hides none of their marks."""

from helpers import describe
from ledscan.description.wiring import lay_out
from ledscan.pixels.pattern import draw_pattern


def drawn(width, height, **keys):
    picture = draw_pattern(lay_out(describe(width, height, **keys)), width, height)
    return ["".join(".RGYBMCW"[pixel] for pixel in row) for row in picture]


def test_the_letters_give_way_to_the_first_chips_number():
    rows = drawn(32, 16, lines=8)
    assert rows[0].startswith("WRGGBBB.")
    assert [row[12:15] for row in rows[2:7]] == ["YYY", "Y.Y", "Y.Y", "Y.Y", "YYY"]
    assert [row[28:31] for row in rows[2:7]] == [".Y.", "YY.", ".Y.", ".Y.", "YYY"]
    assert drawn(16, 16)[0] == "W" * 14 + ".."


def test_a_bar_is_as_long_as_the_chips_number():
    rows = drawn(16, 9, lines=1)
    assert rows[0] == "WRGGBBB........Y"
    assert rows[1:] == [("Y" * (chip % 8) + ".Y").rjust(16, ".") for chip in range(1, 9)]


def test_chips_of_few_pixels_differ_from_their_neighbors():
    marks = drawn(2, 12, lines=1, wiring={"channels": [0, 1]})[7:]
    assert marks == ["YY", ".Y", "YY", ".Y", "YY"]
