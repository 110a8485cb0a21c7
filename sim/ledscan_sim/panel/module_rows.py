"""The serial row drivers of HUB75 modules, whose pins are the bits A to E of ``row``.

Both kinds follow public drivers. Where those leave open whether a row has power, as while a driver
shifts, none is taken to have any, so that columns lit at such a time break a rule.
"""

from abc import ABC, abstractmethod

import numpy as np

from ..parts.violations import ViolationLog
from ..trace import Ints

__all__ = ["SERIAL_ROWS", "SerialRows"]

_A, _B, _C = 1, 2, 4
_GROUP = 8
_DISCHARGE_PS = 500_000
_SETTING_PULSES = 8


class SerialRows(ABC):
    """A shift register that A clocks as it rises.

    Attributes
    ----------
    width, may_rest
        The bits of ``row``, and the places of those that a working controller need not move.
    register
        A 1 gives its row power. The contents at power-up are unknown, so they are taken as all 1.
    """

    width: int
    may_rest: tuple[int, ...]

    def __init__(self, lines: int, log: ViolationLog) -> None:
        self._all, self._log = (1 << lines) - 1, log
        self._level: int | None = None
        self.register = self._all

    def masks(self, times: Ints, levels: Ints) -> list[int]:
        """The rows with power after each change of ``row``. The first level of a run is no edge."""
        masks = []
        for time_ps, level in zip(times.tolist(), levels.tolist(), strict=True):
            before, self._level = level if self._level is None else self._level, level
            masks.append(self._step(time_ps, before, level) & self._all)
        return masks

    @abstractmethod
    def _step(self, time_ps: int, before: int, level: int) -> int:
        """Take one change, and return the rows with power."""

    def _shift(self, time_ps: int, before: int, level: int, data: int) -> None:
        """A rose. ``data`` is the bit of ``row`` that it takes in."""
        if (before ^ level) & data and self._log.step_ps == 1:
            self._log.add("row-setup", time_ps, "the rows' data changes just as their clock rises")
        self.register = (self.register << 1 | bool(level & data)) & self._all


class _Walking(SerialRows):
    """The SM5368 and its kind: one bit for each row. C is the data, and B blanks the rows."""

    width, may_rest = 3, (1,)

    def __init__(self, lines: int, log: ViolationLog) -> None:
        super().__init__(lines, log)
        self._rise_ps: int | None = None
        self._pulses = 0

    def _step(self, time_ps: int, before: int, level: int) -> int:
        rose, fell = level & ~before, before & ~level
        if rose & _A:
            self._shift(time_ps, before, level, _C)
            self._rise_ps, self._pulses = time_ps, 0
        elif fell & _A and self._rise_ps is not None:
            high = np.array([self._rise_ps]), np.array([time_ps])
            self._log.at_least("row-discharge", "A high", *high, _DISCHARGE_PS, one_wire=True)
        if rose & _B and not level & _A:
            self._pulses += 1
            if self._pulses == _SETTING_PULSES:
                message = f"B gets {_SETTING_PULSES} or more pulses while A is low"
                self._log.add("row-setting", time_ps, message)
        return 0 if level & (_A | _B) else self.register


class _Grouped(SerialRows):
    """The SM5266: eight bits, which B gives while C is high, for the group that D and E choose."""

    def __init__(self, lines: int, log: ViolationLog) -> None:
        super().__init__(lines, log)
        self.width, self.may_rest = 3 + ((lines - 1) // _GROUP).bit_length(), ()

    def _step(self, time_ps: int, before: int, level: int) -> int:
        if level & ~before & _A and level & _C:
            self._shift(time_ps, before, level, _B)
        group = level >> 3 & 3
        return 0 if level & _C else (self.register & (1 << _GROUP) - 1) << _GROUP * group


# By the kind of the description's row driver.
SERIAL_ROWS: dict[str, type[SerialRows]] = {"sm5368": _Walking, "sm5266": _Grouped}
