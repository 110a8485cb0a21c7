"""Choices where Macroblock's documents allow more than one reading."""

from dataclasses import dataclass
from typing import Literal

from ..parts.hub75.options import CommonOptions

__all__ = ["Options"]


@dataclass(frozen=True, kw_only=True)
class Options(CommonOptions):
    """One reading of the documents. See ``CommonOptions`` for the other fields.

    Attributes
    ----------
    upload_gclk
        Whether GCLK must reach 20% of DCLK over every 16 latches, or between every two.
    vsync_hold_to
        The edge of Vsync's LE that ends tH2. The figure and the 3.3 V table have the fall; the
        5 V table has the rise.
    gclk_at_vsync
        The level at which GCLK may rest for Vsync. Only the MBI5152's note demands low.
    dclk_after_vsync
        Whether DCLK may run between Vsync and the next GCLK rise. The MBI5053's note forbids it in
        its text, and in its figure forbids only latches.
    reset_locks_vsync
        Whether a soft reset, like power-up, makes Vsync wait for 16 latches.
    detect_end_latches
        Whether the LE pulse that ends open detection is a data latch as well.
    sout_delay
        The typical or the greatest tPD0 and tPD2.
    """

    upload_gclk: Literal["line", "latch"] = "line"
    vsync_hold_to: Literal["fall", "rise"] = "fall"
    gclk_at_vsync: Literal["either", "low"] = "either"
    dclk_after_vsync: Literal["free", "stopped"] = "free"
    reset_locks_vsync: bool = False
    detect_end_latches: bool = False
    sout_delay: Literal["typical", "slow"] = "typical"

    @classmethod
    def variants(cls) -> list["Options"]:
        """A short list, the default first, in which every value of every choice occurs."""
        return [
            cls(),
            cls(
                memory="random",
                upload_gclk="latch",
                vsync_hold_to="rise",
                gclk_at_vsync="low",
                dclk_after_vsync="stopped",
                reset_locks_vsync=True,
                sout_delay="slow",
            ),
            cls(segment_order="in-turn", detect_end_latches=True, stayed_powered=True, seed=1),
        ]
