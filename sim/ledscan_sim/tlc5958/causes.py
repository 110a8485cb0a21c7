"""The likely cause of each broken rule, and which rules may follow from it."""

from ..parts.hookup import ROW_RULES, Causes

__all__ = ["CAUSES"]

_SLOW_SCLK = "The shift clock is too fast or too lopsided: lower it."
_SLOW_GCLK = "The grayscale clock is too fast or too lopsided: lower it."
_DATA_EDGE = "Data changes on the edge that takes it in: change it as the clock falls."
_LATCH_EDGE = "The latch moves too near a rising clock edge: move it as the clock falls."
_NEED_FC2 = ("max-line", "part-frame", "pwm-mode", "segment-length", *ROW_RULES)

CAUSES: Causes = {
    "lat-after-data": (
        "LAT is raised after the word is sent: raise it for the word's own last clocks.",
        ("fc-address", *_NEED_FC2),
    ),
    "chain-length": (
        "The controller and the description disagree on the chips in a chain.",
        ("short-word", "fc-address", "max-line", "part-frame", *ROW_RULES),
    ),
    "unknown-command": (
        "LAT covers a clock too many or too few, or SCLK has a glitch.",
        ("no-fcwrten", "no-vsync", "short-word", "max-line", "part-frame", *ROW_RULES),
    ),
    "no-fcwrten": (
        "FCWRTEN is missing: send LAT high for 15 clocks before each WRTFC.",
        _NEED_FC2,
    ),
    "short-word": (
        "A word is sent for fewer chips than the chain has, or SCLK loses pulses.",
        ("fc-address", "max-line", "part-frame"),
    ),
    "fc-address": (
        "The word is shifted, or sent least significant bit first.",
        _NEED_FC2,
    ),
    "max-line": (
        "FC2 was not written, or MAX_LINE holds the chain length: it is the lines minus one.",
        ("part-frame", *ROW_RULES),
    ),
    "no-vsync": (
        "Vsync is missing: send LAT high for 3 clocks after each upload.",
        ("part-frame", *ROW_RULES),
    ),
    "no-gclk": ("GCLK is not driven; on a HUB75 cable it is usually the OE pin.", ()),
    "pwm-mode": (
        "FC2 and the GCLK pulses belong to different PWM modes: set the bit, or change the pulses.",
        ("segment-length", *ROW_RULES),
    ),
    "segment-length": (
        "A segment has one pulse more than its steps: 257, or 513 in 9+7 mode.",
        ROW_RULES,
    ),
    "part-frame": ("Vsync comes before all 16 words of every line are in, or after too many.", ()),
    "vsync-gclk": (
        "GCLK runs freely: stop it between two segments for Vsync.",
        ("tSU3", *ROW_RULES),
    ),
    "fc-mid-segment": ("A register is written while GCLK runs: write it between segments.", ()),
    "row-order": (
        "The row counter is not reset at Vsync, or the address lines are swapped.",
        (),
    ),
    "row-moved": ("The row changes inside a segment: change it in the middle of the gap.", ()),
    **dict.fromkeys(("fSCLK", "tWH0", "tWL0"), (_SLOW_SCLK, ())),
    **dict.fromkeys(("fGCLK", "tWH1", "tWL1"), (_SLOW_GCLK, ())),
    **dict.fromkeys(("tSU0", "tH0"), (_DATA_EDGE, ("fc-address",))),
    **dict.fromkeys(("tSU1", "tSU2", "tH1", "tH2"), (_LATCH_EDGE, ("unknown-command",))),
    "tSU3": ("GCLK starts too soon after Vsync: wait 2.5 us.", ()),
    "tSU4": ("The chips are still leaving power save: wait 50 us after the upload.", ()),
    "tSU5": ("The segments have no gap between them: leave 0.5 to 1 us.", ()),
    "tD0": ("SOUT is too slow for this SCLK: choose a shorter SEL_TD0, or lower SCLK.", ()),
}
