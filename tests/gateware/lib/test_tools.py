"""Amaranth's own flows find the tools that pip installed."""

import os
import subprocess
import sys

SCRIPT = """
import os, ledscan
from amaranth.back import verilog
from amaranth.lib.fifo import SyncFIFO
ledscan.use_yowasp()
assert "module top" in verilog.convert(SyncFIFO(width=1, depth=2), ports=[])
assert os.environ["ICEPACK"] == "mine"
for name in ("NEXTPNR_ICE40", "NEXTPNR_ECP5", "ECPPACK"):
    assert os.path.isfile(os.environ[name])
"""


def test_verilog_converts_with_nothing_on_the_path():
    environment = {name: value for name, value in os.environ.items() if name != "YOSYS"}
    subprocess.run(
        [sys.executable, "-c", SCRIPT],
        env=environment | {"PATH": "", "ICEPACK": "mine"},
        check=True,
    )
