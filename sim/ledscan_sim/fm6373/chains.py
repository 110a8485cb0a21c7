"""Chains of FM6373s: the row-pulse model with that chip's table."""

from ..parts.counted.chains import OnCommand, OpenLeds
from ..parts.violations import ViolationLog
from ..row_pulse import SHEETS, Options, RowPulseChips

__all__ = ["FM6373"]

_DEFAULT_OPTIONS = Options()


class FM6373(RowPulseChips):
    """See ``RowPulseChips``. ``open_leds`` is never asked: no source shows a result sent out."""

    def __init__(
        self,
        *,
        chips: int,
        chains: int = 1,
        gray_bits: int = 13,
        gray_shift: int = 0,
        options: Options = _DEFAULT_OPTIONS,
        log: ViolationLog | None = None,
        open_leds: OpenLeds | None = None,
        on_command: OnCommand | None = None,
    ) -> None:
        super().__init__(
            SHEETS["fm6373"],
            chips=chips,
            chains=chains,
            gray_bits=gray_bits,
            gray_shift=gray_shift,
            options=options,
            log=log,
            on_command=on_command,
        )
