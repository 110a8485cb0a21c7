"""The list of chips that have a model. A new family adds a line here for each of its chips."""

from collections.abc import Callable, Collection
from typing import Any

from ledscan.description.layout import Layout
from ledscan.load import Description

from ..custom.hookup import CustomHookup
from ..icn2053.hookup import Fm6353Hookup, Fm6363Hookup, Icn2053Hookup
from ..mbi5153.hookup import Mbi5153Hookup
from ..parts.hookup import Hookup, PanelFacts
from ..row_pulse import SHEETS
from ..row_pulse.hookup import RowPulseHookup
from ..tlc5902.hookup import Tlc5902Hookup, Tlc5911Hookup
from ..tlc5940.hookup import Tlc5940Hookup, Tlc5941Hookup
from ..tlc5958.hookup import Tlc5958Hookup

__all__ = ["HOOKUPS", "hook_up"]

# The chip's name decides the type of its settings, which each hook-up states for itself.
HOOKUPS: dict[str, Callable[[PanelFacts[Any]], Hookup]] = {
    "tlc5958": Tlc5958Hookup,
    "tlc5940": Tlc5940Hookup,
    "tlc5941": Tlc5941Hookup,
    "tlc5902": Tlc5902Hookup,
    "tlc5911": Tlc5911Hookup,
    "mbi5153": Mbi5153Hookup,
    "icn2053": Icn2053Hookup,
    "fm6353": Fm6353Hookup,
    "fm6363": Fm6363Hookup,
    **dict.fromkeys(SHEETS, RowPulseHookup),
    "custom": CustomHookup,
}


def hook_up(description: Description, layout: Layout, absent: Collection[str] = ()) -> Hookup:
    """``absent`` are the optional pins that the board is known to tie off."""
    facts = PanelFacts(
        chip=description.panel.chip,
        chains=layout.chains,
        chips=layout.chips,
        lines=layout.lines,
        channels=description.channels,
        read_back=bool(description.panel.read_back),
        settings=description.chip,
        registers=lambda: description.family.registers(description, layout),
        absent=absent,
    )
    return HOOKUPS[facts.chip](facts)
