"""Sets the line that the chips show against the row that has power."""

from ..parts.model import Exposure
from ..parts.violations import ViolationLog
from .switches import RowSwitches, name_rows, rows_in

__all__ = ["LineFinder", "RowJudge"]


class LineFinder:
    """Gives a line to each exposure of chips that know nothing of lines.

    It is the row that has power, or else the one after the last.
    """

    def __init__(self, switches: RowSwitches) -> None:
        self._switches = switches
        self._line, self._start_ps = -1, -1

    def find(self, start_ps: int) -> int:
        """Exposures that start together have the same line."""
        if start_ps != self._start_ps:
            mask = self._switches.at(start_ps) if self._switches.seen else 0
            self._line = next(rows_in(mask), (self._line + 1) % self._switches.lines)
        self._start_ps = start_ps
        return self._line


class RowJudge:
    """Logs each exposure during which the rows move, or the wrong row or no row has power.

    Attributes
    ----------
    waiting
        While this is set, nothing is judged. It clears when a row has power.
    """

    def __init__(self, switches: RowSwitches, log: ViolationLog) -> None:
        self._switches, self._log = switches, log
        self.waiting = False

    def judge(self, exposure: Exposure, line: int) -> tuple[list[int], list[int]]:
        """Return when the rows changed during the exposure, and the masks before and after."""
        if self._switches.seen:
            # A change of row within a sample of either end may have been outside.
            start_ps, slack_ps = int(exposure.edges_ps[0]), self._log.step_ps - 1
            times, masks = self._switches.between(start_ps + slack_ps, exposure.dark_ps - slack_ps)
        else:
            times, masks = [], [1 << line if line < self._switches.lines else 0]
        if masks[0]:
            self.waiting = False
        if not self.waiting:
            self._report(exposure, line, times, masks)
        return times, masks

    def _report(self, exposure: Exposure, line: int, times: list[int], masks: list[int]) -> None:
        log, start_ps = self._log, int(exposure.edges_ps[0])
        if times:
            change = f"{name_rows(masks[0])} to {name_rows(masks[1])}"
            log.add("row-moved", times[0], f"the rows switch from {change} while LEDs are lit")
        elif masks[0] and not masks[0] >> line & 1:
            log.add(
                "row-order",
                start_ps,
                f"the chips show line {line} while {name_rows(masks[0])} has power",
                measured=next(rows_in(masks[0])),
                required=line,
            )
        elif not masks[0] and exposure.on.any():
            log.add("row-off", start_ps, f"the chips show line {line} while no row has power")
