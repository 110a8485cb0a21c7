"""The likely cause of each broken rule, and which rules may follow from it."""

from ..parts.hub75.causes import COMMON_CAUSES, ROWS, Causes

__all__ = ["CAUSES"]

_DCLK = "DCLK is too fast or too lopsided for this supply voltage: lower it."
_GCLK = "GCLK is too fast or too lopsided for this supply voltage and mode: lower it."

CAUSES: Causes = {
    **COMMON_CAUSES,
    **dict.fromkeys(("fDCLK", "tW-DCLK"), (_DCLK, ())),
    **dict.fromkeys(("fGCLK", "tW-GCLK"), (_GCLK, ())),
    "tW-LE": ("LE has a glitch, or is shorter than a clock.", ("unknown-command",)),
    "tSU3": ("DCLK comes too soon after a read: pause it for 60 ns.", ()),
    "segment-length": (
        "A line has one pulse more than its counts: 513, or 257 on both edges.",
        ("tdth", "tdtl", "gclk-duty", *ROWS),
    ),
    "tdth": ("A line's last pulse is not stretched: keep it high for 300 ns.", ()),
    "tdtl": ("The gap between two lines is too short: keep GCLK low for 1200 ns.", ()),
    "gclk-duty": ("GCLK is lopsided or pauses inside a line: divide a clock evenly.", ()),
    "dim-line": ("The dim-line extension exceeds half a GCLK period: lower it.", ()),
    "gclk-ratio": ("GCLK is too slow, or stopped, during an upload: pause DCLK with it.", ()),
    "gclk-before-vsync": ("Vsync comes too soon: send 50 GCLK pulses after the upload.", ()),
    "vsync-gclk": ("GCLK runs freely: stop it for Vsync.", ("tSU2", "tdth", "tdtl", *ROWS)),
    "tH2": ("GCLK stops too late: stop it 300 ns before Vsync.", ()),
    "tSU2": ("GCLK starts too soon after Vsync: wait 1200 ns.", ()),
    "vsync-gclk-high": ("GCLK rests high: let it rest low for Vsync.", ()),
    "vsync-dclk": ("DCLK runs on after Vsync: stop it until GCLK has started again.", ()),
    "vsync-latch": ("The upload starts too soon after Vsync: start GCLK first.", ("gclk-ratio",)),
    "vsync-length": ("Vsync is sent as for the MBI5053, which is known to work: 2 is safer.", ()),
    "early-vsync": ("Vsync comes before the first upload: upload a frame first.", ROWS),
    "gray-padding": ("The gray value is not shifted: it belongs in bits 15 to 2.", ()),
    "tERR-C": ("Open detection ends too soon: wait 700 ns.", ()),
    "detect-row": ("The scan goes on during open detection: hold the row.", ()),
    "ghost-time": ("The row changes too early: change it while GCLK is low between lines.", ()),
}
