"""The row switches: from their pins to which rows have power."""

import numpy as np

from .trace import Changes, Chunk, Ints

__all__ = ["RowSwitches"]


class RowSwitches:
    """A binary decoder. A trace without ``row_en`` has it always enabled.

    It remembers when each row had power, as a mask with a bit for each row, until told to forget.
    """

    def __init__(self, lines: int) -> None:
        self.lines = lines
        self.pins = {"row_en": 1} | ({"row": (lines - 1).bit_length()} if lines > 1 else {})
        self._levels = {"row": 0, "row_en": 1}
        self._times = np.array([np.iinfo(np.int64).min], np.int64)
        self._last_row = -1
        self._masks = np.array([1], np.int64)

    def feed(self, chunk: Chunk) -> Ints:
        """Take the next changes; return the times at which another row got power."""
        times = np.unique(np.concat([chunk[pin].times for pin in self.pins]))
        if not len(times):
            return times
        row, enable = (self._at(pin, chunk[pin], times) for pin in ("row", "row_en"))
        masks = np.where(row < self.lines, enable << row, 0)
        changed = masks != np.concat([self._masks[-1:], masks[:-1]])
        self._times = np.concat([self._times, times[changed]])
        self._masks = np.concat([self._masks, masks[changed]])
        times, masks = times[masks != 0], masks[masks != 0]
        moved = np.diff(masks, prepend=self._last_row) != 0
        moved[:1] &= self._last_row >= 0
        self._last_row = int(masks[-1]) if len(masks) else self._last_row
        return np.asarray(times[moved])

    def between(self, start_ps: int, end_ps: int) -> tuple[list[int], list[int]]:
        """The times at which the mask changed in between, and the masks before and after each."""
        first = max(1, int(self._times.searchsorted(start_ps, "right")))
        last = max(first, int(self._times.searchsorted(end_ps)))
        return self._times[first:last].tolist(), self._masks[first - 1 : last].tolist()

    def forget(self, before_ps: int) -> None:
        keep = max(0, int(self._times.searchsorted(before_ps, "right")) - 1)
        self._times, self._masks = self._times[keep:], self._masks[keep:]

    def _at(self, pin: str, changes: Changes, times: Ints) -> Ints:
        levels = np.concat([[self._levels[pin]], changes.values]).astype(np.int64)
        self._levels[pin] = int(levels[-1])
        return levels[changes.times.searchsorted(times, "right")]
