"""The list of recognizers. A new family adds a line here."""

from ...icn2053.recognizer import Icn2053Recognizer
from ...mbi5153.recognizer import Mbi5153Recognizer
from ...parts.learning.finding import Recognizer
from ...tlc5902.recognizer import Tlc5902Recognizer
from ...tlc5940.recognizer import Tlc5940Recognizer
from ...tlc5958.recognizer import Tlc5958Recognizer
from ..profiled.listed import RowPulseRecognizer
from ..profiled.stranger import StrangerRecognizer

__all__ = ["RECOGNIZERS", "ROLES", "STRANGERS"]

RECOGNIZERS: tuple[Recognizer, ...] = (
    Tlc5958Recognizer(),
    Tlc5940Recognizer(),
    Tlc5902Recognizer(),
    Mbi5153Recognizer(),
    Icn2053Recognizer(),
    RowPulseRecognizer(),
)
# Asked only if none of those fits.
STRANGERS: tuple[Recognizer, ...] = (StrangerRecognizer(),)

# The role of every pin name that any family knows.
ROLES = {pin: role for recognizer in RECOGNIZERS for pin, role in recognizer.roles.items()}
