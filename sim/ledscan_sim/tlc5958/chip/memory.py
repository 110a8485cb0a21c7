"""The two grayscale banks, their write counters, and power save, which watches the writes."""

import numpy as np
from numpy.typing import NDArray

from ...parts.counted.serial import to_words
from ...parts.edges import LONG_AGO
from ...parts.hookup import Bools
from ...parts.violations import ViolationLog
from ...trace import Ints
from .port import WORD_BITS
from .registers import FC2
from .timing import T_SU4

__all__ = ["CHANNELS", "LINES", "Memory"]

LINES = 32
CHANNELS = 16
_COLOR_SHIFTS = np.array([0, 16, 32])
_ASLEEP = -LONG_AGO


class Memory:
    """The banks of every chip. Other arrays are indexed ``[chain, chip]``.

    The banks trade places at Vsync, so BANK_SEL needs no state of its own.

    Attributes
    ----------
    shown
        The bank on display, indexed ``[line, chain, chip, output]``.
    ready_ps
        From when each chip can light its outputs.
    """

    def __init__(self, shape: tuple[int, int], log: ViolationLog) -> None:
        self._log = log
        self.shown: NDArray[np.uint16] = np.zeros((LINES, *shape, 3 * CHANNELS), np.uint16)
        self._hidden = self.shown.copy()
        self.ready_ps: Ints = np.full(shape, LONG_AGO)
        self._chain, self._chip = np.indices(shape)
        self._address: Ints = np.zeros(shape, np.int64)
        self._max_line: Ints = np.zeros(shape, np.int64)
        self._may_sleep: Bools = np.zeros(shape, bool)
        # SIN levels wait to be stored together, until they are enough for a write counter to wrap.
        self._waiting: list[Ints] = []
        self._until_wrap = 0

        # The upload under way. It is a frame only if it began at address 0.
        self._aligned = True
        self._words = 0
        self._reached: Ints = np.zeros(shape, np.int64)
        self._not_black: Bools = np.zeros(shape, bool)

        self._shown_words = 0
        self._shown_reached: Ints = np.zeros(shape, np.int64)
        self._shown_aligned = True
        self._shown_woke_ps = LONG_AGO

    @property
    def asleep(self) -> Bools:
        asleep: Bools = self.ready_ps == _ASLEEP
        return asleep

    def scramble_banks(self, random: np.random.Generator) -> None:
        self.shown, self._hidden = random.integers(0, 1 << 16, (2, *self.shown.shape), np.uint16)

    def scramble_state(self, random: np.random.Generator) -> None:
        shape = self._address.shape
        self._address = random.integers(CHANNELS * (self._max_line + 1))
        self._aligned = False
        self._not_black = random.integers(2, size=shape).astype(bool)
        self.ready_ps[self._may_sleep & random.integers(2, size=shape).astype(bool)] = _ASLEEP

    def configure(self, fc2: Ints, time_ps: int) -> None:
        self._store()
        self._max_line = FC2.extract("max_line", fc2)
        self._may_sleep = FC2.extract("psave_ena", fc2).astype(bool)
        self.ready_ps = np.where(self._may_sleep, self.ready_ps, self.ready_ps.clip(max=time_ps))

    def write(self, levels: Ints, time_ps: int) -> None:
        """Take the contents of the shift registers, as SIN levels in wire order."""
        if not self._waiting:
            self._until_wrap = int((self._wrap_address() - self._address).min())
        self._waiting.append(levels)
        if len(self._waiting) == self._until_wrap:
            end = self._wrap_address()
            self._store()
            wraps = self._address == end
            self._address[wraps] = 0
            self.ready_ps[wraps & self._not_black & self.asleep] = time_ps + T_SU4

    def swap(self) -> None:
        self._store()
        self.shown, self._hidden = self._hidden, self.shown
        self.ready_ps[self._may_sleep & ~self._not_black] = _ASLEEP
        self._shown_woke_ps = int(self.ready_ps.max(initial=LONG_AGO, where=~self.asleep)) - T_SU4
        # An upload that wrapped and then stopped half-way has overwritten its own start.
        torn = (self._reached < self._words) & (self._address != 0)
        self._shown_reached = np.where(torn, 0, self._reached)
        self._shown_words, self._shown_aligned = self._words, self._aligned
        self._aligned, self._words = True, 0
        self._address.fill(0)
        self._reached.fill(0)
        self._not_black.fill(False)

    def judge_frame(self, time_ps: int) -> None:
        """Report if GCLK, rising now, shows anything but a whole upload."""
        needed = CHANNELS * (self._max_line + 1)
        lacking = self._shown_reached < needed
        if self._shown_aligned and not lacking.any():
            return
        required = int(needed.flat[lacking.argmax()])
        message = f"GCLK shows a bank that got {self._shown_words} words; a frame has {required}"
        if not self._shown_aligned:
            message = "GCLK shows a bank whose upload began before a Vsync had zeroed the counters"
        self._log.add(
            "part-frame",
            time_ps,
            message,
            measured=self._shown_words,
            required=required,
            unit="words",
        )

    def judge_recovery(self, time_ps: int) -> None:
        """Report if the first GCLK rise of a frame finds a chip still leaving power save."""
        what = "the time from the WRTGS that ends power save to the frame's first GCLK rise"
        self._log.at_least(
            "tSU4", what, np.array([self._shown_woke_ps]), np.array([time_ps]), T_SU4
        )

    def _wrap_address(self) -> Ints:
        """A write counter wraps at the end of MAX_LINE, or of its own line if that is later."""
        end: Ints = CHANNELS * (np.maximum(self._address // CHANNELS, self._max_line) + 1)
        return end

    def _store(self) -> None:
        if not self._waiting:
            return
        words = to_words(np.stack(self._waiting), len(self._address), WORD_BITS)
        count, self._waiting = len(words), []
        line, channel = np.divmod(self._address + np.arange(count)[:, None, None], CHANNELS)
        units = self._hidden.reshape(*self._hidden.shape[:-1], CHANNELS, 3)
        units[line, self._chain, self._chip, channel] = words[..., None] >> _COLOR_SHIFTS & 0xFFFF
        self._words += count
        self._not_black |= words.any(axis=0)
        self._address += count
        np.maximum(self._reached, self._address, out=self._reached)
