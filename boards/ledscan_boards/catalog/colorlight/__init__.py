"""Colorlight's receiving cards: an ECP5 with two gigabit PHYs and 32 bits of SDRAM."""

from .cards import CARDS
from .modules import MODULES

__all__ = ["BOARDS"]

BOARDS = (*CARDS, *MODULES)
