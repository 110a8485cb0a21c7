"""The description's ``[chip]`` table for the TLC5902 and TLC5911. See docs/tlc5902.md."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...description.schema import (
    Choice,
    Either,
    Flag,
    Integer,
    ListOf,
    Number,
    OneOf,
    PerColor,
    Text,
    key,
)
from .limits import LIMITS, PLL_RATIOS

if TYPE_CHECKING:
    from ...description.layout import Layout
    from ...load import Description

__all__ = ["Tlc5902Settings", "Tlc5911Settings", "brightness_words", "current_codes"]


def _codes(highest: int) -> Either:
    return Either(Integer(0, highest), ListOf(Integer(0, highest)))


@dataclass(frozen=True)
class _Shared:
    error_pins: bool | None = key(Flag(), None)
    watchdog: bool = key(Flag(), True)
    watchdog_pf: float = key(Number(0, 1e6), 0.0)
    cool_down_ms: float = key(Number(0.1, 60_000), 1000.0)
    current_ma: float | None = key(Number(0.1, 1000), None)
    iref_ohms: float | None = key(Number(10, 1e6), None)
    output_v: float = key(Number(0, 15), 1.0)
    ambient_c: float = key(Number(-20, 85), 25.0)


@dataclass(frozen=True)
class Tlc5902Settings(_Shared):
    pwm_bits: int = key(Integer(4, 8), 8)
    outputs: int = key(OneOf(16, 8), 16)
    bc: int | tuple[int, ...] = key(_codes(31), 31)
    clock_divider: int = key(Integer(1, 8), 1)


@dataclass(frozen=True)
class Tlc5911Settings(_Shared):
    pwm_bits: int = key(Integer(4, 10), 10)
    bc: int | tuple[int, ...] = key(_codes(63), 63)
    clock_divider: int = key(Integer(1, 16), 1)
    dot_correction: str | tuple[int, ...] | None = key(
        Either(PerColor(Integer(0, 127)), Text()), None
    )
    dc_port: str = key(Choice("a", "b"), "a")
    dpol: str = key(Choice("high", "low"), "high")
    gspol: str = key(Choice("high", "low"), "high")
    pll_ratio: int | None = key(OneOf(*PLL_RATIOS), None)
    pll_mhz: float = key(Number(3.2, 16), 16.0)


def current_codes(description: "Description", layout: "Layout") -> NDArray[np.int64]:
    """The current part of the brightness word, indexed ``[chain, chip]``."""
    codes, count = description.chip.bc, layout.chains * layout.chips
    if isinstance(codes, tuple) and len(codes) != count:
        raise description.refuse(
            "chip.bc", f"the panel has {count} chips; give one code or {count}"
        )
    return np.broadcast_to(codes, count).reshape(layout.chains, layout.chips)


def brightness_words(description: "Description", layout: "Layout") -> NDArray[np.int64]:
    codes = current_codes(description, layout)
    if LIMITS[description.panel.chip].current_codes == 64:
        # The TLC5911's extra, lowest bit is on DIN9.
        codes = codes >> 1 | (codes & 1) << 9
    return np.asarray(codes | description.chip.clock_divider - 1 << 5)
