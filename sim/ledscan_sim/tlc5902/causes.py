"""The likely cause of each broken rule, and which rules may follow from it."""

__all__ = ["CAUSES"]

_UNKNOWN = ("gs-unknown", "bc-unknown", "dc-unknown")
_SHIFT = "The shift clock is too fast or too lopsided: lower it."
_GSCLK = "The grayscale clock is too fast or too lopsided: lower it."
_TRIGGER = "The watchdog's trigger is too fast or has glitches: change it once a row."
_DATA = "Data changes too near the valid clock edge: check which edge that is, or lower the clock."
_ENABLE = "The enable pin moves too near a valid DCLK edge: leave 15 ns before it and 30 ns after."
_LATCH = "The latch moves too near a valid clock edge: leave 15 ns before it and 30 ns after."
_RSEL = "RSEL changes too near a clock edge or a latch pulse: leave 30 ns on both sides."
_PULSE = "The latch pulse is too short, or a glitch: hold each level for 50 ns."
_LINK = "The data output is too slow for the next chip: lower the shift clock."
_LIT = "The latch pulse comes in the middle of a PWM cycle: latch while BLANK is high."
_FADING = "The outputs take time to go off: latch the settings 745 ns or more after BLANK rises."

CAUSES: dict[str, tuple[str, tuple[str, ...]]] = {
    "fDCLK": (_SHIFT, ("tD-DOUT",)),
    "fDCCLK": (_SHIFT, ("tD-DCDOUT",)),
    **dict.fromkeys(("tWH-DCLK", "tWL-DCLK", "tWH-DCCLK", "tWL-DCCLK"), (_SHIFT, ())),
    **dict.fromkeys(("fGSCLK", "tWH-GSCLK", "tWL-GSCLK"), (_GSCLK, ())),
    **dict.fromkeys(("fWDT", "tWH-WDT", "tWL-WDT"), (_TRIGGER, ())),
    **dict.fromkeys(("tSU-DIN", "tH-DIN", "tSU-DCDIN", "tH-DCDIN"), (_DATA, ())),
    **dict.fromkeys(("tSU-ENABLE", "tH-ENABLE"), (_ENABLE, ("short-latch",))),
    **dict.fromkeys(("tSU-LATCH", "tH-LATCH", "tSU-XDCLAT", "tH-XDCLAT"), (_LATCH, ())),
    **{
        f"{kind}-RSEL{other}": (_RSEL, ("short-latch",))
        for kind in ("tSU", "tH")
        for other in ("", "-LATCH", "-DCCLK", "-XDCLAT")
    },
    **dict.fromkeys(("tWH-LATCH", "tWL-LATCH", "tWH-XDCLAT"), (_PULSE, ())),
    **dict.fromkeys(("tD-DOUT", "tD-DCDOUT"), (_LINK, ())),
    "gs-lit": (_LIT, ()),
    **dict.fromkeys(("bc-lit", "dc-lit"), (_FADING, ())),
    "tSU-BLANK": ("BLANK falls too near a valid GSCLK edge: lower it on the other edge.", ()),
    "tSU-LATCH-GSCLK": ("The latch moves as GSCLK counts: latch while BLANK is high.", ()),
    "short-latch": (
        "Data is sent for fewer chips or outputs than the chain has, or with the enable pin high.",
        _UNKNOWN,
    ),
    "rsel-in-clock": (
        "RSEL changes before DCLK is back at rest: low, or high on a TLC5911 with DPOL low.",
        ("short-latch",),
    ),
    "rsel-in-latch": (
        "RSEL changes before the latch pulse is over, or the latch has the wrong polarity.",
        ("short-latch", "gs-lit", "bc-lit", "dc-lit"),
    ),
    "rsel-inhibited": ("RSEL is 0 for GS, 1 for BC and 2 for DC, never 3.", _UNKNOWN),
    "no-restart": ("BLANK must pulse high after each PWM cycle to restart the counter.", ()),
    "gs-unknown": ("BLANK is low at start-up: hold it high until GS is written.", ()),
    "bc-unknown": ("BC is never loaded: write it before the first light, or disable it.", ()),
    "dc-unknown": ("DC is never loaded: write it before the first light, or tie DCENA low.", ()),
    "watchdog": (
        "The trigger stands still too long: change it at every row, the first included, or fit a "
        "larger capacitor.",
        (),
    ),
    "pll-settling": ("BLANK falls too soon: run GSCLK without a pause for 30 ms first.", ()),
    "fPLLCLK": ("GSCLK times the PLL's ratio is over 16 MHz: lower one of them.", ()),
    "pll-slow": ("GSCLK times the PLL's ratio is under 3 MHz: raise one of them.", ()),
}
