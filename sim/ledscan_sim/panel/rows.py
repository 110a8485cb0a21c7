"""Sets the line that the chips show against the row that has power."""

import numpy as np

from ..parts.model import Exposure
from ..parts.violations import ViolationLog
from .switches import RowSwitches, name_rows, rows_in

__all__ = ["LineFinder", "RowJudge"]

# A grayscale clock has stopped if it pauses for this long, and for this many of its usual counts.
_STOP_PS, _STOP_COUNTS = 100_000_000, 16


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

    Where no pin switches the rows off, it also logs a scan that stops with LEDs lit, and a row that
    keeps its power while the chips go through all their lines.

    Attributes
    ----------
    waiting
        While this is set, nothing is judged. It clears when a row has power.
    """

    def __init__(self, switches: RowSwitches, log: ViolationLog) -> None:
        self._switches, self._log = switches, log
        self.waiting = False
        # The last exposure's rows and line, and how many lines in turn have had just those rows.
        self._mask, self._line, self._held = 0, -1, 0

    def judge(self, exposure: Exposure, line: int) -> tuple[list[int], list[int]]:
        """Return when the rows changed during the exposure, and the masks before and after."""
        if self._switches.seen:
            # A change of row within a sample of either end may have been outside.
            start_ps, slack_ps = int(exposure.edges_ps[0]), self._log.step_ps - 1
            from_ps = max(start_ps + slack_ps, self._judge_window(exposure))
            times, masks = self._switches.between(from_ps, exposure.dark_ps - slack_ps)
            masks = [self._switches.complete(mask, line) for mask in masks]
            self._switches.judge_light(start_ps)
        else:
            times, masks = [], [1 << line if line < self._switches.lines else 0]
        if masks[0]:
            self.waiting = False
        if not self.waiting:
            self._report(exposure, line, times, masks)
        if self._switches.always_on:
            self._judge_stop(exposure)
            self._judge_hold(exposure, line, masks)
        return times, masks

    def _judge_window(self, exposure: Exposure) -> int:
        """Return the time from which the row that has power gets all of the light."""
        if exposure.row_window is None:
            return int(exposure.edges_ps[0])
        start_ps, end_ps = exposure.row_window
        times, _ = self._switches.between(start_ps - 1, end_ps)
        if not times:
            return start_ps
        self._log.add("late-row", times[0], "the row changes only once its pulse has begun")
        return times[-1]

    def _judge_stop(self, exposure: Exposure) -> None:
        edges, dark_ps = exposure.edges_ps, exposure.dark_ps
        if dark_ps - edges[0] <= _STOP_PS:
            return
        lit = np.append(edges[edges < dark_ps], dark_ps)
        pauses, usual = np.diff(lit), np.median(np.diff(edges)) if len(edges) > 2 else 0
        if (longest := int(pauses.max())) > max(_STOP_PS, _STOP_COUNTS * usual):
            message = f"the scan stops for {longest / 1e6:,.0f} µs while LEDs are lit"
            start_ps = int(lit[pauses.argmax()])
            self._log.add("scan-stopped", start_ps, message, measured=longest / 1000, unit="ns")

    def _judge_hold(self, exposure: Exposure, line: int, masks: list[int]) -> None:
        mask, start_ps = masks[0], int(exposure.edges_ps[0])
        several = [each for each in masks if each & each - 1]
        if several and exposure.on.any():
            message = f"{name_rows(several[0])} have power at once while LEDs are lit"
            self._log.add("rows-overlap", start_ps, message)
        if mask != self._mask or not mask or several:
            self._held = 1
        elif line != self._line:
            self._held += 1
            if self._held == self._switches.lines + 1:
                message = f"{name_rows(mask)} keeps its power while the chips show every line"
                self._log.add("row-stuck", start_ps, message)
        self._mask, self._line = mask, line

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
