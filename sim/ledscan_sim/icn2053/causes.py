"""The likely cause of each broken rule, and which rules may follow from it."""

from ..parts.hub75.causes import COMMON_CAUSES, ROWS, Causes

__all__ = ["CAUSES"]

CAUSES: Causes = {
    **COMMON_CAUSES,
    "segment-length": (
        "A line has 138 pulses at multiplier 8 on the ICN2053 and FM6353, and 74 on the FM6363.",
        ROWS,
    ),
    "no-vsync": (
        "Vsync is missing: send LE high for 3 clocks after each upload. 2 writes register 5.",
        ("part-frame", *ROWS),
    ),
    "outputs-off": ("The outputs are off: send LE high for 14 clocks and then for 12.", ()),
    "frame-enable": ("Send LE high for 14 clocks and then for 12 before every Vsync.", ()),
    "dclk-stopped": ("The FM6363 needs DCLK to show anything: keep it running.", ()),
    "low-gain": ("The gain is out of range: use the low range for a small current.", ()),
    "line-range": ("Set bit 15 of register 2 for a panel of 32 lines or fewer.", ()),
}
