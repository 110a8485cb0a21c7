"""Choices where TI's documents allow more than one reading."""

from dataclasses import dataclass
from typing import Literal

from ..parts.model import check_choices

__all__ = ["Options"]


@dataclass(frozen=True, kw_only=True)
class Options:
    """One reading of the datasheet. A controller should work under every reading.

    Attributes
    ----------
    fcwrten_lasts
        Until a WRTFC uses it up, until the next command of any kind, or until power is lost.
    undefined_command
        An undefined LAT count does nothing, or acts as the command with the next lower count.
    reserved_bits
        Whether the reserved bits of FC1 and FC2 read back as written or as zero.
    memory
        What the grayscale banks hold at power-up.
    segment_order
        How the low grayscale bits are spread. TI draws only segments 0, 128, 64. Bit reversal
        goes on 192, 32, 160, 96, 224; the ascending order goes on 192, 32, 96, 160, 224.
    dual_edge_end
        On both edges, whether a segment ends at the rise or the fall of pulse 129 (257 in 9+7).
    dual_edge_lod
        On both edges, whether open LEDs are sampled at the 33rd edge or the 33rd rise.
    fc_mid_segment
        After an FC write in mid-segment, the segment finishes in its old mode or starts again.
    sout_delay
        The corner for tD0 and tD1.
    stayed_powered
        Start as after a reset of the controller alone, with everything in the chips random.
    seed
        For ``memory`` and ``stayed_powered``.
    """

    fcwrten_lasts: Literal["one-write", "one-command", "forever"] = "one-write"
    undefined_command: Literal["ignored", "next-lower"] = "ignored"
    reserved_bits: Literal["stored", "zero"] = "stored"
    memory: Literal["zero", "random"] = "zero"
    segment_order: Literal["bit-reversed", "ascending"] = "bit-reversed"
    dual_edge_end: Literal["rise", "fall"] = "rise"
    dual_edge_lod: Literal["edge", "rise"] = "edge"
    fc_mid_segment: Literal["finish", "restart"] = "finish"
    sout_delay: Literal["typical", "fast", "slow"] = "typical"
    stayed_powered: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        check_choices(self)

    @classmethod
    def variants(cls) -> list["Options"]:
        """A short list, the default first, in which every value of every choice occurs."""
        return [
            cls(),
            cls(
                fcwrten_lasts="one-command",
                undefined_command="next-lower",
                memory="random",
                dual_edge_end="fall",
                fc_mid_segment="restart",
                sout_delay="slow",
            ),
            cls(
                fcwrten_lasts="forever",
                reserved_bits="zero",
                segment_order="ascending",
                dual_edge_lod="rise",
                sout_delay="fast",
                stayed_powered=True,
                seed=1,
            ),
        ]
