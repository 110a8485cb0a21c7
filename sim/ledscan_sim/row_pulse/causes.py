"""The likely cause of each broken rule, and which rules may follow from it."""

from ..parts.hub75.causes import COMMON_CAUSES, ROWS, SETTINGS, Causes

__all__ = ["CAUSES", "DEPARTURES"]

CAUSES: Causes = {
    **COMMON_CAUSES,
    "fDCLK": ("DCLK is faster than the chip allows: slow it down.", ()),
    "locked-register": ("Send each register as 00AA, 01AA, its own word, 0055, 0155.", SETTINGS),
    "left-unlocked": ("The closing words are missing: end with 0055 and 0155.", ()),
    "double-edge": (
        "The controller is meant for another chip. Switch the power off to undo the command.",
        ("unknown-command", "no-preactive", "no-vsync", *SETTINGS),
    ),
    "row-pulse": (
        "OE carries a gray clock or an enable: this chip takes one short pulse for each line.",
        ("short-line", "no-long-pulse", "segment-length", "vsync-mid-sweep", *ROWS),
    ),
    "short-line": (
        "DCLK times the light, so the brightest values may be cut: give each line more clocks, "
        "or select fewer counts or a faster PWM clock in the registers.",
        ROWS,
    ),
    "gray-levels": (
        "Bright values wrap round or are cut: send fewer bits of gray, or select more sweeps or "
        "more counts in the registers.",
        (),
    ),
    "no-long-pulse": ("Make the first row pulse of a frame 12 clocks wide.", ROWS),
    "vsync-mid-sweep": ("Vsync comes early, which leaves ghosts: wait for the last line.", ROWS),
    "segment-length": ("Each row takes one pulse on OE.", ROWS),
    "no-gclk": ("The row pulses are missing; on a HUB75 cable they are on the OE pin.", ()),
    "outputs-off": ("Send LE high for 11 clocks after Vsync, and then a long row pulse.", ()),
    "pulse-polarity": ("OE is inverted: turn it over.", ()),
    "long-pulse-width": ("Make the long row pulse 12 clocks wide.", ()),
    "extra-long-pulse": ("Send the long row pulse only for the first sweep of a period.", ()),
    "unsteady-dclk": ("DCLK feeds a PLL, so the brightness may waver: keep it steady.", ()),
    "scan-paused": ("Keep the row pulses going, or select mode 0 in register 0C.", ()),
    "late-row": ("Change the row a few clocks before its pulse, or ghosts may show.", ()),
    "early-start": ("Write the registers before the first upload and the first row pulse.", ()),
    "line-counts": ("Keep register 04 at 1F or below.", ()),
    "one-sweep": ("Set register 03 to the number of sweeps, less one.", ()),
}

# What drivers that are reported to light real panels do. A capture gets only a note for these.
DEPARTURES = (
    "pulse-polarity",
    "long-pulse-width",
    "extra-long-pulse",
    "no-long-pulse",
    "vsync-mid-sweep",
    "unsteady-dclk",
    "scan-paused",
    "late-row",
    "row-discharge",
    "early-start",
    "line-counts",
    "one-sweep",
)
