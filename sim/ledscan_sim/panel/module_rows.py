"""The serial row drivers of HUB75 modules, whose pins are the bits A to E of ``row``.

Both kinds follow public drivers. Where those leave open whether a row has power, as while a driver
shifts, none is taken to have any, so that columns lit at such a time break a rule.
"""

from abc import ABC, abstractmethod

import numpy as np

from ..parts.violations import ViolationLog
from ..trace import Ints

__all__ = ["SERIAL_ROWS", "SerialRows", "serial_rows"]

_A, _B, _C = 1, 2, 4
_GROUP = 8
_DISCHARGE_PS = 500_000
# The fewest and the most pulses on B that an ICND2018 takes as a setting.
_SETTING_PULSES, _MOST_PULSES = 8, 23
_SETTING_BITS = 8


class SerialRows(ABC):
    """A shift register that A clocks as it rises.

    Attributes
    ----------
    width, may_rest
        The bits of ``row``, and the places of those that a working controller need not move.
    register
        A 1 gives its row power. The contents at power-up are unknown, so they are taken as all 1.
    setting
        What was last written to the driver's own register, if it has one.
    """

    width: int
    may_rest: tuple[int, ...]

    def __init__(self, lines: int, log: ViolationLog) -> None:
        self._all, self._log = (1 << lines) - 1, log
        self._level: int | None = None
        self.register = self._all
        self.setting: int | None = None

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
    _blanking = _A | _B

    def __init__(self, lines: int, log: ViolationLog) -> None:
        super().__init__(lines, log)
        self._rise_ps: int | None = None
        self._pulses = 0

    def _step(self, time_ps: int, before: int, level: int) -> int:
        rose, fell = level & ~before, before & ~level
        if rose & _A:
            self._shift(time_ps, before, level, _C)
            self._rise_ps = time_ps
        self._listen(time_ps, rose, fell, level)
        if fell & _A and self._rise_ps is not None:
            high = np.array([self._rise_ps]), np.array([time_ps])
            self._log.at_least("row-discharge", "A high", *high, _DISCHARGE_PS, one_wire=True)
        return 0 if level & self._blanking else self.register

    def _listen(self, time_ps: int, rose: int, fell: int, level: int) -> None:
        """Follow what may be a setting. The chip may be an ICND2018, so none is wanted."""
        if rose & _A:
            self._pulses = 0
        elif rose & _B and not level & _A:
            self._pulses += 1
            if self._pulses == _SETTING_PULSES:
                message = f"B gets {_SETTING_PULSES} or more pulses while A is low"
                self._log.add("row-setting", time_ps, message)


class _Icnd2018(_Walking):
    """8 to 23 pulses on B while A is low write their number less 8: the discharge voltage.

    On this chip B is only the setting's clock, and does not blank the rows.
    """

    _blanking = _A

    def _listen(self, time_ps: int, rose: int, fell: int, level: int) -> None:
        if rose & _A:
            if self._pulses >= _SETTING_PULSES and level & ~rose & _B:
                message = "B rises for a change of row directly after a setting, and adds to it"
                self._log.add("row-setting-form", time_ps, message)
            self._pulses = 0
        elif rose & _B and not level & _A:
            self._pulses += 1
            if _SETTING_PULSES <= self._pulses <= _MOST_PULSES:
                self.setting = self._pulses - _SETTING_PULSES
            elif self._pulses == _MOST_PULSES + 1:
                message = f"B gets more than {_MOST_PULSES} pulses while A is low"
                self._log.add("row-setting-form", time_ps, message)


class _Dp32020a(_Walking):
    """Eight clocks on B write the levels that A has at them, taken here as highest bit first.

    A pulse on A changes the row, unless such a clock rises within it.
    """

    def __init__(self, lines: int, log: ViolationLog) -> None:
        super().__init__(lines, log)
        self._bits: list[int] = []

    def _listen(self, time_ps: int, rose: int, fell: int, level: int) -> None:
        if rose & _B:
            self._bits.append(level & _A)
            if level & ~rose & _A:
                self._rise_ps = None
        if fell & _B and len(self._bits) == _SETTING_BITS:
            self.setting, self._bits = int("".join(map(str, self._bits)), 2), []
        if fell & _A and self._rise_ps is not None:
            # One rise of B is the blanking for this change of row.
            if (clocks := len(self._bits)) > 1:
                message = f"B gets {clocks} clocks between two rows; a setting has {_SETTING_BITS}"
                self._log.add("row-setting-form", time_ps, message)
            self._bits = []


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


# By the name of the description's row driver, or else by its kind.
SERIAL_ROWS: dict[str, type[SerialRows]] = {
    **dict.fromkeys(("icn2018", "icnd2018", "icnd3019"), _Icnd2018),
    **dict.fromkeys(("dp32020", "dp32020a"), _Dp32020a),
    "sm5368": _Walking,
    "sm5266": _Grouped,
}


def serial_rows(name: str, kind: str, lines: int, log: ViolationLog) -> SerialRows | None:
    """The model of a module's row driver, if it is a serial one."""
    model = SERIAL_ROWS.get(name) or SERIAL_ROWS.get(kind)
    return model(lines, log) if model else None
