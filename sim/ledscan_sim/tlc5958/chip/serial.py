"""The shift registers of all the chains, and SOUT at their far ends."""

import numpy as np

from ...parts.delay import DelayedOutput
from ...parts.edges import Edges
from ...parts.model import SoutForecast
from ...trace import Ints
from ..options import Options
from .timing import FALLING_TD0, read_delay, shift_delay

__all__ = ["WORD_BITS", "ShiftRegister"]

WORD_BITS = 48
_PLACES = np.arange(WORD_BITS - 1, -1, -1)
_WEIGHTS = 1 << _PLACES


class ShiftRegister:
    """Holds the bits in wire order, the next to leave first, with a bit for each chain.

    Attributes
    ----------
    sel_td0
        The setting that times SOUT.
    """

    def __init__(self, words: Ints, options: Options) -> None:
        self.sel_td0 = 0
        self._options = options
        self._chain = np.arange(len(words))[:, None]
        self._bits = self._serialize(words)
        self._out = DelayedOutput(int(self._bits[0]))

    def words(self) -> Ints:
        """What each chip holds, indexed ``[chain, chip]``."""
        bits = (self._bits >> self._chain & 1).reshape(len(self._chain), -1, WORD_BITS)
        words: Ints = bits @ _WEIGHTS
        return words[:, ::-1]

    def load(self, words: Ints, time_ps: int) -> None:
        self._bits = self._serialize(words)
        self._out.drive(time_ps + read_delay(self._options), int(self._bits[0]))

    def shift(self, sclk: Edges, sin: Ints, end_ps: int) -> None:
        """Take a level of SIN for each rise. SOUT is not worked out for times before ``end_ps``."""
        stream = np.concatenate((self._bits, sin))
        self._bits = stream[len(sin) :].copy()
        falling = self.sel_td0 == FALLING_TD0
        causes = sclk.falls if falling else sclk.rises
        shifts = 0 if falling and not sclk.rise_first else 1
        delay = shift_delay(self.sel_td0, self._options)
        landed = int(causes.searchsorted(end_ps - delay, "right"))
        for index in range(max(landed - 1, 0), len(causes)):
            self._out.drive(int(causes[index]) + delay, int(stream[index + shifts]))

    def settle(self, time_ps: int) -> None:
        self._out.settle(time_ps)

    def forecast(self, *, sclk_high: bool) -> SoutForecast:
        falling = self.sel_td0 == FALLING_TD0
        return SoutForecast(
            level=self._out.level,
            pending=tuple(self._out.pending),
            # While SCLK is high, the fall that shows the present top bit is still to come.
            upcoming=self._bits[0 if falling and sclk_high else 1 :].copy(),
            edge=0 if falling else 1,
            delay_ps=shift_delay(self.sel_td0, self._options),
        )

    def _serialize(self, words: Ints) -> Ints:
        bits = (words[:, ::-1, None] >> _PLACES & 1).reshape(len(words), -1)
        levels: Ints = (bits << self._chain).sum(axis=0)
        return levels
