"""Choices where the guide and the public drivers allow more than one reading."""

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
        A line has more pulses than counts. The light starts with the first pulse after any
        leading ones, or ends at the rise of the line's last pulse.
    outputs_at_start
        Whether the outputs are on at power-up.
    off_needs_preactive
        Whether OUTPUTS_OFF, like OUTPUTS_ON, works only directly after PREACTIVE.
    """

    light: Literal["early", "late"] = "early"
    outputs_at_start: Literal["off", "on"] = "off"
    off_needs_preactive: bool = False

    @classmethod
    def variants(cls) -> list["Options"]:
        """A short list, the default first, in which every value of every choice occurs."""
        return [
            cls(),
            cls(memory="random", light="late", outputs_at_start="on", off_needs_preactive=True),
            cls(segment_order="in-turn", stayed_powered=True, seed=1),
        ]
