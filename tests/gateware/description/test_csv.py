"""A CSV file gives the values that its writer meant, or is refused with its line."""

import numpy as np
import pytest

from helpers import describe
from ledscan import InputError, make_plan
from ledscan.description.wiring import lay_out
from ledscan.pixels.curves import plan_color


def gains(tmp_path, text, size=(4, 2), **panel):
    """The first gain of each pixel that is dimmed."""
    (tmp_path / "c.csv").write_text(text, encoding="utf-8")
    color = {"calibration": str(tmp_path / "c.csv")}
    table = plan_color(describe(*size, lines=2, color=color, panel=panel)).gains[:, 0]
    return {
        (n % size[0], n // size[0]): int(table[n]) for n in np.flatnonzero(table < 255).tolist()
    }


@pytest.mark.parametrize(
    "text",
    [
        "# y,x,gain\n0,1,0.2",
        "#y x gain\n0.0e+00 1.0e+00 2.0e-01",
        "# y x gain\n0,1,0.2",
        "# Columns: y, x, gain (0 to 1)\n0,1,0.2",
        "# measured in March\n# y;x;gain\n# by hand\n0;1;0,2",
        '"# y",x,gain\n0,1,0.2',
        "row,col,gain\n0,1,0.2",
        "y (px),x (px),gain\n0,1,0.2",
        "y,x,gain\npx,px,share\n0,1,0.2",
        "left,panel,March\ny,x,gain\n0,1,0.2",
        "# x,y,gain\ny,x,gain\n0,1,0.2",
        "#,y,x,gain\n7,0,1,0.2",
        ",y,x,gain\n7,0,1,0.2",
        "name;y;x;gain\nLED #1;0;1;0,2\n",
        "# the gain for each x and y\n1 0 0,2",
        "# x,y,r,g,b or x,y,gain\n1,0,0.2",
        "Gains of panel\n1,0,0.2 # dim, as it is\n#0,0,0.5\n#TODO!\n#####\n",
        "x,y,gain,note\n1,0,0.2,#N/A",
        "x,y,gain,bin\n0,0,1,7\n1,0,0.2,3",
        'x,y,gain,note\n1,0,"0,2",5',
    ],
)
def test_what_is_understood(tmp_path, text):
    assert gains(tmp_path, text) == {(1, 0): 51}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Zeile,Spalte,Wert\n0,1,0.5", "1: the header lacks"),
        ("Zeile Spalte Wert\n0 1 0.5", "1: the header lacks"),
        ("# j,i,factor\n0,1,0.5", "1: the header lacks"),
        ("# y,x,gian\n0,1,0.5", "1: .*did you mean gain"),
        ("v,u,factor,note\n0,1,0.5", "1: the header lacks"),
        ("0,1,0.5\n# y,x,gain\n0,2,0.5", "2: this header has another order"),
        ("x,y,gain\n#REF!,0,1\n1,0,1", '2: x = "#REF!": that is a spreadsheet'),
        ("#N/A,0,1\n1,0,1", '1: x = "#N/A"'),
        ("1,0,1\n#DIV/0!,#DIV/0!,#DIV/0!", '2: x = "#DIV/0!"'),
        ("1;0;1\n#BEZUG!;#BEZUG!;#BEZUG!", '2: x = "#BEZUG!"'),
        ("1;0;1\n#¡VALOR!;1;1", "2: x = "),
        ("1,0,1\n####,1,1", '2: x = "####"'),
        ("0,0,0.5,#REF!,#REF!", '1: g = "#REF!"'),
        ("x,y,gain\n0,n/a,n/a\n1,0,1", '2: y = "n/a"'),
        ("x,y,gain\nn/a,n/a,0.5\n1,0,1", '2: x = "n/a"'),
        ("x,y,gain,note\n0,0,0,5\n1,0,0,9", "2: .*decimal comma"),
        ("x,y,gain,note\n0,0,0.5,dim\n1,0,0,9", "3: .*decimal comma"),
        ("x,y,r,g,b,note\n0,0,0,1,1,1", "2: .*decimal comma"),
        ("x,y,r,g,b,note\n0,0,0.5,1,0,5", "2: .*decimal comma"),
        ("gain,x,y,note\n0,1,0,0", "2: .*decimal comma"),
        ("x,y,gain\n0,0,nan", '2: gain = "nan"'),
    ],
)
def test_what_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"c\.csv, line {message}"):
        gains(tmp_path, text)


def test_colors_for_mono_leds(tmp_path):
    with pytest.raises(InputError, match="the LEDs are mono"):
        gains(tmp_path, "x,y,r,g,b\n0,0,1,1,1", leds="mono")


def test_reading_stops_once_a_row_must_be_wrong(tmp_path):
    with pytest.raises(InputError, match=r"line 3: the pixel at x 0, y 0 is also on line 2"):
        gains(tmp_path, "x,y,gain\n" + "0,0,1\n" * 20_000 + "never,read,at all\n")


def test_plain_batches_and_others_agree(tmp_path):
    rows = [f"{n % 128};{n // 128};0,{n % 10}" for n in range(128 * 80)]
    expected = {(n % 128, n // 128): round(255 * (n % 10 / 10)) for n in range(len(rows))}
    rows.insert(5000, "# a comment")
    assert gains(tmp_path, "\n".join(rows), (128, 80)) == expected
    rows[9000] = "0;0;2"
    with pytest.raises(InputError, match="line 9001: "):
        gains(tmp_path, "\n".join(rows), (128, 80))


def wired(tmp_path, text, chains=1):
    (tmp_path / "w.csv").write_text(text)
    return lay_out(describe(2, 1, chains=chains, wiring={"file": str(tmp_path / "w.csv")}))


@pytest.mark.parametrize("header", ["", "x,y,chip,line,channel\n"])
def test_one_chain_needs_no_column(tmp_path, header):
    text = header + "0,0,0,0,1\n1,0,0,0,0"
    assert wired(tmp_path, text).pixel[0, 0, 0, :2, 0].tolist() == [1, 0]
    with pytest.raises(InputError, match="chains is 2"):
        wired(tmp_path, text, chains=2)


def test_a_misspelled_chain_is_not_an_extra_column(tmp_path):
    with pytest.raises(InputError, match="did you mean chain"):
        wired(tmp_path, "x,y,chian,chip,line,channel\n0,0,1,0,0,1")


def test_dot_correction_has_the_same_rules(tmp_path):
    def steps(text):
        (tmp_path / "d.csv").write_text(text)
        chip = {"dot_correction": str(tmp_path / "d.csv")}
        keys = {"chip_name": "tlc5940", "chip": chip}
        return make_plan(describe(32, 1, **keys), 30e6).driver.steps

    assert steps("# channel,chip,value\n0,1,9") == steps("1,0,9") != steps("0,1,9")
    with pytest.raises(InputError, match='line 2: chip = "#REF!"'):
        steps("0,0,9\n#REF!,1,9")
