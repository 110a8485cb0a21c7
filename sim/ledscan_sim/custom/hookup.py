"""Hooks the chips of a user's profile up to a panel."""

from dataclasses import replace
from typing import Protocol

from ..parts.counted.chains import OnCommand
from ..parts.hookup import Causes, PanelFacts, Site, own_options
from ..parts.hub75.hookup.base import CONNECTOR, ModuleHookup
from ..parts.hub75.hookup.fitted import RegisterMap
from ..row_pulse import CAUSES as ROW_PULSE_CAUSES
from ..row_pulse import Options
from ..row_pulse.causes import DEPARTURES
from ..row_pulse.hookup import LineSettings
from .chains import CustomChips, Framing

__all__ = ["CAUSES", "CustomHookup"]

_AS_PROFILED = {
    "unknown-command": "The profile has no command of that length.",
    "row-pulse": "The row pulses are not as wide as the profile says.",
    "long-pulse-width": "The first row pulse is not as wide as the profile says.",
    "no-long-pulse": "The profile begins each frame with a long row pulse.",
    "short-line": "The profile gives a line more clocks.",
    "segment-length": "The profile gives a line another number of pulses.",
    "fDCLK": "The profile allows no DCLK as fast as this.",
}
CAUSES: Causes = {
    rule: (_AS_PROFILED.get(rule, cause), effects)
    for rule, (cause, effects) in ROW_PULSE_CAUSES.items()
}


class _Settings(LineSettings, Protocol):
    @property
    def framing(self) -> Framing: ...


class CustomHookup(ModuleHookup[_Settings, CustomChips]):
    causes = CAUSES
    set_up = ()
    # The controller that a profile was learned from need not keep to its one line and one clock.
    departures = (*DEPARTURES, "short-line", "fDCLK")
    caveats = (
        "The model of a custom chip checks only the framing that its profile gives, and cannot "
        "vouch for light. The picture is the upload, as a plain chip would show it.",
    )

    def __init__(self, facts: PanelFacts[_Settings]) -> None:
        super().__init__(facts)
        framing = facts.settings.framing
        self.pinout = replace(CONNECTOR, gclk_counts=framing.scan == "burst")
        self.register_map = RegisterMap({}, 16, 2) if framing.addressed else RegisterMap({}, 10, 4)
        self.top_mhz = framing.max_mhz, framing.max_mhz

    def _model(self, site: Site, on_command: OnCommand) -> CustomChips:
        settings = self._facts.settings
        return CustomChips(
            settings.framing,
            lines=self._facts.lines,
            chips=site.chips,
            chains=site.chains,
            gray_bits=settings.gray_bits,
            gray_shift=settings.gray_shift,
            line_clocks=settings.line_clocks,
            options=own_options(Options, site.options),
            log=site.log,
            on_command=on_command,
        )
