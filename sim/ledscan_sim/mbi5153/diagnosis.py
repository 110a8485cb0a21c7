"""What the MBI5153 asks of the rows, which the chips themselves cannot see."""

from collections import deque

from ..parts.counted.diagnosis import RowChange
from ..parts.counted.serial import Command
from ..parts.hub75 import diagnosis
from .chains import MBI5153

__all__ = ["Diagnosis"]


class Diagnosis(diagnosis.Diagnosis):
    """Adds the rules on when the rows may change."""

    def __init__(self, chips: MBI5153, lines: int) -> None:
        super().__init__(chips, lines)
        self._model = chips
        # (time, detecting, removing ghosts) after each command that the rows have not reached.
        self._phases: deque[tuple[int, bool, bool]] = deque()
        self._detecting = self._removing = self._model_detecting = False
        self._early: RowChange | None = None

    def command(self, command: Command) -> None:
        super().command(command)
        if command.name in ("DETECT", "DETECT_END", "RESET"):
            self._model_detecting = command.name == "DETECT"
        if command.name != "DATA":
            removing = self._model.outputs_on and self._model.removes_ghosts
            self._phases.append((command.time_ps, self._model_detecting, removing))

    def _catch_up(self, time_ps: int) -> None:
        super()._catch_up(time_ps)
        while self._phases and self._phases[0][0] <= time_ps:
            _, self._detecting, self._removing = self._phases.popleft()

    def _row_change(self, change: RowChange) -> None:
        super()._row_change(change)
        if self._detecting:
            self._log.add("detect-row", change.time_ps, "the row changes during open detection")
        # The old row may go off early. What counts is the last change before the next pulse.
        if self._early is not None and change.rises != self._early.rises:
            message = "the row changes before the last GCLK pulse falls, so ghosts are not removed"
            self._log.add("ghost-time", self._early.time_ps, message)
        self._early = change if self._removing and change.gclk_high else None
