"""The two configuration registers (datasheet pages 16, 17 and 22)."""

from dataclasses import dataclass

from ..parts.fields import Register, bits

__all__ = ["Config1", "Config2"]


@dataclass(frozen=True, kw_only=True)
class Config1(Register):
    """Scanning and current. The defaults are the values at power-up."""

    ghost_removal: int = bits(15, 15)
    reserved: int = bits(14, 13)
    max_line: int = bits(12, 8, default=3)
    gray_13_bits: int = bits(7, 7)
    both_edges: int = bits(6, 6)
    gain_code: int = bits(5, 0, default=0b101011)

    @property
    def gain(self) -> float:
        """The factor on the current that the resistor sets."""
        high_band, step = divmod(self.gain_code, 32)
        return (3 * step + 33) / 65 if high_band else (3 * step + 32) / 256


@dataclass(frozen=True, kw_only=True)
class Config2(Register):
    """Picture tuning. The defaults are the values at power-up."""

    reserved_high: int = bits(15, 11, default=0b00010)
    double_refresh: int = bits(10, 10)
    reserved_middle: int = bits(9, 4, default=0b000001)
    dim_line: int = bits(3, 1)
    reserved_low: int = bits(0, 0)
