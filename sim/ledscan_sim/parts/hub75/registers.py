"""The contents of the configuration registers in every chip."""

from collections.abc import Mapping

import numpy as np

from ...trace import Ints
from ..hookup import Bools

__all__ = ["RegisterFile"]


class RegisterFile:
    """The registers of every chip. Arrays are indexed ``[number, chain, chip]``.

    Attributes
    ----------
    written
        Whether the pins have set a register since power-up.
    known
        Whether it was written or preset, or holds a documented power-up value.
    """

    def __init__(self, numbers: range, width: int, shape: tuple[int, int]) -> None:
        self._numbers, self._width = numbers, width
        self.words: Ints = np.zeros((numbers.stop, *shape), np.int64)
        self.written: Bools = np.zeros(self.words.shape, bool)
        self.known: Bools = np.zeros(self.words.shape, bool)

    def index(self, number: int) -> int:
        """Return ``number`` if the chip has such a register."""
        if number not in self._numbers:
            first, last = self._numbers[0], self._numbers[-1]
            raise ValueError(f"the register number must be {first} to {last}, not {number}")
        return number

    def scramble(self, random: np.random.Generator) -> None:
        """Give all chips the same unknown words, as one earlier controller would have."""
        self.words[:] = random.integers(1 << self._width, size=(len(self.words), 1, 1))
        self.known.fill(False)

    def preset(self, registers: Mapping[int, Ints | int]) -> None:
        words = self.words.copy()
        for number, value in registers.items():
            if np.any(np.asarray(value) >> self._width):
                limit = (1 << self._width) - 1
                raise ValueError(f"register {number} must be 0 to {limit}, not {value}")
            words[self.index(number)] = value
        self.words = words
        self.known[list(registers)] = True

    def write(self, numbers: Ints | int, words: Ints, taken: Bools | bool = True) -> None:
        """Each chip in ``taken`` stores its word under its number."""
        chain, chip = np.nonzero(np.broadcast_to(taken, words.shape))
        where = np.broadcast_to(numbers, words.shape)[chain, chip], chain, chip
        self.words[where] = words[chain, chip]
        self.written[where] = self.known[where] = True
