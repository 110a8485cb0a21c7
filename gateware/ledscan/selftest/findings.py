"""A chip's self-test, and the form of what it finds."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .script import Script

__all__ = [
    "START_UP",
    "TEST",
    "WRITE_EEPROM",
    "Findings",
    "Samples",
    "SelfTest",
]

START_UP, TEST, WRITE_EEPROM = range(3)

Samples = dict[str, dict[str, NDArray[np.uint8]]]


@dataclass
class Findings:
    """
    Attributes
    ----------
    chips
        The length of each chain: ``None`` if nothing came through, and not whole if bits were lost.
    registers
        For each register: what was read and what was written, ``[chain, chip]``.
    open
        Outputs without a working LED, indexed as a layout is; ``None`` if the chip cannot tell.
    hot
        Overheated chips, ``[chain, chip]``, if the chip tells them apart.
    digits
        The least number of hexadecimal digits with which a register is shown.
    """

    chips: list[float | None]
    registers: dict[str, tuple[list[list[int]], list[list[int]]]] = field(default_factory=dict)
    open: NDArray[np.bool_] | None = None
    hot: NDArray[np.bool_] | None = None
    digits: int = 12


@dataclass(frozen=True)
class SelfTest:
    """A chip's script, and the function that reads the samples of one of its tests."""

    script: Script
    interpret: Callable[[Samples], Findings]
