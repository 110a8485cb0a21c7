"""Mistakes that are legal for one chip, and show only against the panel that it is part of."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from ..parts.model import Exposure
from ..trace import Chunk, Ints
from .chains import TLC5958
from .chip.commands import Command
from .chip.memory import CHANNELS
from .chip.pwm import Mode
from .chip.registers import FC2
from .chip.serial import WORD_BITS

__all__ = ["Diagnosis"]

# A whole upload and a Vsync, and then this long without GCLK, is no longer a pause.
_PATIENCE_PS = 10**9
# Nor are this many uploads, each with its Vsync, with no GCLK between them.
_PATIENCE_FRAMES = 3


class Diagnosis:
    """Watches a model's commands and exposures, and reports to its log.

    ``described`` gives the FC2 that the panel's description calls for.
    """

    def __init__(self, chips: TLC5958, lines: int, described: Callable[[], FC2]) -> None:
        self._described = cache(described)
        self._words_at_vsync = 0
        self._unlit: list[int] = []
        self._chips, self._lines, self._log = chips, lines, chips.log
        self._last_clocks = 0
        self._words = 0
        self._loaded_ps: int | None = None
        self._shown_ps: int | None = None
        self._max_line_to_judge = True
        self._written_ps: int | None = None
        self._vsyncs: list[int] = []
        self._pulses: int | None = None
        self._wrong_pulses = 0
        self._last_gclk_ps: int | None = None
        self._end_ps = 0

    def command(self, command: Command) -> None:
        if command.name == "WRTGS":
            self._words += 1
            if self._words == CHANNELS * self._lines:
                self._loaded_ps = command.time_ps
            # One odd word may be a harmless extra clock, or the cut at a capture's start.
            if command.clocks == self._last_clocks:
                self._judge_word(command)
            self._last_clocks = command.clocks
        elif command.name == "WRTFC" and not command.accepted:
            self._judge_word(command)
        elif command.name == "WRTFC":
            self._max_line_to_judge, self._written_ps = True, command.time_ps
        elif command.name == "VSYNC":
            self._vsyncs.append(command.time_ps)
            if self._words - self._words_at_vsync >= CHANNELS * self._lines:
                self._unlit.append(command.time_ps)
            self._words_at_vsync = self._words
            if self._loaded_ps is not None and self._shown_ps is None:
                self._shown_ps = command.time_ps

    def exposure(self, exposure: Exposure) -> None:
        if not self._max_line_to_judge:
            return
        self._max_line_to_judge = False
        for chain, chip in np.ndindex(self._chips.chains, self._chips.chips):
            selected = self._chips.fc2(chain, chip).max_line + 1
            if selected != self._lines:
                noun = "line" if selected == 1 else "lines"
                self._log.add(
                    "max-line",
                    int(exposure.edges_ps[0]) if self._written_ps is None else self._written_ps,
                    f"MAX_LINE selects {selected} {noun} where the panel has "
                    f"{self._lines} ({self._log.name_chip(chain, chip)})",
                    measured=selected,
                    required=self._lines,
                    unit="lines",
                )
                return

    def chunk(self, chunk: Chunk, row_changes: Ints) -> None:
        """After the model has had ``chunk``: count the GCLK pulses that each row got."""
        times, levels = chunk["gclk"]
        rises = times[levels == 1]
        if len(times) and (len(times) > 1 or self._end_ps):
            self._last_gclk_ps = int(times[-1])
            self._unlit = [time_ps for time_ps in self._unlit if time_ps > times[-1]]
        del self._unlit[_PATIENCE_FRAMES:]
        self._end_ps = chunk.end_ps

        marks = rises.searchsorted(row_changes)
        counts = np.diff(marks, prepend=0, append=len(rises)).tolist()
        cut = set(row_changes.searchsorted(self._vsyncs).tolist())
        self._vsyncs.clear()
        needed = self._segment_pulses(self._chips.fc2(0, 0))
        for index, count in enumerate(counts):
            # Vsync may end a segment early, and the first row's start is not known.
            self._pulses = None if self._pulses is None or index in cut else self._pulses + count
            if index < len(row_changes):
                if self._pulses:
                    self._judge_pulses(self._pulses, needed, int(row_changes[index]))
                self._pulses = 0

    def finish(self) -> None:
        loaded, shown, lit = self._loaded_ps, self._shown_ps, self._last_gclk_ps
        if (
            loaded is not None
            and not self._chips.frame
            and self._words >= 2 * CHANNELS * self._lines
        ):
            self._log.add(
                "no-vsync", loaded, f"{self._words} words are written, but no Vsync comes"
            )
        if shown is not None and lit is None and self._end_ps - shown > _PATIENCE_PS:
            self._log.add(
                "no-gclk", shown, "a frame is uploaded and Vsync sent, but GCLK never runs"
            )
        elif len(self._unlit) >= _PATIENCE_FRAMES:
            message = "frame after frame is uploaded and Vsync sent, but GCLK stands still"
            self._log.add("no-gclk", self._unlit[0], message)

    def _judge_word(self, command: Command) -> None:
        chips, rest = divmod(command.clocks, WORD_BITS)
        if chips and rest == command.lat_clocks:
            self._log.add(
                "lat-after-data",
                command.time_ps,
                f"the command clocks of {command.name} follow the data instead of overlapping it "
                f"({command.clocks} clocks, not {command.clocks - rest}), so "
                + ("the FC write is ignored" if command.name == "WRTFC" else "the data is shifted"),
                measured=command.clocks,
                required=command.clocks - rest,
                unit="clocks",
            )
        if chips and rest in (0, command.lat_clocks) and chips != self._chips.chips:
            self._log.add(
                "chain-length",
                command.time_ps,
                f"{command.name} carries words for a chain of {chips} where the panel has "
                f"{self._chips.chips} chips",
                measured=chips,
                required=self._chips.chips,
                unit="chips",
            )

    def _judge_pulses(self, pulses: int, needed: int, time_ps: int) -> None:
        # A count that is wrong just once is a row that moved at the wrong time.
        if pulses % needed and pulses == self._wrong_pulses:
            self._judge_mode(pulses, time_ps)
            self._log.add(
                "segment-length",
                time_ps,
                f"a row gets {pulses} GCLK pulses where a segment has {needed}",
                measured=pulses,
                required=needed,
                unit="pulses",
            )
        self._wrong_pulses = pulses

    def _segment_pulses(self, fc2: FC2) -> int:
        mode = Mode.of(fc2, self._chips.options)
        return mode.stride // (1 + mode.both_edges)

    def _judge_mode(self, pulses: int, time_ps: int) -> None:
        """Name the bits of FC2 that would make this count of pulses right."""
        held, described = self._chips.fc2(0, 0), self._described()
        others = (
            described,
            replace(held, sel_gclk_edge=1 - held.sel_gclk_edge),
            replace(held, sel_pwm=1 - held.sel_pwm),
        )
        fitting = next((fc2 for fc2 in others if self._segment_pulses(fc2) == pulses), None)
        if fitting is None:
            return
        bits = {
            "SEL_GCLK_EDGE": (held.sel_gclk_edge, fitting.sel_gclk_edge),
            "SEL_PWM": (held.sel_pwm, fitting.sel_pwm),
        }
        wrong = {name: values for name, values in bits.items() if values[0] != values[1]}
        has = " and ".join(f"{name} is {value}" for name, (value, _) in wrong.items())
        if not self._chips.written(0, 0)[1]:
            has += " (FC2 is not written in this trace)"
        witnesses = f"the {pulses} GCLK pulses that a row gets"
        if fitting is described:
            witnesses = f"the description and {witnesses}"
        needs = " and ".join(str(value) for _, value in wrong.values())
        self._log.add("pwm-mode", time_ps, f"{has}, while {witnesses} call for {needs}")
