"""Hooks TLC5940s or TLC5941s up to a panel. They differ in the pins that choose the register."""

from typing import Protocol

from ..parts.hookup import PanelFacts, Pinout, own_options
from ..parts.latched.chains import Wiring
from ..parts.latched.hookup import LatchedHookup
from .causes import CAUSES
from .chips import TLC5940, TLC5941
from .options import Options
from .words import GS_BITS

__all__ = ["Tlc5940Hookup", "Tlc5941Hookup"]


class Tlc5940Settings(Protocol):
    @property
    def dc_source(self) -> str: ...

    @property
    def eeprom_writer(self) -> bool: ...


def _pinout(optional: list[str], ties: dict[str, int]) -> Pinout:
    return Pinout(
        sclk="sclk",
        gclk="gsclk",
        sout="sout",
        data={"sin": 1},
        controls=dict.fromkeys(["xlat", "blank", *optional], 1),
        optional=tuple(optional),
        ties=ties,
        flags={"xerr": "blank"},
    )


class Tlc5940Hookup(LatchedHookup):
    def __init__(self, facts: PanelFacts[Tlc5940Settings]) -> None:
        optional = ["vprg", "dcprg"]
        if facts.settings.eeprom_writer:
            optional.append("vprg_22v")
        ties = {"dcprg": int(facts.settings.dc_source == "register")}
        super().__init__(facts, _pinout(optional, ties), CAUSES, value_clocks=GS_BITS)

    def _make(self, wiring: Wiring, options: object) -> TLC5940:
        return TLC5940(options=own_options(Options, options), **wiring)


class Tlc5941Hookup(LatchedHookup):
    def __init__(self, facts: PanelFacts[object]) -> None:
        super().__init__(facts, _pinout(["mode"], {}), CAUSES, value_clocks=GS_BITS)

    def _make(self, wiring: Wiring, options: object) -> TLC5941:
        return TLC5941(options=own_options(Options, options), **wiring)
