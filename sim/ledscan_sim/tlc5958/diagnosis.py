"""What a panel asks of the words, Vsyncs and pulses that its TLC5958s get."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import cache

from ..parts.counted.diagnosis import CountedDiagnosis
from ..parts.counted.serial import Command
from ..trace import Chunk, Ints
from .chains import TLC5958
from .chip.memory import CHANNELS
from .chip.port import WORD_BITS
from .chip.pwm import Mode
from .chip.registers import FC2

__all__ = ["Diagnosis"]

# This many uploads, each with its Vsync, with no GCLK between them are no longer a pause.
_PATIENCE_FRAMES = 3


class Diagnosis(CountedDiagnosis[TLC5958]):
    """``described`` gives the FC2 that the panel's description calls for."""

    line_words = CHANNELS
    line_noun = "segment"

    def __init__(self, chips: TLC5958, lines: int, described: Callable[[], FC2]) -> None:
        super().__init__(chips, lines)
        self._described = cache(described)
        self._unlit: list[int] = []
        # The first chip's FC2 after each command that the rows have not reached, and whether the
        # pins have set it.
        self._fc2s: deque[tuple[int, FC2, bool]] = deque()

    def command(self, command: Command) -> None:
        super().command(command)
        if command.name != "WRTGS":
            self._fc2s.append((command.time_ps, *self._fc2()))
        if command.name == "WRTFC" and not command.accepted:
            self._judge_word(command)

    def chunk(self, chunk: Chunk, row_changes: Ints) -> None:
        super().chunk(chunk, row_changes)
        if len(times := chunk["gclk"].times):
            self._unlit = [time_ps for time_ps in self._unlit if time_ps > times[-1]]
        del self._unlit[_PATIENCE_FRAMES:]

    def finish(self) -> None:
        super().finish()
        if len(self._unlit) >= _PATIENCE_FRAMES and not self._gclk_is_overdue():
            message = "frame after frame is uploaded and Vsync sent, but GCLK stands still"
            self._log.add("no-gclk", self._unlit[0], message)

    def _start(self) -> None:
        super()._start()
        self._held, self._written = self._fc2()
        self._needed = self._line_pulses()

    def _fc2(self) -> tuple[FC2, bool]:
        return self._chips.fc2(0, 0), bool(self._chips.written(0, 0)[1])

    def _judge_upload(self, vsync_ps: int | None) -> None:
        if self._loaded_ps is None:
            return
        if vsync_ps is not None:
            self._unlit.append(vsync_ps)
        # The write counters wrap, so several uploads for one Vsync are no fault.
        elif not self._chips.frame and self._words >= 2 * CHANNELS * self._lines:
            message = f"{self._words} words are written, but no Vsync comes"
            self._log.add("no-vsync", self._loaded_ps, message)

    def _catch_up(self, time_ps: int) -> None:
        super()._catch_up(time_ps)
        while self._fc2s and self._fc2s[0][0] <= time_ps:
            _, self._held, self._written = self._fc2s.popleft()

    def _line_pulses(self) -> int:
        return self._segment_pulses(self._chips.fc2(0, 0))

    def _name_lines(self, selected: int) -> str:
        return f"MAX_LINE selects {selected} {'line' if selected == 1 else 'lines'}"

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
            self._report_chain(command, command.name)

    def _judge_pulses(self, pulses: int, time_ps: int) -> None:
        # Whole segments on one row are for the rules on the rows to judge.
        if pulses % self._needed:
            self._judge_mode(pulses, time_ps)
            super()._judge_pulses(pulses, time_ps)

    def _segment_pulses(self, fc2: FC2) -> int:
        mode = Mode.of(fc2, self._chips.options)
        return mode.stride // (1 + mode.both_edges)

    def _judge_mode(self, pulses: int, time_ps: int) -> None:
        """Name the bits of FC2 that would make this count of pulses right."""
        held, described = self._held, self._described()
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
        if not self._written:
            has += " (FC2 is not written in this trace)"
        witnesses = f"the {pulses} GCLK pulses that a row gets"
        if fitting is described:
            witnesses = f"the description and {witnesses}"
        needs = " and ".join(str(value) for _, value in wrong.values())
        self._log.add("pwm-mode", time_ps, f"{has}, while {witnesses} call for {needs}")
