"""The choices that the datasheets of all chips without picture memory leave open."""

from dataclasses import dataclass
from typing import Literal

from ..model import check_choices

__all__ = ["SharedOptions"]


@dataclass(frozen=True, kw_only=True)
class SharedOptions:
    """One reading of a datasheet. A controller should work under every reading.

    Attributes
    ----------
    power_up
        What the shift registers and latches hold at power-up.
    sout_delay
        The corner for the delay from the shift clock to the data output.
    flag_release
        Whether the open-LED flag lets go with the output, or as slowly as it came.
    stayed_powered
        Start as after a reset of the controller alone, at the worst moment.
    seed
        For everything that is random.
    """

    power_up: Literal["zero", "ones", "random"] = "zero"
    sout_delay: Literal["typical", "fast", "slow"] = "typical"
    flag_release: Literal["at-once", "delayed"] = "at-once"
    stayed_powered: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        check_choices(self)
