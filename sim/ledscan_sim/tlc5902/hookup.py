"""Hooks TLC5902s or TLC5911s up to a panel.

The description says how the chips are strapped. A board that lacks RSEL cannot write the settings
and one that lacks the trigger cannot feed the watchdog, so those are then taken to be strapped off.
"""

from dataclasses import replace
from typing import Literal, Protocol

from ..parts.hookup import PanelFacts, Pinout, Rest, own_options
from ..parts.latched.chains import Wiring
from ..parts.latched.hookup import STILL_RULES, LatchedHookup
from .causes import CAUSES
from .chips import TLC5902, TLC5911
from .options import Options

__all__ = ["Tlc5902Hookup", "Tlc5911Hookup"]


_ENABLE = Rest(level=0, otherwise="so the chips ignore DCLK")
_RSEL = Rest(level=0, otherwise="so GS is never written", explains=("bc-unknown", "dc-unknown"))
_TRIGGER = Rest(explains=("watchdog",))
# Port B may be idle for a long time after the start-up.
_PORT_B = Rest(explains=("dc-unknown",))


class Settings(Protocol):
    @property
    def latch_on_blank(self) -> bool: ...

    @property
    def watchdog(self) -> bool: ...

    @property
    def watchdog_pf(self) -> float: ...


class Tlc5911Settings(Settings, Protocol):
    @property
    def dc_port(self) -> str: ...

    @property
    def dpol(self) -> str: ...

    @property
    def gspol(self) -> str: ...

    @property
    def pll_ratio(self) -> int | None: ...


class _Hookup(LatchedHookup):
    def __init__(
        self, facts: PanelFacts[Settings], pinout: Pinout, trigger: str, latch: str
    ) -> None:
        if facts.settings.latch_on_blank:
            controls = {pin: width for pin, width in pinout.controls.items() if pin != latch}
            pinout = replace(pinout, controls=controls, joined={latch: "blank"})
        super().__init__(facts, pinout, CAUSES, value_clocks=1)
        # Settings that cannot be worked out are refused now, whether or not they get preset.
        facts.registers()
        self._has_rsel = "rsel" not in facts.absent
        fed = facts.settings.watchdog and trigger not in facts.absent
        self._watchdog_pf = facts.settings.watchdog_pf if fed else None


class Tlc5902Hookup(_Hookup):
    top_mhz = 15, 4

    def __init__(self, facts: PanelFacts[Settings]) -> None:
        optional = dict.fromkeys(["enable", "rsel", "wd", "ts_ena"], 1)
        pinout = Pinout(
            sclk="dclk",
            gclk="gsclk",
            sout="dout",
            data={"din": 8},
            controls={"latch": 1, "blank": 1, **optional},
            optional=tuple(optional),
            flags={"down": None},
            rests={"enable": _ENABLE, "rsel": _RSEL, "wd": _TRIGGER},
            still_rules=STILL_RULES,
        )
        super().__init__(facts, pinout, trigger="wd", latch="latch")

    def _make(self, wiring: Wiring, options: object) -> TLC5902:
        return TLC5902(
            options=own_options(Options, options),
            outputs=self._facts.channels,
            bc_ena=self._has_rsel,
            watchdog_pf=self._watchdog_pf,
            **wiring,
        )


class Tlc5911Hookup(_Hookup):
    top_mhz = 20, 8

    def __init__(self, facts: PanelFacts[Tlc5911Settings]) -> None:
        self._settings = facts.settings
        optional = {"xenable": 1, "rsel": 2, "wdtrg": 1, "tsena": 1}
        if facts.read_back:
            optional["ledchk"] = 1
        data, controls = {"din": 10}, {"xlatch": 1, "blank": 1, **optional}
        if facts.settings.dc_port == "b":
            data["dcdin"] = 7
            controls |= {"dcclk": 1, "xdclat": 1}
        pinout = Pinout(
            sclk="dclk",
            gclk="gsclk",
            sout="dout",
            data=data,
            controls=controls,
            optional=tuple(optional),
            flags={"xdown1": None, "xdown2": "ledchk"},
            rising=facts.settings.dpol == "high",
            rests={
                "xenable": _ENABLE,
                "rsel": _RSEL,
                "wdtrg": _TRIGGER,
                "dcclk": _PORT_B,
                "xdclat": Rest(
                    level=0, otherwise="so DC never holds a value", explains=_PORT_B.explains
                ),
            },
            still_rules=STILL_RULES,
        )
        super().__init__(facts, pinout, trigger="wdtrg", latch="xlatch")

    @property
    def _dc_port(self) -> Literal["a", "b", "off"]:
        if self._settings.dc_port == "b":
            return "b"
        return "a" if self._has_rsel else "off"

    def _make(self, wiring: Wiring, options: object) -> TLC5911:
        return TLC5911(
            options=own_options(Options, options),
            dpol=self._settings.dpol == "high",
            gspol=self._settings.gspol == "high",
            bcena=self._has_rsel,
            dc_port=self._dc_port,
            pll_ratio=self._settings.pll_ratio,
            watchdog_pf=self._watchdog_pf,
            **wiring,
        )
