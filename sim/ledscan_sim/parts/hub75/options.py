"""The choices that the sources leave open for every HUB75 chip."""

from dataclasses import dataclass
from typing import Literal

from ..model import check_choices

__all__ = ["CommonOptions"]


@dataclass(frozen=True, kw_only=True)
class CommonOptions:
    """One reading of the sources. A controller should work under every reading.

    Attributes
    ----------
    memory
        What the banks hold at power-up, and the registers that have no documented value.
    segment_order
        Which sweeps get the extra count of the low gray bits: evenly spread ones, or the first.
    stayed_powered
        Start as after a reset of the controller alone: outputs on, and the banks, registers and
        counters random.
    seed
        For ``memory`` and ``stayed_powered``.
    """

    memory: Literal["zero", "random"] = "zero"
    segment_order: Literal["bit-reversed", "in-turn"] = "bit-reversed"
    stayed_powered: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        check_choices(self)
