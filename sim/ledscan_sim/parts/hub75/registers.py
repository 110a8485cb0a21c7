"""Configuration registers: their fields, and their contents in every chip."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...trace import Ints

__all__ = ["Bools", "Register", "RegisterFile", "bits"]

Bools = NDArray[np.bool_]


def bits(high: int, low: int, default: int = 0) -> Any:
    """Declare a field of a ``Register``. Like ``dataclasses.field``, it stands for any type."""
    return field(default=default, metadata={"low": low, "mask": (1 << high - low + 1) - 1})


@dataclass(frozen=True, kw_only=True)
class Register:
    """A word by its fields."""

    def __post_init__(self) -> None:
        for item in fields(self):
            value, mask = getattr(self, item.name), item.metadata["mask"]
            if not 0 <= value <= mask:
                raise ValueError(f"{item.name} must be 0 to {mask}, not {value}")

    @classmethod
    def from_word(cls, word: int) -> Self:
        words = np.array(word)
        return cls(**{item.name: int(cls.extract(item.name, words)) for item in fields(cls)})

    @classmethod
    def extract(cls, name: str, words: Ints) -> Ints:
        """One field out of each of ``words``."""
        place = cls.__dataclass_fields__[name].metadata
        return words >> int(place["low"]) & int(place["mask"])

    @classmethod
    def mask(cls, *names: str) -> int:
        """The bits of these fields."""
        places = [cls.__dataclass_fields__[name].metadata for name in names]
        return sum(int(place["mask"] << place["low"]) for place in places)

    @property
    def word(self) -> int:
        return sum(int(getattr(self, item.name) << item.metadata["low"]) for item in fields(self))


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
