"""Hooks ICN2053s, FM6353s or FM6363s up to a panel."""

from typing import ClassVar

from ..parts.counted.chains import OnCommand
from ..parts.hookup import Site, own_options
from ..parts.hub75.chains import Chains
from ..parts.hub75.hookup.base import GraySettings, ModuleHookup, numbered
from .causes import CAUSES
from .chains import FM6353, FM6363, ICN2053
from .options import Options
from .registers import Config1, Config2, Config3, Config4, Config5

__all__ = ["Fm6353Hookup", "Fm6363Hookup", "Icn2053Hookup"]


class Icn2053Hookup(ModuleHookup[GraySettings, Chains]):
    causes = CAUSES
    register_map = numbered(Config1, Config2, Config3, Config4, Config5)
    set_up = (1, 2, 3, 4, 5)
    # No limit is known. These are the fastest clocks that were seen to work in this family.
    top_mhz = 13, 10
    _CHIP: ClassVar[type[ICN2053 | FM6363]] = ICN2053

    def _model(self, site: Site, on_command: OnCommand) -> Chains:
        return self._CHIP(
            chips=site.chips,
            chains=site.chains,
            gray_bits=self._facts.settings.gray_bits,
            gray_shift=self._facts.settings.gray_shift,
            options=own_options(Options, site.options),
            log=site.log,
            on_command=on_command,
        )


class Fm6353Hookup(Icn2053Hookup):
    _CHIP = FM6353


class Fm6363Hookup(Icn2053Hookup):
    _CHIP = FM6363
