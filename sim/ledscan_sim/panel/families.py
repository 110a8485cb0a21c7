"""How each chip's model is hooked up to a panel."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ledscan.description.layout import Layout
from ledscan.load import Description

from .. import tlc5902, tlc5940
from ..tlc5958 import TLC5958

__all__ = ["Hookup", "hook_up"]


@dataclass(frozen=True, kw_only=True)
class Hookup:
    """
    Attributes
    ----------
    model
        Takes ``chips``, ``chains``, ``log``, ``open_leds``, ``on_command`` and ``options``.
    sclk, gclk, sout
        The chip's names for the shift clock, the grayscale clock and the far end.
    data
        The pins that have bits for each chain, and how many. The shift register's comes first.
    controls
        The other pins, and their widths. A change on one ends a forecast of the far end.
    optional
        The pins that a board may tie off.
    preset
        Sets a model's registers as the description says, for a capture that lacks the start-up.
    ties
        The level of an optional pin that is left out, where the model would assume another.
    flags
        The chips' open-drain outputs, each with the pin that it follows at once, if any.
    """

    model: Callable[..., Any]
    sclk: str
    gclk: str
    sout: str
    data: dict[str, int]
    controls: dict[str, int]
    preset: Callable[[Any], object]
    ties: dict[str, int] = field(default_factory=dict)
    optional: tuple[str, ...] = ()
    flags: dict[str, str | None] = field(default_factory=dict)
    causes: dict[str, tuple[str, tuple[str, ...]]] = field(default_factory=dict)

    def pins(self, chains: int) -> dict[str, int]:
        data = {name: width * chains for name, width in self.data.items()}
        return {self.sclk: 1, **self.controls, self.gclk: 1, **data}


def hook_up(description: Description, layout: Layout, absent: Collection[str] = ()) -> Hookup:
    """``absent`` are the optional pins that the board is known to tie off."""
    name = description.panel.chip
    if name in ("tlc5940", "tlc5941"):
        return _serial(description, layout)
    if name in ("tlc5902", "tlc5911"):
        return _parallel(description, layout, absent)
    return Hookup(
        model=TLC5958,
        sclk="sclk",
        gclk="gclk",
        sout="sout",
        data={"sin": 1},
        controls={"lat": 1},
        preset=lambda chips: chips.preset(**description.family.registers(description, layout)),
    )


def _serial(description: Description, layout: Layout) -> Hookup:
    has_eeprom = description.panel.chip == "tlc5940"
    optional, ties = ["mode"], {}
    if has_eeprom:
        optional = ["vprg", "dcprg", *["vprg_22v"] * description.chip.eeprom_writer]
        ties = {"dcprg": int(description.chip.dc_source == "register")}
    return Hookup(
        model=tlc5940.TLC5940 if has_eeprom else tlc5940.TLC5941,
        sclk="sclk",
        gclk="gsclk",
        sout="sout",
        data={"sin": 1},
        controls=dict.fromkeys(["xlat", "blank", *optional], 1),
        preset=lambda chips: chips.preset(**description.family.registers(description, layout)),
        ties=ties,
        optional=tuple(optional),
        flags={"xerr": "blank"},
        causes=tlc5940.CAUSES,
    )


def _parallel(description: Description, layout: Layout, absent: Collection[str]) -> Hookup:
    chip, selects = description.chip, "rsel" not in absent
    fed = chip.watchdog and "wd" not in absent and "wdtrg" not in absent
    straps: dict[str, Any] = {"watchdog_pf": chip.watchdog_pf if fed else None}
    registers = description.family.registers(description, layout)
    if description.panel.chip == "tlc5902":
        model: Any = partial(tlc5902.TLC5902, outputs=chip.outputs, bc_ena=selects, **straps)
        flags: dict[str, str | None] = {"down": None}
        latch, data = "latch", {"din": 8}
        optional = dict.fromkeys(["enable", "rsel", "wd", "ts_ena"], 1)
    else:
        port_b = chip.dc_port == "b"
        straps |= {"dpol": chip.dpol == "high", "gspol": chip.gspol == "high", "bcena": selects}
        straps |= {"dc_port": chip.dc_port if selects or port_b else "off"}
        model = partial(tlc5902.TLC5911, pll_ratio=chip.pll_ratio, **straps)
        latch, data, flags = "xlatch", {"din": 10}, {"xdown1": None, "xdown2": "ledchk"}
        optional = {"xenable": 1, "rsel": 2, "wdtrg": 1, "tsena": 1}
        optional |= {"ledchk": 1} if description.panel.read_back else {}
        data |= {"dcdin": 7} if port_b else {}
    port_b_controls = {"dcclk": 1, "xdclat": 1} if "dcdin" in data else {}
    return Hookup(
        model=model,
        sclk="dclk",
        gclk="gsclk",
        sout="dout",
        data=data,
        controls={latch: 1, "blank": 1, **optional, **port_b_controls},
        preset=lambda chips: chips.preset(**registers),
        optional=tuple(optional),
        flags=flags,
        causes=tlc5902.CAUSES,
    )
