"""Plays a capture into a virtual panel, and keeps what a verdict is made from.

The chip family first reads the capture's opening to see whether the start-up is there, and then
the panel takes all of it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ledscan.load import Description

from ..panel.causes import explain
from ..panel.light import Light
from ..panel.switches import FAST_COUNTER, rows_in
from ..panel.virtual import VirtualPanel
from ..parts.hookup import RegisterReport
from ..parts.model import Exposure
from ..parts.violations import Violation, ViolationLog
from ..trace import Chunk
from .player import Player
from .probes import Probes
from .readers.base import Capture, Grid
from .survey import Survey, opens_idle

__all__ = ["Playback", "Question"]

_ORDER_SWEEPS = 8
_DEPARTS = "The controller departs from the documents, as some do that light real panels:"


@dataclass(frozen=True)
class Question:
    """What a capture is judged against.

    Attributes
    ----------
    start_up
        Whether the capture begins at power-up; ``None`` to work that out.
    picture
        What the controller was meant to show, if the user has said.
    """

    description: Description
    grid: Grid
    start_up: bool | None = None
    picture: NDArray[np.uint8] | None = None


class Playback:
    """A capture, played to its end, or if ``hasty`` until a rule is broken.

    Attributes
    ----------
    idle_start
        Whether nothing but an idle opening says that the capture has the start-up.
    row_order
        The first rows that were lit, in their order and without repeats.
    gray_bits
        For each chain, a mask of the bits that were set in any on-time.
    clocks
        For each kind of command, the fewest and the most shift clocks that came with one.
    """

    def __init__(
        self,
        question: Question,
        capture: Capture,
        probes: Probes,
        *,
        hasty: bool = False,
        progress: Callable[[int, int], object] = lambda done, total: None,
        listener: Callable[[Chunk], object] | None = None,
    ) -> None:
        self.question, self.probes = question, probes
        log = ViolationLog(step_ps=question.grid.step_ps, sampled=question.grid.sampled)
        self.panel = panel = self._new_panel(log)
        self.player = player = Player(capture, probes.pins, progress)
        self.survey = Survey(probes.bits, panel.hookup.pinout, question.grid)
        self.row_order: list[int] = []
        self.gray_bits = np.zeros(panel.layout.chains, np.int64)
        self.clocks: dict[str, tuple[int, int]] = {}

        start_up, self.idle_start = question.start_up, False
        if not start_up:
            opening = panel.hookup.read_opening(player)
            if start_up is None:
                self.idle_start = not opening.shows_start_up and opens_idle(player)
                start_up = opening.shows_start_up or self.idle_start
            if not start_up:
                panel.join(opening)
        self.mid_run = not start_up
        if not probes.has_rows:
            panel.ignore_rows()
        panel.ignore_address_bits(sum(1 << place for place in probes.unseen_address))
        panel.ignore_chains(probes.unseen_chains)
        panel.on_exposure += [self._note_row, self._note_gray]
        panel.on_command.append(lambda command: self._note_clocks(command.name, command.clocks))

        for chunk in player:
            panel.feed(chunk)
            self.survey.chunk(chunk)
            if listener:
                listener(chunk)
            if hasty and self.broken:
                return
        panel.finish()

    @property
    def tolerated(self) -> dict[str, str]:
        """The broken rules that get only a note, with their notes."""
        notes = {**FAST_COUNTER, **(self.panel.hookup.tolerated if self.idle_start else {})}
        for v in self.panel.violations:
            if v.rule in self.panel.hookup.departures:
                notes[v.rule] = f"{_DEPARTS} {v}. {v.cause}"
        return {v.rule: notes[v.rule] for v in self.panel.log if v.rule in notes}

    @property
    def broken(self) -> list[Violation]:
        """What the chips and the rows have found, a cause before its consequences."""
        tolerated = self.tolerated
        return explain(
            (v for v in self.panel.log if v.rule not in tolerated), self.panel.hookup.causes
        )

    @cached_property
    def seen_lit(self) -> bool:
        """Whether every row was seen to light with data that is in the capture."""
        light = self.panel.light
        return bool(light.sweeps) and self.panel.is_written(light)

    @cached_property
    def unlit_upload(self) -> Light | None:
        """If no frame was seen to light, what the last whole upload would give."""
        uploads = None if self.seen_lit else self.panel.fitted.uploads()
        if uploads is None or uploads.gray is None:
            return None
        return self.panel.light_of(uploads.gray)

    @cached_property
    def registers(self) -> dict[tuple[int, int], dict[str, RegisterReport]]:
        """By chain and chip, for the chains that the capture has."""
        layout = self.panel.layout
        return {
            (chain, chip): self.panel.fitted.registers(chain, chip)
            for chain, chip in np.ndindex(layout.chains, layout.chips)
            if chain not in self.probes.unseen_chains
        }

    @cached_property
    def differing(self) -> dict[str, set[int]]:
        """The registers that were written otherwise than the description says, with the chains."""
        described = self._new_panel(ViolationLog()).fitted
        described.preset()
        found: dict[str, set[int]] = {}
        for (chain, chip), reports in self.registers.items():
            for name, wanted in described.registers(chain, chip).items():
                report = reports[name]
                keys = wanted.keys() - {"word", "written", "assumed"} or {"word"}
                comparable = report["written"] and not wanted.get("assumed")
                if comparable and any(report.get(key) != wanted[key] for key in keys):
                    found.setdefault(name, set()).add(chain)
        return found

    def _new_panel(self, log: ViolationLog) -> VirtualPanel:
        panel = VirtualPanel(self.question.description, log=log)
        panel.tie_off(set(panel.optional_pins) - self.probes.pins.keys())
        return panel

    def _note_row(self, exposure: Exposure) -> None:
        order, switches = self.row_order, self.panel.switches
        if switches.seen and len(order) < _ORDER_SWEEPS * switches.lines:
            mask = switches.complete(switches.at(int(exposure.edges_ps[0])), exposure.line or 0)
            row = next(rows_in(mask), None)
            if row is not None and order[-1:] != [row]:
                order.append(row)

    def _note_gray(self, exposure: Exposure) -> None:
        if self.panel.watching(int(exposure.edges_ps[0])):
            self.gray_bits |= np.bitwise_or.reduce(exposure.on, axis=(1, 2))

    def _note_clocks(self, name: str, clocks: int) -> None:
        # The capture's start may have cut the first command.
        if self.panel.meter.commands.total() > 1:
            fewest, most = self.clocks.get(name, (clocks, clocks))
            self.clocks[name] = min(fewest, clocks), max(most, clocks)
