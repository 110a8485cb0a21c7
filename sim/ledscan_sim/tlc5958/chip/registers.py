"""The layout of the two function control registers (SLVA645 tables 4 and 8)."""

from dataclasses import dataclass, fields
from typing import ClassVar

from ...parts.fields import Register, bits

__all__ = ["ADDRESS_SHIFT", "FC1", "FC2"]

ADDRESS_SHIFT = 44


@dataclass(frozen=True, kw_only=True)
class _Register(Register):
    ADDRESS: ClassVar[int]
    WIDTH: ClassVar[int]

    @classmethod
    def defined_bits(cls) -> int:
        return cls.mask(*(item.name for item in fields(cls)))

    @property
    def word(self) -> int:
        """The 48 bits that write these values, address included."""
        return self.ADDRESS << ADDRESS_SHIFT | super().word


@dataclass(frozen=True, kw_only=True)
class FC1(_Register):
    """Currents and delays. The defaults are the values at power-up."""

    ADDRESS: ClassVar[int] = 0b1001
    WIDTH: ClassVar[int] = 44

    lodvth: int = bits(1, 0, default=1)
    sel_td0: int = bits(3, 2, default=1)
    sel_gdly: int = bits(4, 4, default=1)
    lgse1_b: int = bits(6, 5)
    lgse1_g: int = bits(9, 8)
    lgse1_r: int = bits(12, 11)
    ccb: int = bits(22, 14, default=0x100)
    ccg: int = bits(31, 23, default=0x100)
    ccr: int = bits(40, 32, default=0x100)
    bc: int = bits(43, 41, default=4)


@dataclass(frozen=True, kw_only=True)
class FC2(_Register):
    """Scanning and PWM. The defaults are the values at power-up."""

    ADDRESS: ClassVar[int] = 0b0110
    WIDTH: ClassVar[int] = 17

    max_line: int = bits(4, 0)
    psave_ena: int = bits(5, 5)
    sel_gclk_edge: int = bits(6, 6)
    sel_pchg: int = bits(7, 7)
    emi_reduce_b: int = bits(11, 11)
    emi_reduce_g: int = bits(12, 12)
    emi_reduce_r: int = bits(13, 13)
    sel_pwm: int = bits(14, 14)
    lgse2: int = bits(16, 15)
