"""Hooks row-pulse chips up to a panel."""

from dataclasses import replace
from typing import Protocol

from ..parts.counted.chains import OnCommand
from ..parts.hookup import PanelFacts, Rest, Site, own_options
from ..parts.hub75.hookup.base import CONNECTOR, GraySettings, ModuleHookup
from ..parts.hub75.hookup.fitted import RegisterMap
from .causes import CAUSES, DEPARTURES
from .chains import RowPulseChips
from .options import Options
from .sheets import LINES_REGISTER, SHEETS

__all__ = ["LineSettings", "RowPulseHookup"]

_UNSETTLED = (
    "The sources do not settle this chip's PWM clock or where gray sits in its word, so the model "
    "takes gray as the description says, and cannot tell whether a line is long enough."
)


class LineSettings(GraySettings, Protocol):
    """The ``[chip]`` table of a row-pulse chip."""

    @property
    def line_clocks(self) -> int: ...


class RowPulseHookup(ModuleHookup[LineSettings, RowPulseChips]):
    # A register's address comes over the data pin too, so a dead one leaves the register unwritten.
    pinout = replace(
        CONNECTOR,
        gclk_counts=False,
        rests={"sdi": Rest(explains=("mixed-modes", "unwritten-register"))},
    )
    causes = CAUSES
    set_up = (LINES_REGISTER,)

    def __init__(self, facts: PanelFacts[LineSettings]) -> None:
        super().__init__(facts)
        self._sheet = sheet = SHEETS[facts.chip]
        self.register_map = RegisterMap({}, 16, 2, locks=(0x00, 0x01) if sheet.keyed else ())
        self.top_mhz = sheet.top_mhz, sheet.top_mhz
        self.departures = tuple(rule for rule in DEPARTURES if rule not in sheet.faults)
        self.caveats = () if sheet.gray_settled else (_UNSETTLED,)

    def _model(self, site: Site, on_command: OnCommand) -> RowPulseChips:
        settings = self._facts.settings
        return RowPulseChips(
            self._sheet,
            chips=site.chips,
            chains=site.chains,
            gray_bits=settings.gray_bits,
            gray_shift=settings.gray_shift,
            line_clocks=settings.line_clocks,
            options=own_options(Options, site.options),
            log=site.log,
            on_command=on_command,
        )
