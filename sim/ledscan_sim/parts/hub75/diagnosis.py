"""What a panel asks of the uploads, Vsyncs and pulses that its HUB75 chips get."""

from ..counted.diagnosis import CountedDiagnosis
from ..counted.serial import Command
from .chains import Chains
from .memory import OUTPUTS
from .port import WORD_BITS

__all__ = ["Diagnosis"]


class Diagnosis(CountedDiagnosis[Chains]):
    """See ``CountedDiagnosis`` for how to call it."""

    line_words = OUTPUTS
    line_noun = "line"

    def command(self, command: Command) -> None:
        super().command(command)
        if command.name == "RESET":
            # A soft reset clears the chips' count of latches.
            self._words, self._loaded_ps = 0, None

    def finish(self) -> None:
        super().finish()
        swept = self._rises_shown > self._chips.mode.pulses * self._lines
        if self._shown_ps is not None and swept and not (self._lit or self._chips.outputs_on):
            message = "a frame is uploaded and GCLK runs, but the outputs are never switched on"
            self._log.add("outputs-off", self._shown_ps, message)

    def _judge_word(self, command: Command) -> None:
        # Idle clocks are harmless.
        if 0 < command.clocks // WORD_BITS < self._chips.chips or command.overflowed:
            self._report_chain(command, "a latch")

    def _judge_upload(self, vsync_ps: int | None) -> None:
        # More latches than the panel needs are one frame still, if the chips are set to take them.
        frame = OUTPUTS * max(self._lines, self._chips.mode.lines)
        if self._loaded_ps is not None and self._words >= 2 * frame:
            message = f"{self._words} latches are sent with no Vsync among them"
            self._log.add("no-vsync", self._loaded_ps, message)

    def _line_pulses(self) -> int:
        return self._chips.mode.pulses if self._chips.outputs_on else 0

    def _name_lines(self, selected: int) -> str:
        return f"the number of lines is set to {selected}"
