"""Choices where TI's datasheets allow more than one reading."""

from dataclasses import dataclass
from typing import Literal

from ..parts.latched.options import SharedOptions

__all__ = ["Options"]


@dataclass(frozen=True, kw_only=True)
class Options(SharedOptions):
    """One reading of the datasheets. A controller should work under every reading.

    Attributes
    ----------
    divider_start
        With a divider by d, whether the outputs turn on with the first of d pulses or the last.
    watchdog
        The corner for the watchdog's time.
    down_in_blank
        The TLC5902's DOWN after a shutdown, while BLANK is high: by the text or the truth table.
    enable_gate
        Whether the TLC5911's XENABLE qualifies DCLK's edges or gates its level. A gate that opens
        while DCLK is away from rest makes an edge.
    pll_window
        Whether the TLC5911's PLL fits its ratio into GSCLK's period, or into the part of it that
        GSCLK spends at GSPOL's level.
    """

    divider_start: Literal["first", "last"] = "first"
    watchdog: Literal["typical", "short", "long"] = "typical"
    down_in_blank: Literal["low", "released"] = "low"
    enable_gate: Literal["edge", "level"] = "edge"
    pll_window: Literal["period", "level"] = "period"

    @classmethod
    def variants(cls) -> list["Options"]:
        """A short list, the default first, in which every value of every choice occurs."""
        return [
            cls(),
            cls(
                divider_start="last",
                watchdog="short",
                down_in_blank="released",
                power_up="ones",
                sout_delay="slow",
                flag_release="delayed",
            ),
            cls(
                watchdog="long",
                enable_gate="level",
                pll_window="level",
                power_up="random",
                sout_delay="fast",
                stayed_powered=True,
                seed=1,
            ),
        ]
