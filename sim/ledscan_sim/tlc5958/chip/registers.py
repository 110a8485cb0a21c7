"""The layout of the two function control registers (SLVA645 tables 4 and 8)."""

from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Self

from ...trace import Ints

__all__ = ["ADDRESS_SHIFT", "FC1", "FC2"]

ADDRESS_SHIFT = 44


def _bits(high: int, low: int, reset: int = 0) -> Any:
    return field(default=reset, metadata={"low": low, "mask": (1 << high - low + 1) - 1})


@dataclass(frozen=True, kw_only=True)
class _Register:
    ADDRESS: ClassVar[int]
    WIDTH: ClassVar[int]

    def __post_init__(self) -> None:
        for item in fields(self):
            value, mask = getattr(self, item.name), item.metadata["mask"]
            if not 0 <= value <= mask:
                raise ValueError(f"{item.name} must be 0 to {mask}, not {value}")

    @classmethod
    def from_word(cls, word: int) -> Self:
        """Decode a word as written or as read back; the address is not looked at."""
        return cls(
            **{
                item.name: int(word) >> item.metadata["low"] & item.metadata["mask"]
                for item in fields(cls)
            }
        )

    @classmethod
    def extract(cls, name: str, words: Ints) -> Ints:
        """One field out of each of ``words``."""
        place = cls.__dataclass_fields__[name].metadata
        return words >> int(place["low"]) & int(place["mask"])

    @classmethod
    def defined_bits(cls) -> int:
        return sum(item.metadata["mask"] << item.metadata["low"] for item in fields(cls))

    @property
    def word(self) -> int:
        """The 48 bits that write these values, address included."""
        data: int = sum(getattr(self, item.name) << item.metadata["low"] for item in fields(self))
        return self.ADDRESS << ADDRESS_SHIFT | data


@dataclass(frozen=True, kw_only=True)
class FC1(_Register):
    """Currents and delays. The defaults are the values at power-up."""

    ADDRESS: ClassVar[int] = 0b1001
    WIDTH: ClassVar[int] = 44

    lodvth: int = _bits(1, 0, reset=1)
    sel_td0: int = _bits(3, 2, reset=1)
    sel_gdly: int = _bits(4, 4, reset=1)
    lgse1_b: int = _bits(6, 5)
    lgse1_g: int = _bits(9, 8)
    lgse1_r: int = _bits(12, 11)
    ccb: int = _bits(22, 14, reset=0x100)
    ccg: int = _bits(31, 23, reset=0x100)
    ccr: int = _bits(40, 32, reset=0x100)
    bc: int = _bits(43, 41, reset=4)


@dataclass(frozen=True, kw_only=True)
class FC2(_Register):
    """Scanning and PWM. The defaults are the values at power-up."""

    ADDRESS: ClassVar[int] = 0b0110
    WIDTH: ClassVar[int] = 17

    max_line: int = _bits(4, 0)
    psave_ena: int = _bits(5, 5)
    sel_gclk_edge: int = _bits(6, 6)
    sel_pchg: int = _bits(7, 7)
    emi_reduce_b: int = _bits(11, 11)
    emi_reduce_g: int = _bits(12, 12)
    emi_reduce_r: int = _bits(13, 13)
    sel_pwm: int = _bits(14, 14)
    lgse2: int = _bits(16, 15)
