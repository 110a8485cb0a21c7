"""Mistakes that are legal for one chip, and show only against the panel that it is part of."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ...trace import Chunk, Ints
from ..edges import LONG_AGO, EdgeFinder
from ..model import Exposure
from .chains import Chains
from .memory import OUTPUTS
from .serial import WORD_BITS, Command

__all__ = ["Diagnosis", "RowChange"]

# A whole upload and a Vsync, and then this long without GCLK, is no longer a pause.
_PATIENCE_PS = 10**9


class RowChange(NamedTuple):
    """A change of the row switches, with the GCLK rises of the whole run before it."""

    time_ps: int
    rises: int
    gclk_high: bool


class _State(NamedTuple):
    """The chips after a command. ``pulses`` is the length of a line, or 0 while they are dark."""

    time_ps: int
    vsync: bool
    pulses: int


class Diagnosis:
    """Watches a model's commands and exposures, and reports to its log.

    Call ``command`` from the model's ``on_command``. After each ``feed``, call ``exposure`` for
    each exposure and then ``chunk``. Call ``finish`` last.
    """

    def __init__(self, chips: Chains, lines: int) -> None:
        self._chips, self._lines, self._log = chips, lines, chips.log
        self._gclk = EdgeFinder()
        self._rises = self._rises_shown = self._end_ps = 0
        self._last_clocks = self._latches = 0
        self._loaded_ps: int | None = None
        self._shown_ps: int | None = None
        self._lit = False
        self._selected: Ints | None = None
        # The model runs a chunk ahead of the rows and exposures, so its states wait in line.
        self._selections: deque[tuple[int, Ints]] = deque()
        self._states: deque[_State] = deque()
        self._needed = self._last_pulses = 0
        self._row_rises: int | None = None

    def command(self, command: Command) -> None:
        self._start()
        if command.name == "DATA":
            self._data(command)
            return
        if command.name.startswith("WRITE"):
            self._note_lines(command.time_ps)
        if command.name == "RESET":
            # A soft reset clears the chips' count of latches.
            self._latches, self._loaded_ps = 0, None
        vsync = command.name == "VSYNC" and command.accepted
        if vsync:
            if self._latches and self._shown_ps is None:
                self._shown_ps = command.time_ps
            self._judge_vsync()
        self._states.append(self._state(command.time_ps, vsync))

    def exposure(self, exposure: Exposure) -> None:
        self._start()
        self._lit = True
        start_ps, latest = int(exposure.edges_ps[0]), None
        while self._selections and self._selections[0][0] <= start_ps:
            latest = self._selections.popleft()
        if latest is None or (latest[1] == self._lines).all():
            return
        chain, chip = np.argwhere(latest[1] != self._lines)[0]
        selected = int(latest[1][chain, chip])
        self._log.add(
            "max-line",
            start_ps if latest[0] == LONG_AGO else latest[0],
            f"the number of lines is set to {selected} where the panel has {self._lines} "
            f"({self._log.name_chip(chain, chip)})",
            measured=selected,
            required=self._lines,
            unit="lines",
        )

    def chunk(self, chunk: Chunk, row_changes: Ints) -> None:
        """After the model has had ``chunk``: count the GCLK pulses that each row got."""
        self._start()
        gclk = self._gclk(chunk["gclk"])
        for time_ps, edges in zip(
            row_changes.tolist(), gclk.times.searchsorted(row_changes).tolist(), strict=True
        ):
            self._catch_up(time_ps)
            rises = self._rises + (edges + gclk.rise_first) // 2
            self._row_change(RowChange(time_ps, rises, gclk.rise_first == bool(edges & 1)))
        self._catch_up(chunk.end_ps)
        self._rises, self._end_ps = self._rises + len(gclk.rises), chunk.end_ps
        if self._shown_ps is not None:
            self._rises_shown += int((gclk.rises >= self._shown_ps).sum())

    def finish(self) -> None:
        self._judge_vsync()
        shown = self._shown_ps
        if shown is None or self._lit:
            return
        if not self._rises_shown and self._end_ps - shown > _PATIENCE_PS:
            self._log.add("no-gclk", shown, "a frame is uploaded and Vsync sent, but no GCLK comes")
        elif self._rises_shown > self._chips.mode.pulses * self._lines:
            message = "a frame is uploaded and GCLK runs, but the outputs are never switched on"
            self._log.add("outputs-off", shown, message)

    def _start(self) -> None:
        """Note the state that power-up or a preset left. No first command can change it."""
        if self._selected is None:
            self._note_lines(LONG_AGO)

    def _note_lines(self, time_ps: int) -> None:
        selected = self._chips.selected_lines()
        if self._selected is None or not np.array_equal(selected, self._selected):
            self._selected = selected
            self._selections.append((time_ps, selected))

    def _state(self, time_ps: int, vsync: bool) -> _State:
        return _State(time_ps, vsync, self._chips.mode.pulses if self._chips.outputs_on else 0)

    def _catch_up(self, time_ps: int) -> None:
        while self._states and self._states[0].time_ps <= time_ps:
            state = self._states.popleft()
            # Vsync may end a line early.
            if state.vsync or state.pulses != self._needed:
                self._row_rises = None
            self._needed = state.pulses

    def _data(self, command: Command) -> None:
        self._latches += 1
        if self._latches == OUTPUTS * self._lines:
            self._loaded_ps = command.time_ps
        # Idle clocks are harmless, and one odd latch may be the cut at a capture's start.
        chips, repeated = command.clocks // WORD_BITS, command.clocks == self._last_clocks
        self._last_clocks = command.clocks
        if repeated and (0 < chips < self._chips.chips or command.overflowed):
            self._log.add(
                "chain-length",
                command.time_ps,
                f"a latch carries words for a chain of {chips} where the panel has "
                f"{self._chips.chips} chips",
                measured=chips,
                required=self._chips.chips,
                unit="chips",
            )

    def _judge_vsync(self) -> None:
        """Close the count of latches, at a Vsync or at the end of the run."""
        # More latches than the panel needs are one frame still, if the chips are set to take them.
        frame = OUTPUTS * max(self._lines, self._chips.mode.lines)
        if self._loaded_ps is not None and self._latches >= 2 * frame:
            message = f"{self._latches} latches are sent with no Vsync among them"
            self._log.add("no-vsync", self._loaded_ps, message)
        self._latches, self._loaded_ps = 0, None

    def _row_change(self, change: RowChange) -> None:
        pulses = 0 if self._row_rises is None else change.rises - self._row_rises
        self._row_rises = change.rises
        if not pulses or not self._needed:
            return
        # A count that is wrong just once is a row that moved at the wrong time.
        if pulses != self._needed and pulses == self._last_pulses:
            self._log.add(
                "segment-length",
                change.time_ps,
                f"a row gets {pulses} GCLK pulses where a line has {self._needed}",
                measured=pulses,
                required=self._needed,
                unit="pulses",
            )
        self._last_pulses = pulses
