"""Mistakes that are legal for one chip, and show only against the panel that it is part of."""

from abc import ABC, abstractmethod
from collections import deque
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from ...trace import Chunk, Ints
from ..edges import LONG_AGO, EdgeFinder
from ..model import Exposure
from .chains import CountedChains
from .serial import Command

__all__ = ["CountedDiagnosis", "RowChange"]

_Model = TypeVar("_Model", bound=CountedChains)

# A whole upload and a Vsync, and then this long without GCLK, is no longer a pause.
_PATIENCE_PS = 10**9


class RowChange(NamedTuple):
    """A change of the row switches, with the GCLK rises of the whole run before it."""

    time_ps: int
    rises: int
    gclk_high: bool


class CountedDiagnosis(ABC, Generic[_Model]):
    """Watches a model's commands and exposures, and reports to its log.

    Call ``command`` from the model's ``on_command``. After each ``feed``, call ``exposure`` for
    each exposure and then ``chunk``. Call ``finish`` last.

    Attributes
    ----------
    line_words
        The gray words that each chip takes for one line.
    line_noun
        The maker's word for the pulses that show one line once.
    """

    line_words: ClassVar[int]
    line_noun: ClassVar[str]

    def __init__(self, chips: _Model, lines: int) -> None:
        self._chips, self._lines, self._log = chips, lines, chips.log
        self._gclk = EdgeFinder()
        self._started = self._lit = False
        self._rises = self._rises_shown = self._end_ps = self._last_clocks = 0
        # The words since the last Vsync, when they made a frame, and the first Vsync after any.
        self._words = 0
        self._loaded_ps: int | None = None
        self._shown_ps: int | None = None
        # The model runs a chunk ahead of the rows and exposures, so its states wait in line: the
        # lines that are selected, and whether a command was a Vsync and a line's pulses after it.
        self._selections: deque[tuple[int, Ints]] = deque()
        self._states: deque[tuple[int, bool, int]] = deque()
        self._selected: Ints | None = None
        self._needed = self._last_pulses = 0
        self._row_rises: int | None = None

    def command(self, command: Command) -> None:
        self._ensure_started()
        if command.name == self._chips.port.data_command:
            self._words += 1
            if self._words == self.line_words * self._lines:
                self._loaded_ps = command.time_ps
            # One odd word may be a harmless extra clock, or the cut at a capture's start.
            if command.clocks == self._last_clocks:
                self._judge_word(command)
            self._last_clocks = command.clocks
            return
        if command.name.startswith(self._chips.port.register_commands):
            self._note_lines(command.time_ps)
        if vsync := command.name == "VSYNC" and command.accepted:
            if self._words and self._shown_ps is None:
                self._shown_ps = command.time_ps
            self._judge_upload(command.time_ps)
            self._words, self._loaded_ps = 0, None
        self._states.append((command.time_ps, vsync, self._line_pulses()))

    def exposure(self, exposure: Exposure) -> None:
        self._ensure_started()
        self._lit = True
        if self._selections:
            self._judge_lines(int(exposure.edges_ps[0]))
            self._judge_lines(int(exposure.edges_ps[-1]))

    def chunk(self, chunk: Chunk, row_changes: Ints) -> None:
        """After the model has had ``chunk``: count the GCLK pulses that each row got."""
        self._ensure_started()
        gclk = self._gclk(chunk["gclk"])
        for time_ps, edges in zip(
            row_changes.tolist(), gclk.times.searchsorted(row_changes).tolist(), strict=True
        ):
            self._catch_up(time_ps)
            rises = self._rises + (edges + gclk.rise_first) // 2
            self._row_change(RowChange(time_ps, rises, gclk.rise_first == bool(edges & 1)))
        self._catch_up(chunk.end_ps)
        self._rises, self._end_ps = self._rises + len(gclk.rises), chunk.end_ps
        if self._shown_ps is not None and not self._lit:
            self._rises_shown += int((gclk.rises >= self._shown_ps).sum())

    def finish(self) -> None:
        self._judge_upload(None)
        if self._shown_ps is not None and self._gclk_is_overdue():
            message = "a frame is uploaded and Vsync sent, but GCLK never runs"
            self._log.add("no-gclk", self._shown_ps, message)

    @abstractmethod
    def _judge_word(self, command: Command) -> None:
        """Judge the length of a gray word that has as many clocks as the last."""

    @abstractmethod
    def _judge_upload(self, vsync_ps: int | None) -> None:
        """Judge the words before a Vsync, or with ``None`` those before the end of the run."""

    @abstractmethod
    def _line_pulses(self) -> int:
        """The GCLK pulses that a line takes as the model stands now, or 0 if any number will do."""

    @abstractmethod
    def _name_lines(self, selected: int) -> str:
        """Say that the chips are set to this many lines."""

    def _gclk_is_overdue(self) -> bool:
        if self._shown_ps is None or self._lit or self._rises_shown:
            return False
        return self._end_ps - self._shown_ps > _PATIENCE_PS

    def _ensure_started(self) -> None:
        if not self._started:
            self._started = True
            self._start()

    def _start(self) -> None:
        """Note the state that power-up or a preset left."""
        self._note_lines(LONG_AGO)

    def _note_lines(self, time_ps: int) -> None:
        """Have a new selection of lines judged at the first light from ``time_ps``."""
        selected = self._chips.selected_lines()
        if self._selected is None or not np.array_equal(selected, self._selected):
            self._selected = selected
            self._selections.append((time_ps, selected))

    def _judge_lines(self, lit_ps: int) -> None:
        """Judge the lines that were selected at this time, unless they have been judged."""
        latest = None
        while self._selections and self._selections[0][0] <= lit_ps:
            latest = self._selections.popleft()
        if latest is None or (latest[1] == self._lines).all():
            return
        chain, chip = np.argwhere(latest[1] != self._lines)[0]
        selected = int(latest[1][chain, chip])
        self._log.add(
            "max-line",
            lit_ps if latest[0] == LONG_AGO else latest[0],
            f"{self._name_lines(selected)} where the panel has {self._lines} "
            f"({self._log.name_chip(chain, chip)})",
            measured=selected,
            required=self._lines,
            unit="lines",
        )

    def _catch_up(self, time_ps: int) -> None:
        while self._states and self._states[0][0] <= time_ps:
            _, vsync, needed = self._states.popleft()
            # Vsync may end a line early.
            if vsync or needed != self._needed:
                self._row_rises = None
            self._needed = needed

    def _row_change(self, change: RowChange) -> None:
        pulses = 0 if self._row_rises is None else change.rises - self._row_rises
        self._row_rises = change.rises
        if not pulses or not self._needed:
            return
        # A count that is wrong just once is a row that moved at the wrong time.
        if pulses != self._needed and pulses == self._last_pulses:
            self._judge_pulses(pulses, change.time_ps)
        self._last_pulses = pulses

    def _judge_pulses(self, pulses: int, time_ps: int) -> None:
        """Two rows running got this many pulses, which is not a line's number."""
        needed = self._needed
        message = f"a row gets {pulses} GCLK pulses where a {self.line_noun} has {needed}"
        self._log.add(
            "segment-length", time_ps, message, measured=pulses, required=needed, unit="pulses"
        )

    def _report_chain(self, command: Command, noun: str) -> None:
        sent, chips = command.clocks // self._chips.port.word_bits, self._chips.chips
        message = f"{noun} carries words for a chain of {sent} where the panel has {chips} chips"
        self._log.add(
            "chain-length", command.time_ps, message, measured=sent, required=chips, unit="chips"
        )
