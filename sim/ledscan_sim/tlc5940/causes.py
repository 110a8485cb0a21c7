"""The likely cause of each broken rule, and which rules may follow from it."""

__all__ = ["CAUSES"]

_UNKNOWN = ("gs-unknown", "dc-unknown", "eeprom-unknown")
_SCLK = "The shift clock is too fast or too lopsided: lower it."
_GSCLK = "The grayscale clock is too fast or too lopsided: lower it."
_SIN = "Data changes on the edge that takes it in: change it as SCLK falls."
_XLAT = "XLAT is too near an SCLK pulse: keep SCLK low from 10 ns before it to 10 ns after."
_MODE = "The mode changes too near an SCLK or XLAT edge: leave 10 ns on both sides."
_BLANK = "BLANK moves too near a GSCLK rise: move it as GSCLK falls."
_SUPPLY = "DCPRG is high too near a change of the 22 V: keep it low for 1 ms inside both."

CAUSES: dict[str, tuple[str, tuple[str, ...]]] = {
    "fSCLK": (_SCLK, ("tPD0",)),
    **dict.fromkeys(("tWH0", "tWL0"), (_SCLK, ())),
    **dict.fromkeys(("fGSCLK", "tWH1", "tWL1"), (_GSCLK, ())),
    **dict.fromkeys(("tSU0", "tH0"), (_SIN, ())),
    **dict.fromkeys(("tSU1", "tH1"), (_XLAT, ())),
    **dict.fromkeys(("tSU2", "tSU3", "tH2", "tH3"), (_MODE, ())),
    **dict.fromkeys(("tSU4", "tH4"), (_BLANK, ())),
    **dict.fromkeys(("tSU6", "tH5"), (_SUPPLY, ("tPROG",))),
    "tWH2": ("The XLAT pulse is too short, or a glitch: hold it for 20 ns.", ("short-latch",)),
    "tWH3": ("The BLANK pulse is too short, or a glitch: hold it for 20 ns.", ()),
    "tSU5": ("GSCLK counts too soon after XLAT rises: wait 30 ns.", ()),
    "tPD0": ("SOUT is too slow for the next chip: keep a chain's SCLK below 28.5 MHz.", ()),
    "tSULOD": ("The open-LED test latches too early: wait 1.51 us after the first GSCLK.", ()),
    "tPROG": ("The EEPROM pulse is too short: hold DCPRG high for 20 ms.", ()),
    "short-latch": (
        "Data is sent for fewer chips than the chain has or in the other mode, or SCLK loses "
        "pulses.",
        _UNKNOWN,
    ),
    "no-extra-sclk": ("The extra SCLK is missing: send one pulse after every GS latch.", ()),
    "sclk-in-latch": (
        "XLAT overlaps the data, or has the wrong polarity: pulse it after the last clock.",
        ("tSU1", "sin-in-latch", "short-latch", "gs-lit"),
    ),
    "sin-in-latch": ("SIN moves on during a DC latch: hold it until XLAT has fallen.", ()),
    "mode-in-latch": (
        "The mode changes before the latch pulse is over: lower XLAT first.",
        ("short-latch",),
    ),
    "gs-lit": ("XLAT comes in the middle of a PWM cycle: latch while BLANK is high.", ()),
    "no-restart": ("BLANK must pulse high after each PWM cycle to restart the counter.", ()),
    "gs-unknown": ("BLANK is low at start-up: hold it high until GS is written.", ()),
    "dc-unknown": (
        "DC is never loaded: write it before the first light, or use a TLC5940's EEPROM.",
        (),
    ),
    "dc-before-gs": ("A TLC5941 needs a GS write before its first DC write.", ()),
    "eeprom-pins": ("The scan goes on during programming: stop it while 22 V is applied.", ()),
    "eeprom-unknown": ("The EEPROM is programmed too early: write DC first.", ()),
    "eeprom-wear": ("The EEPROM is programmed as a routine: do it only on request.", ()),
}
