"""The likely cause of each rule that all the families share, and the rules that may follow."""

from ..hookup import ROW_RULES as ROWS
from ..hookup import Causes

__all__ = ["COMMON_CAUSES", "ROWS", "SETTINGS", "Causes"]

# What goes wrong when a register does not get its value.
SETTINGS = ("unwritten-register", "mixed-modes", "max-line", "part-frame", "segment-length", *ROWS)

_SDI = "Data changes too near the edge that takes it in: change it as DCLK falls."
_LE = "LE moves too near a rising edge of DCLK: move it as DCLK falls."

COMMON_CAUSES: Causes = {
    "tSU0": (_SDI, ()),
    "tH0": (_SDI, ()),
    "tSU1": (_LE, ("unknown-command",)),
    "tH1": (_LE, ("unknown-command",)),
    "tCC": ("Two commands are too close: keep LE low for two clocks between them.", ()),
    "unknown-command": (
        "LE covers a clock too many or too few, or the controller is meant for another chip.",
        ("no-preactive", "no-vsync", "short-word", "outputs-off", *SETTINGS),
    ),
    "no-preactive": (
        "Pre-active is missing: send LE high for 14 clocks directly before the command.",
        ("outputs-off", *SETTINGS),
    ),
    "chain-length": (
        "The controller and the description disagree on the chips in a chain.",
        ("short-word", *SETTINGS),
    ),
    "short-word": (
        "Words are sent for fewer chips than the chain has, or DCLK loses pulses.",
        SETTINGS,
    ),
    "unwritten-register": (
        "The outputs light too early: write the registers first.",
        ("max-line", "part-frame", "segment-length", *ROWS),
    ),
    "mixed-modes": (
        "Some chips got another word: send the same lines and mode to every chip of every chain.",
        ("max-line",),
    ),
    "max-line": (
        "The register was not written, or is off by one: it holds the number of lines minus one.",
        ("part-frame", *ROWS),
    ),
    "no-vsync": ("Vsync is missing: send it after each upload.", ("part-frame", *ROWS)),
    "no-gclk": ("GCLK is not driven; on a HUB75 cable it is the OE pin.", ()),
    "outputs-off": ("The command that switches the outputs on is missing.", ()),
    "part-frame": ("Vsync must come after exactly 16 latches for each line.", ()),
    "stale-frame": (
        "The outputs light before the first upload, or Vsync swaps the banks with no new upload.",
        (),
    ),
    "gray-range": (
        "The controller's gray is deeper or higher in the word than [chip] gray_bits and "
        "gray_shift say.",
        (),
    ),
    "segment-length": ("The rows and the chips disagree on the pulses in a line.", ROWS),
    "vsync-gclk": ("GCLK runs freely: stop it for Vsync.", ROWS),
    "undocumented-mode": ("A test mode is set, whose light is not known: clear its bits.", ()),
}
