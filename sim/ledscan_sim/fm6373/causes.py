"""The likely cause of each broken rule, and which rules may follow from it."""

from ..parts.hub75.causes import COMMON_CAUSES, ROWS, SETTINGS, Causes

__all__ = ["CAUSES"]

CAUSES: Causes = {
    **COMMON_CAUSES,
    "locked-register": ("Send each register as 00AA, 01AA, its own word, 0055, 0155.", SETTINGS),
    "left-unlocked": ("The closing words are missing: end with 0055 and 0155.", ()),
    "row-pulse": (
        "OE carries a gray clock or an enable: this chip takes one short pulse for each line.",
        ("short-line", "no-long-pulse", "segment-length", "vsync-mid-sweep", *ROWS),
    ),
    "short-line": ("DCLK times the light: keep it running, with 84 clocks for each line.", ROWS),
    "no-long-pulse": ("Make the first row pulse after Vsync 12 clocks wide.", ROWS),
    "vsync-mid-sweep": ("Vsync comes early, which leaves ghosts: wait for the last line.", ()),
    "segment-length": ("Each row takes one pulse on OE.", ROWS),
    "no-gclk": ("The row pulses are missing; on a HUB75 cable they are on the OE pin.", ()),
    "outputs-off": ("Send LE high for 11 clocks after Vsync, and then a long row pulse.", ()),
}
