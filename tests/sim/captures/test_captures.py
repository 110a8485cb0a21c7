"""The readers, on small files written out here as the various tools write them."""

import zipfile

import pytest

from ledscan import InputError
from ledscan_sim.captures.naming import find_pins, parse_pins
from ledscan_sim.captures.player import Player
from ledscan_sim.captures.readers import saleae, sigrok, vcd
from ledscan_sim.captures.readers.formats import open_capture

PINS = {"sclk": 1, "row": 2}
EXPECTED = {"sclk": [(0, 0), (20, 1), (40, 0)], "row": [(0, 0), (20, 1), (60, 2)]}

ICARUS = """$date today $end
$timescale
  100ps
$end
$scope module tb $end
$var wire 1 b SCLK $end
$var reg 2 # Row [1:0] $end
$var real 64 r volts $end
$scope module dut $end
$var wire 1 $ sclk $end
$upscope $end $upscope $end
$enddefinitions $end
#0
$dumpvars
xb bx # 1$ r0.5 r
$end
0b b0 #
#200
b1 b
$comment #5 is no time $end
b1 #
#300
zb bx #
#400
1b 0b
#400
#600
b10
#
"""

BITS = """$timescale 1 fs $end $var wire 1 !! panel_sclk $end
$var wire 1 a row [0] $end $var wire 1 c row_1 $end $enddefinitions $end
#0 0!! 0a 0c #20000000 1!! 1a #40000000 0!! #60000000 0a 1c"""

ASCENDING = ICARUS.replace("Row [1:0]", "A [0:1]")

LOGIC_2 = """Time [s],sclk,row0,row1,spare
0.000000000,0,0,0,X
0.000000020,1,1,0,1
0.000000040,0,1,0,1
0.000000060,0,0,1,1
"""


def read(path, pins=""):
    capture = open_capture(path)
    changes = {pin: [] for pin in PINS}
    for chunk in Player(capture, find_pins(capture, PINS, parse_pins(pins), ())):
        for pin in PINS:
            changes[pin] += zip((chunk[pin].times / 1000).tolist(), chunk[pin].values, strict=True)
    return changes


def write(tmp_path, text, encoding="utf-8"):
    (tmp_path / "capture").write_bytes(text.encode(encoding))
    return tmp_path / "capture"


def session(tmp_path, parts, rate="50 MHz"):
    with zipfile.ZipFile(tmp_path / "capture", "w", zipfile.ZIP_DEFLATED) as archive:
        probes = "probe1=D0\nprobe9=D8\nprobe10=D9"
        archive.writestr(
            "metadata", f"[device 1]\ncapturefile=logic-1\nsamplerate={rate}\nunitsize=2\n{probes}"
        )
        for number, data in parts.items():
            archive.writestr(f"logic-1-{number}", data)
    return tmp_path / "capture"


@pytest.mark.parametrize("block", [7, 12, 31, 1 << 20])
@pytest.mark.parametrize(
    ("text", "pins"),
    [
        (ICARUS, ""),
        (ICARUS.replace("\n", "\r\n"), "SCLK=TB.sclk"),
        (ASCENDING, "row0=a[1], row1=a[0]"),
        (BITS, ""),
        (LOGIC_2, ""),
        (LOGIC_2.replace(",", ", ").replace("Time [s]", "Time[s]"), ""),
        (LOGIC_2.replace(",", ";").replace(".", ",").replace("\n", "\r\n"), ""),
    ],
)
def test_text_formats(tmp_path, monkeypatch, text, pins, block):
    monkeypatch.setattr(vcd, "BLOCK_BYTES", block)
    monkeypatch.setattr(saleae, "BLOCK_BYTES", block)
    assert read(write(tmp_path, text), pins) == EXPECTED


def test_sigrok_session(tmp_path):
    path = session(tmp_path, {2: b"\x01\x00\x02", 1: b"\x00\x00\x01\x01\x00"})
    assert read(path, "sclk=d0,row0=D8,row1=D9") == EXPECTED
    assert open_capture(path).grid == (20_000, True)


@pytest.mark.parametrize(("mhz", "ns"), [(50, 20), (24, 41.7), (500, 2), (16, 62.5)])
def test_the_sample_period_of_a_csv_is_inferred(tmp_path, mhz, ns):
    samples = [-7, -5, -2, 3, 5, 12, 14, 45, 345]
    rows = "".join(f"{n / mhz / 1e6:.9f},{index % 2}\n" for index, n in enumerate(samples))
    step_ps, _ = open_capture(write(tmp_path, "Time [s],a\n" + rows, "utf-16")).grid
    assert ns - 0.1 <= step_ps / 1000 <= ns + 1.1


@pytest.mark.parametrize(
    ("text", "pins", "message"),
    [
        ("", "", "is empty"),
        ("hello", "", "not a known kind"),
        ("PK\x03\x04 cut", "", "cannot be unpacked"),
        (ICARUS[:150], "", "never reaches"),
        (ICARUS.replace("100ps", "soon"), "", "timescale 'soon'"),
        (ICARUS[:-2], "", "line 28: 'b10' names no signal"),
        (ICARUS + "1", "", "line 30: '1' names no signal"),
        (ICARUS + "#7", "", "line 30: '#7' is earlier"),
        (ICARUS + "$comment oh", "", "never ends"),
        (ICARUS.replace("#300", "#3o0"), "", "line 22: '#3o0' is not a usable time"),
        (ICARUS.replace("#600", "#" + "9" * 30), "", "is not a usable time"),
        (ICARUS.replace("zb", "?b"), "", r"line 23: '\?b' is not a time or"),
        (ASCENDING, "", "no signal for row0, row1; .*The file has SCLK, A, sclk"),
        (ICARUS, "sclk=clk", "sclk=clk names no signal. The file has SCLK, Row"),
        (ICARUS, "sclk=row", "sclk has 2 bits"),
        (ICARUS, "slck=row", "did you mean sclk"),
        (ICARUS, "sclk", "name each pin once"),
        (LOGIC_2[:-5], "", "its last line"),
        (LOGIC_2.replace("040,0", "040,3.3"), "", "line 4: .* digital levels"),
        (LOGIC_2.replace("040", "010"), "", "line 4: time goes backward"),
    ],
)
def test_bad_files(tmp_path, text, pins, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path, text), pins)


def test_bad_sessions(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="a part of its samples is missing"):
        open_capture(session(tmp_path, {1: b"ab", 3: b"cd"}))
    with pytest.raises(InputError, match="samplerate"):
        open_capture(session(tmp_path, {1: b"ab"}, rate="0"))
    monkeypatch.setattr(sigrok, "MAX_UNPACKED", 1000)
    with pytest.raises(InputError, match="over the limit"):
        open_capture(session(tmp_path, {1: bytes(2000)}))
