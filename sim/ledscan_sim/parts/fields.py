"""A configuration register's word, declared by its bit fields."""

from dataclasses import dataclass, field, fields
from typing import Any, Self

from ..trace import Ints

__all__ = ["Register", "bits"]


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
        """Bits that belong to no field are ignored."""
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
    def mask(cls, *names: str) -> int:
        """The bits of these fields."""
        places = [cls.__dataclass_fields__[name].metadata for name in names]
        return sum(int(place["mask"] << place["low"]) for place in places)

    @property
    def word(self) -> int:
        return sum(int(getattr(self, item.name) << item.metadata["low"]) for item in fields(self))
