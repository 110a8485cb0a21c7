"""Files as people save them give what clean ones give, or a message with the cause."""

import pytest

from helpers import describe
from ledscan import Description, InputError, make_plan
from ledscan.inputs.protocol import fingerprint

DESCRIPTION = """\
# Größe: 3 µm
[panel]
chip = "tlc5940"
width = 2
height = 1
scan_lines = 1
leds = "rgb"
[wiring]
file = "wiring.csv"
[color]
calibration = "gains.csv"
[chip]
dot_correction = "dots.csv"
"""
CLEAN = {
    "panel.toml": DESCRIPTION,
    "wiring.csv": "x,y,chain,chip,line,channel\n0,0,0,0,0,9\n1,0,0,0,0,2\n",
    "gains.csv": "x,y,r,g,b\n0,0,0.5,1,0.25\n1,0,1,0.75,1\n",
    "dots.csv": "chip,channel,value\n0,9,17\n0,2,40\n",
}


def rows(change):
    return lambda text: "\n".join(change(line) for line in text.splitlines())


ANY_FILE = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: ("# März\n" + text).encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n"),
    "capitals": lambda text: (
        text.replace("tlc", "TLC").replace("x,y", "X,Y").replace(",chip", ",Chip")
    ),
}
TABLES_ONLY = {
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "quoted decimal commas": rows(
        lambda line: ",".join(f'"{c.replace(".", ",")}"' for c in line.split(","))
    ),
    "a title": lambda text: "sep=,\nPanel 3, März 2026\n,,,\n" + text,
    "no header": lambda text: text.partition("\n")[2],
    "columns in another order": rows(lambda line: ", ".join(line.split(",")[::-1])),
    "a column of notes": rows(lambda line: line + ",note,,"),
}


def meaning(folder, files):
    folder.mkdir()
    for name, text in files.items():
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    plan = make_plan(Description.load(folder / "panel.toml"), 30e6)
    return plan.fingerprint, plan.driver.steps


@pytest.mark.parametrize("variant", ANY_FILE | TABLES_ONLY)
def test_the_same_result(tmp_path, variant):
    change = (ANY_FILE | TABLES_ONLY)[variant]
    saved = {
        name: change(text) if variant in ANY_FILE or name != "panel.toml" else text
        for name, text in CLEAN.items()
    }
    assert meaning(tmp_path / "Büro 1", saved) == meaning(tmp_path / "clean", CLEAN)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("gains.csv", "x,y,r,g,b\n0,0,0,5,1,1", "line 2: .* has 6 values; .*decimal points"),
        ("gains.csv", "0,0,0,5", "line 1: .* has 4 values; use x,y,r,g,b or x,y,gain"),
        ("gains.csv", "x,y,gain\n0,0,n/a", 'line 2: gain = "n/a": use a number'),
        ("gains.csv", "O,0,1\n1,0,1", 'line 1: x = "O": use a number'),
        ("gains.csv", "x,y,gain\n", "has no row of numbers"),
        ("gains.csv", b"PK\x03\x04\x00\x00", "is not a text file"),
        ("wiring.csv", "x,y,chain,chip,line,chanel\n0,0,0,0,0,0", "did you mean channel"),
        ("dots.csv", "0,9,64", "line 1: value = 64: .* use 0 to 63"),
        ("dots.csv", "0,9,1\n0,9,2", "line 2: the output at chip 0, channel 9 is also on line 1"),
        ("panel.toml", DESCRIPTION + "current_ma = 12,5", "write a decimal point"),
        ("panel.toml", "My panel\n" + DESCRIPTION, "a title or a comment starts with #"),
        ("panel.toml", DESCRIPTION.replace("= 2", "= 2;"), "no semicolon"),
    ],
)
def test_a_message_that_names_the_cause(tmp_path, name, text, message):
    with pytest.raises(InputError, match=rf"{name}.*{message}"):
        meaning(tmp_path / "files", CLEAN | {name: text})


def test_the_fingerprint_follows_a_files_content_and_not_its_name(tmp_path):
    clean = meaning(tmp_path / "a", CLEAN)[0]
    renamed = CLEAN | {"d.csv": CLEAN["dots.csv"], "panel.toml": DESCRIPTION.replace("dots", "d")}
    assert meaning(tmp_path / "b", renamed)[0] == clean
    for name in ("wiring.csv", "gains.csv", "dots.csv"):
        changed = CLEAN | {name: CLEAN[name].replace("9", "8").replace("25", "35")}
        assert meaning(tmp_path / name, changed)[0] != clean


def test_the_fingerprint_of_a_stored_description_never_changes():
    plan = make_plan(describe(), 50e6)
    assert fingerprint(describe(), plan.layout, plan.color, {}) == 0x584A12EA
