"""Tells whether a capture of TLC5958s starts in mid-run, and if so where judging can begin.

The chips' memory and counters are unknown until a whole upload has been followed by a Vsync.
"""

from collections.abc import Iterable

from ..parts import hookup
from ..trace import Chunk
from .chains import TLC5958
from .chip.commands import Command
from .chip.memory import CHANNELS
from .chip.serial import WORD_BITS

__all__ = ["MidRun", "read_opening"]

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


class _Opening:
    """What a capture holds up to the first Vsync that follows an upload or any GCLK."""

    def __init__(self, chunks: Iterable[Chunk], chips: int, chains: int) -> None:
        self.first: Command | None = None
        self.vsync_ps: int | None = None
        self.words = 0
        self.cut_ps: list[int] = []
        self._configured = self._idle = self._opens_latched = False
        self._gclk_ps: int | None = None
        model = TLC5958(chips=chips, chains=chains, on_command=self._command)
        gclk: list[int] = []
        self._word_clocks = WORD_BITS * chips
        lat: list[int] = []
        for chunk in chunks:
            lat = lat or chunk["lat"].values[:1].tolist()
            self._opens_latched = lat == [1]
            # The first entry is the starting level, not an edge.
            gclk = [*gclk, *chunk["gclk"].times[:2].tolist()][:2]
            self._gclk_ps = gclk[1] if len(gclk) == 2 else None
            model.feed(Chunk(chunk.end_ps, {pin: chunk[pin] for pin in ("sclk", "lat")}))
            if self.vsync_ps is not None:
                return
        self._idle = self._gclk_ps is None

    @property
    def from_start(self) -> bool:
        """Whether the controller was seen to set the chips up before it showed anything."""
        first = self.first
        cut = first is not None and first.name == "WRTFC" and first.clocks < self._word_clocks
        return self._configured and self._idle and not (cut or self._opens_latched)

    def _command(self, command: Command) -> None:
        if self.vsync_ps is not None:
            return
        self.first = self.first or command
        # A cut FCWRTEN also spoils the WRTFC after it.
        if len(self.cut_ps) < (2 if self._opens_latched else 1):
            self.cut_ps.append(command.time_ps)
        self._idle = self._gclk_ps is None or self._gclk_ps > command.time_ps
        if command.name == "WRTGS":
            self.words += 1
        self._configured |= command.name in ("FCWRTEN", "WRTFC") and not self.words
        if command.name == "VSYNC" and (self.words or not self._idle):
            self.vsync_ps = command.time_ps


class MidRun:
    """Judging starts at the first Vsync if a ``whole`` upload precedes it, or else at the next."""

    wait_for_row = False

    def __init__(self, opening: _Opening, *, whole: bool) -> None:
        self.shows_start_up = opening.from_start
        self._vsync_ps, self._cut_ps = opening.vsync_ps, opening.cut_ps
        self.watch_from_ps = opening.vsync_ps if whole else None

    def command(self, command: hookup.Command) -> None:
        later = self._vsync_ps is not None and command.time_ps > self._vsync_ps
        if command.name == "VSYNC" and later and self.watch_from_ps is None:
            self.watch_from_ps = command.time_ps

    def excused(self, rule: str, time_ps: int) -> bool:
        if rule in _NEED_VSYNC:
            return self.watch_from_ps is None or time_ps <= self.watch_from_ps
        return rule in _CUT and time_ps in self._cut_ps


def read_opening(facts: hookup.PanelFacts[object], chunks: Iterable[Chunk]) -> MidRun:
    opening = _Opening(chunks, facts.chips, facts.chains)
    first = opening.first
    cut = first is not None and first.name == "WRTGS" and first.clocks < WORD_BITS * facts.chips
    return MidRun(opening, whole=opening.words == CHANNELS * facts.lines and not cut)
