"""`check` takes a board with a row counter, and with the latch and BLANK on one wire."""

import json

import pytest

from ledscan_host.cli import main

DESCRIPTION = """
[panel]
chip = "tlc5940"
width = 8
height = 2
scan_lines = 6
leds = "rgb"
[wiring]
colors_on = "lines"
[rows]
driver = "counter"
[chip]
latch_on_blank = true
error_pins = true
"""


@pytest.mark.thorough
def test_a_simulation_passes_the_check(tmp_path, capsys):
    panel, trace = tmp_path / "panel.toml", tmp_path / "pins.vcd"
    panel.write_text(DESCRIPTION)
    assert main(["sim", str(panel), "--vcd", str(trace)]) == 0
    # The wire may go by the latch's name too.
    trace.write_text(trace.read_text().replace(" blank ", " xlat "))
    for start_up in ("auto", "no"):
        capsys.readouterr()
        assert main(["check", str(panel), str(trace), "--json", "--start-up", start_up]) == 0
        assert json.loads(capsys.readouterr().out)["violations"] == []
