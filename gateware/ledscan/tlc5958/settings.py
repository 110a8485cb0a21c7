"""The description's ``[chip]`` table for the TLC5958, and the register words that follow."""

from dataclasses import dataclass

from .registers import FC1, FC1_ADDRESS, FC2, FC2_ADDRESS

__all__ = ["Settings"]


@dataclass(frozen=True)
class Settings:
    """The chip's power-up values."""

    def fc1(self) -> int:
        fields = {"lodvth": 1, "sel_td0": 1, "sel_gdly": 1, "ccb": 256, "ccg": 256, "ccr": 256}
        return int(FC1.const({**fields, "bc": 4, "address": FC1_ADDRESS}).as_bits())

    def fc2(self, lines: int) -> int:
        return int(FC2.const({"max_line": lines - 1, "address": FC2_ADDRESS}).as_bits())
