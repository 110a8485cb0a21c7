"""The two banks of gray words: one is on display while the other takes an upload."""

import numpy as np
from numpy.typing import NDArray

from ...trace import Ints
from ..counted.serial import to_words
from ..violations import ViolationLog
from .port import WORD_BITS

__all__ = ["OUTPUTS", "Banks"]

OUTPUTS = 16


class Banks:
    """The banks of every chip, with one write counter for all.

    Attributes
    ----------
    shown
        The bank on display, indexed ``[line, chain, chip, output]``.
    latches
        The data latches since the write counter was zeroed.
    """

    def __init__(self, lines: int, shape: tuple[int, int]) -> None:
        self.shown: NDArray[np.uint16] = np.zeros((lines, *shape, OUTPUTS), np.uint16)
        self._hidden = self.shown.copy()
        # What the controller means to show: its last upload, and black before the first.
        self._meant = self.shown.copy()
        # SDI levels by address. They are turned into words once for a whole upload.
        self._upload: dict[int, Ints] = {}
        self.latches = 0
        self._offset: int | None = None
        self._cut = False
        self._shown_latches = self._shown_places = 0
        self._shown_aligned = True

    def scramble(self, random: np.random.Generator) -> None:
        self.shown, self._hidden = random.integers(0, 1 << 16, (2, *self.shown.shape), np.uint16)

    def lose_count(self, random: np.random.Generator) -> None:
        self._offset = int(random.integers(OUTPUTS * len(self.shown)))

    def assume_running(self) -> None:
        """The first upload may have begun before the trace did, so it is not judged."""
        self._cut = True

    def write(self, levels: Ints, lines: int) -> None:
        self._upload[(self.latches + (self._offset or 0)) % (OUTPUTS * lines)] = levels
        self.latches += 1

    def rewind(self) -> None:
        """Zero the write counter, keeping what was written."""
        if self._upload:
            line, latch = np.divmod(np.array(list(self._upload)), OUTPUTS)
            words = to_words(np.stack(list(self._upload.values())), self.shown.shape[1], WORD_BITS)
            self._hidden[line, :, :, OUTPUTS - 1 - latch] = words
        self._upload, self.latches, self._offset, self._cut = {}, 0, None, False

    def swap(self) -> None:
        uploaded = bool(self.latches)
        self._shown_latches = 0 if self._cut else self.latches
        self._shown_places, self._shown_aligned = len(self._upload), self._offset is None
        self.rewind()
        self.shown, self._hidden = self._hidden, self.shown
        if uploaded:
            self._meant = self.shown.copy()

    def judge(self, log: ViolationLog, lines: int, time_ps: int) -> bool:
        """Report if the bank that lights now is not the last upload, or not a whole one.

        Return whether it was just filled by a whole upload.
        """
        needed, latches = OUTPUTS * lines, self._shown_latches
        if not latches:
            if not np.array_equal(self.shown[:lines], self._meant[:lines]):
                message = "the outputs show a bank with an older picture or its power-up contents"
                log.add("stale-frame", time_ps, message)
            return False
        if not self._shown_aligned:
            message = "the outputs show an upload that began before the write counter was zeroed"
        elif latches != needed:
            message = f"the outputs show a bank that got {latches} latches; a frame has {needed}"
        elif self._shown_places != needed:
            message = "the outputs show an upload that was made with fewer lines selected"
        else:
            return True
        log.add("part-frame", time_ps, message, measured=latches, required=needed, unit="latches")
        return False
