"""The shift registers of all the chains, the commands that end a shift, and SDO."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ...trace import Ints
from ..delay import DelayedOutput
from ..model import SoutForecast

__all__ = ["WORD_BITS", "Command", "ShiftRegister", "Words", "to_words"]

Words = NDArray[np.uint16]

WORD_BITS = 16
_PLACES = np.arange(WORD_BITS - 1, -1, -1)


def to_words(levels: Ints, chains: int) -> Words:
    """Turn SDI levels in wire order, indexed ``[latch, bit]``, into ``[latch, chain, chip]``."""
    octets = np.ascontiguousarray(levels, "<i8").view(np.uint8).reshape(*levels.shape, 8)
    chain = np.arange(chains)
    planes = np.ascontiguousarray(octets.transpose(0, 2, 1))
    bits = planes[:, chain // 8] & (1 << chain % 8).astype(np.uint8)[:, None]
    words = np.ascontiguousarray(np.packbits(bits, axis=-1)).view(">u2")
    return words[..., ::-1].astype(np.uint16)


@dataclass(frozen=True, slots=True)
class Command:
    """One LE pulse.

    Attributes
    ----------
    time_ps
        When LE fell.
    name
        One of the family's names, or ``UNKNOWN``.
    lat_clocks
        DCLK rises while LE was high.
    clocks
        DCLK rises since the previous LE fall.
    start_ps
        The first of those rises; ``time_ps`` if there was none.
    accepted
        False for ``UNKNOWN``, and for a command that any chip ignored.
    overflowed
        Whether a whole word of changing data, sent for this command, left the far end.
    """

    time_ps: int
    name: str
    lat_clocks: int
    clocks: int
    start_ps: int
    accepted: bool
    overflowed: bool
    _levels: Ints = field(compare=False, repr=False)
    _chains: int = field(repr=False)

    @property
    def words(self) -> Ints:
        """What each chip held when LE fell, indexed ``[chain, chip]``, chip 0 the nearest."""
        words: Ints = to_words(self._levels[None], self._chains)[0].astype(np.int64)
        return words


class ShiftRegister:
    """Holds SDI levels, which have a bit for each chain, and delays them to SDO."""

    def __init__(self, words: Ints, delay_ps: int) -> None:
        self._chain = np.arange(len(words))[:, None]
        self._delay_ps = delay_ps
        # The word that last left the far end, and then the chains' contents.
        self._stream = self._serialize(words)
        self._out = DelayedOutput(int(self.levels[0]))

    @property
    def levels(self) -> Ints:
        """The contents in wire order, the next to leave first. The array is never changed."""
        return self._stream[WORD_BITS:]

    def overflowed(self, clocks: int) -> bool:
        """Whether the last ``clocks`` pushed a word of their own, not an idle level, out of SDO."""
        lost = self._stream[:WORD_BITS]
        return clocks >= len(self._stream) and bool((lost != lost[0]).any())

    def words(self) -> Ints:
        """What each chip holds, indexed ``[chain, chip]``."""
        words: Ints = to_words(self.levels[None], len(self._chain))[0].astype(np.int64)
        return words

    def load(self, words: Ints, ready_ps: int) -> None:
        """Replace the contents; the first bit is on SDO at ``ready_ps``."""
        self._stream = self._serialize(words)
        self._out.drive(ready_ps, int(self.levels[0]))

    def shift(self, rises: Ints, sdi: Ints, end_ps: int) -> None:
        """Take a level for each rise. SDO is not worked out for times before ``end_ps``."""
        stream = np.concatenate((self._stream, sdi))
        self._stream = stream[len(sdi) :].copy()
        landed = int(rises.searchsorted(end_ps - self._delay_ps, "right"))
        for index in range(max(landed - 1, 0), len(rises)):
            self._out.drive(int(rises[index]) + self._delay_ps, int(stream[WORD_BITS + index + 1]))

    def settle(self, time_ps: int) -> None:
        self._out.settle(time_ps)

    def forecast(self) -> SoutForecast:
        upcoming = self.levels[1:].copy()
        return SoutForecast(self._out.level, tuple(self._out.pending), upcoming, 1, self._delay_ps)

    def _serialize(self, words: Ints) -> Ints:
        bits = (words[:, ::-1, None] >> _PLACES & 1).reshape(len(words), -1)
        return np.concatenate((np.zeros(WORD_BITS, np.int64), (bits << self._chain).sum(axis=0)))
