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
    extra_sclk
        Whether the first SCLK after a GS latch, which loads the status, also takes in SIN.
    status_sample
        When the status is sampled: at that clock (the figures) or as XLAT falls (the text).
    reserved_bits
        What the status bits without a meaning hold.
    """

    extra_sclk: Literal["takes-sin", "ignores-sin"] = "takes-sin"
    status_sample: Literal["extra-sclk", "xlat"] = "extra-sclk"
    reserved_bits: Literal["zero", "random"] = "zero"

    @classmethod
    def variants(cls) -> list["Options"]:
        """A short list, the default first, in which every value of every choice occurs."""
        return [
            cls(),
            cls(
                extra_sclk="ignores-sin",
                status_sample="xlat",
                power_up="ones",
                sout_delay="slow",
                flag_release="delayed",
            ),
            cls(
                extra_sclk="ignores-sin",
                reserved_bits="random",
                power_up="random",
                sout_delay="fast",
                stayed_powered=True,
                seed=1,
            ),
        ]
