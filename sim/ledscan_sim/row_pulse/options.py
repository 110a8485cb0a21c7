"""Choices that the sources cannot settle."""

from dataclasses import dataclass
from typing import Literal

from ..parts.hub75.options import CommonOptions

__all__ = ["Options"]


@dataclass(frozen=True, kw_only=True)
class Options(CommonOptions):
    """One reading of the sources. See ``CommonOptions`` for the other fields.

    Attributes
    ----------
    light
        The light starts with the first clock after the row pulse, or 12 clocks after its start.
        On a Depuw chip it follows the shorter of the two blanking times, or the longer.
    writes
        Whether one PREACTIVE and one unlocking allow many registers, or only the card's five
        writes with one register among them.
    enable_lasts
        Whether OUTPUTS_ON holds until power is lost, or until the next Vsync.
    after_last_sweep
        After the sweeps that register 3 selects, the chip starts over or waits for a long pulse.
        On a Depuw chip the display mode decides.
    too_bright
        A value beyond the levels that the registers give loses its upper bits, or is cut to full.
    unknown_clock
        Where the PWM clock cannot be worked out, the light takes 32 clocks, or all but 20 of the
        clocks that a line is meant to have.
    """

    light: Literal["early", "late"] = "early"
    writes: Literal["many", "one-register"] = "many"
    enable_lasts: Literal["forever", "one-frame"] = "forever"
    after_last_sweep: Literal["repeat", "dark"] = "repeat"
    too_bright: Literal["wraps", "clips"] = "wraps"
    unknown_clock: Literal["fast", "slow"] = "fast"

    @classmethod
    def variants(cls) -> list["Options"]:
        """A short list, the default first, in which every value of every choice occurs."""
        return [
            cls(),
            cls(
                memory="random",
                light="late",
                writes="one-register",
                enable_lasts="one-frame",
                after_last_sweep="dark",
                unknown_clock="slow",
            ),
            cls(segment_order="in-turn", stayed_powered=True, seed=1, too_bright="clips"),
        ]
