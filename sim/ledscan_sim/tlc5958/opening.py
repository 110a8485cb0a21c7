"""Where judging can begin in a capture of TLC5958s, and what its opening excuses."""

from collections.abc import Iterable

from ..parts.counted.opening import Opening
from ..parts.counted.serial import Command
from ..parts.hookup import PanelFacts
from ..trace import Chunk
from .chains import TLC5958
from .chip.memory import CHANNELS
from .chip.port import WORD_BITS

__all__ = ["MidRun"]

# What depends on the chips' counters and memory, which are unknown until a Vsync.
_NEED_VSYNC = {"part-frame", "fc-mid-segment", "tSU5"}
# What a command can seem to break because the capture cut it, or the one before it.
_CUT = {
    "short-word",
    "unknown-command",
    "no-fcwrten",
    "fc-address",
    "chain-length",
    "lat-after-data",
}


class MidRun(Opening):
    """Reads a capture up to the first Vsync that follows an upload or any GCLK.

    Judging starts at that Vsync if a whole upload precedes it, or else at the next. A capture shows
    the start-up if the controller is seen to set the chips up before it shows anything.
    """

    wait_for_row = False

    def __init__(self, facts: PanelFacts[object], chunks: Iterable[Chunk]) -> None:
        super().__init__()
        self._words, self._configured = 0, False
        self._cut_ps: list[int] = []
        self._read(TLC5958(chips=facts.chips, chains=facts.chains, on_command=self._hear), chunks)

        first, vsync_ps = self._first, self._vsync_ps
        cut = first.name if first and first.clocks < WORD_BITS * facts.chips else None
        rested = self._gclk_ps is None if vsync_ps is None else self._rested_until(vsync_ps)
        uncut = cut != "WRTFC" and not self._opening_latch
        self.shows_start_up = self._configured and rested and uncut
        if self._words == CHANNELS * facts.lines and cut != "WRTGS":
            self.watch_from_ps = vsync_ps

    def excused(self, rule: str, time_ps: int) -> bool:
        if rule in _NEED_VSYNC:
            return self._unwatched(time_ps)
        return rule in _CUT and time_ps in self._cut_ps

    def _ends_opening(self, command: Command) -> bool:
        # A cut FCWRTEN also spoils the WRTFC after it.
        if len(self._cut_ps) < (2 if self._opening_latch else 1):
            self._cut_ps.append(command.time_ps)
        if command.name == "WRTGS":
            self._words += 1
        self._configured |= command.name in ("FCWRTEN", "WRTFC") and not self._words
        under_way = self._words > 0 or not self._rested_until(command.time_ps)
        return command.name == "VSYNC" and under_way
