"""Hooks FM6373s up to a panel."""

from dataclasses import replace

from ..parts.counted.chains import OnCommand
from ..parts.hookup import Rest, Site, own_options
from ..parts.hub75.hookup.base import CONNECTOR, GraySettings, ModuleHookup
from ..parts.hub75.hookup.fitted import RegisterMap
from .causes import CAUSES
from .chains import FM6373
from .options import Options

__all__ = ["Fm6373Hookup"]


class Fm6373Hookup(ModuleHookup[GraySettings, FM6373]):
    # A register's address comes over the data pin too, so a dead one leaves the register unwritten.
    pinout = replace(
        CONNECTOR,
        gclk_counts=False,
        rests={"sdi": Rest(explains=("mixed-modes", "unwritten-register"))},
    )
    causes = CAUSES
    register_map = RegisterMap({}, base=16, digits=2, locks=(0x00, 0x01))
    set_up = (0x02,)
    # No limit is known. This is the captured card's DCLK, which also times the light.
    top_mhz = 10.4, 10.4

    def _model(self, site: Site, on_command: OnCommand) -> FM6373:
        return FM6373(
            chips=site.chips,
            chains=site.chains,
            gray_bits=self._facts.settings.gray_bits,
            gray_shift=self._facts.settings.gray_shift,
            options=own_options(Options, site.options),
            log=site.log,
            on_command=on_command,
        )
