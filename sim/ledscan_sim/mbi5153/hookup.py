"""Hooks MBI5153s up to a panel."""

from typing import Protocol

from ..parts.counted.chains import OnCommand
from ..parts.hookup import Site, own_options
from ..parts.hub75.hookup.base import ModuleHookup, numbered
from .causes import CAUSES
from .chains import MBI5153
from .diagnosis import Diagnosis
from .limits import limits_at
from .options import Options
from .registers import Config1, Config2

__all__ = ["Mbi5153Hookup"]


class _Settings(Protocol):
    @property
    def vcc_v(self) -> float: ...

    @property
    def gs_bits(self) -> int: ...

    @property
    def shift(self) -> int: ...


class Mbi5153Hookup(ModuleHookup[_Settings, MBI5153]):
    causes = CAUSES
    register_map = numbered(Config1, Config2, defaults=True)
    set_up = (1,)

    @property
    def top_mhz(self) -> tuple[float, float]:
        limits = limits_at(self._facts.settings.vcc_v)
        assert limits.serial.dclk_period is not None
        return round(1e6 / limits.serial.dclk_period), round(1e6 / limits.gclk_period)

    def _model(self, site: Site, on_command: OnCommand) -> MBI5153:
        settings = self._facts.settings
        return MBI5153(
            chips=site.chips,
            chains=site.chains,
            vdd_v=settings.vcc_v,
            # A capture may choose 13 bits where the description has 14.
            gray_shift=settings.shift if settings.gs_bits == 13 else 3,
            options=own_options(Options, site.options),
            log=site.log,
            open_leds=site.open_leds,
            on_command=on_command,
        )

    def _diagnosis(self, model: MBI5153) -> Diagnosis:
        return Diagnosis(model, self._facts.lines)
