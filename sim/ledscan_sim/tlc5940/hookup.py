"""Hooks TLC5940s or TLC5941s up to a panel. They differ in the pins that choose the register."""

from typing import Protocol

from ..parts.hookup import PanelFacts, Pinout, Rest, own_options
from ..parts.latched.chains import Wiring
from ..parts.latched.hookup import STILL_RULES, LatchedHookup
from .causes import CAUSES
from .chips import TLC5940, TLC5941
from .options import Options
from .words import GS_BITS

__all__ = ["Tlc5940Hookup", "Tlc5941Hookup"]


class Tlc5941Settings(Protocol):
    @property
    def latch_on_blank(self) -> bool: ...


class Tlc5940Settings(Tlc5941Settings, Protocol):
    @property
    def dc_source(self) -> str: ...

    @property
    def eeprom_writer(self) -> bool: ...


_MODE = Rest(level=0, otherwise="so every latch writes DC and none GS", explains=("dc-unknown",))
_DCPRG = {
    "register": Rest(
        level=1,
        otherwise='against dc_source = "register", so the EEPROM, whose contents are unknown, '
        "sets the currents",
    ),
    "eeprom": Rest(
        level=0, otherwise='against dc_source = "eeprom", so the DC register sets the currents'
    ),
}
_NO_DC = (
    "DC is never written, so the currents are whatever that register holds at power-up. Many "
    "boards work like this, but TI does not promise it: suspect it if the LEDs are dark or uneven."
)


def _pinout(settings: Tlc5941Settings, optional: dict[str, Rest], ties: dict[str, int]) -> Pinout:
    joined = {"xlat": "blank"} if settings.latch_on_blank else {}
    return Pinout(
        sclk="sclk",
        gclk="gsclk",
        sout="sout",
        data={"sin": 1},
        controls={pin: 1 for pin in ("xlat", "blank", *optional) if pin not in joined},
        optional=tuple(optional),
        ties=ties,
        joined=joined,
        flags={"xerr": "blank"},
        rests=optional,
        still_rules=STILL_RULES,
    )


class Tlc5940Hookup(LatchedHookup):
    top_mhz = 30, 30

    def __init__(self, facts: PanelFacts[Tlc5940Settings]) -> None:
        optional = {"vprg": _MODE, "dcprg": _DCPRG[facts.settings.dc_source]}
        if facts.settings.eeprom_writer:
            optional["vprg_22v"] = Rest(level=0, otherwise="so VPRG is never off 22 V")
        ties = {"dcprg": int(facts.settings.dc_source == "register")}
        super().__init__(
            facts, _pinout(facts.settings, optional, ties), CAUSES, value_clocks=GS_BITS
        )
        self.tolerated = {"dc-unknown": _NO_DC}

    def _make(self, wiring: Wiring, options: object) -> TLC5940:
        return TLC5940(options=own_options(Options, options), **wiring)


class Tlc5941Hookup(LatchedHookup):
    top_mhz = 30, 30

    def __init__(self, facts: PanelFacts[Tlc5941Settings]) -> None:
        super().__init__(
            facts, _pinout(facts.settings, {"mode": _MODE}, {}), CAUSES, value_clocks=GS_BITS
        )

    def _make(self, wiring: Wiring, options: object) -> TLC5941:
        return TLC5941(options=own_options(Options, options), **wiring)
