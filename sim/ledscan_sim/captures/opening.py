"""Tells whether a capture starts in mid-run, and if so where judging can begin."""

from collections.abc import Iterable

from ..panel.virtual import VirtualPanel
from ..parts.model import Latch
from ..tlc5958 import TLC5958, Command
from ..tlc5958.chip.memory import CHANNELS
from ..trace import Chunk

__all__ = ["lock_on"]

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


def lock_on(panel: VirtualPanel, chunks: Iterable[Chunk]) -> bool:
    """Return whether the capture lacks the start-up.

    If so, the panel takes its settings from the description, and leaves unjudged what depends on
    the time before the capture.
    """
    line_by_line = panel.description.family.line_by_line
    mid_run = (_lock_on_latch if line_by_line else _lock_on_vsync)(panel, chunks)
    if mid_run:
        panel.hookup.preset(panel.chips)
        panel.switches.assume_clear()
    return mid_run


def _lock_on_latch(panel: VirtualPanel, chunks: Iterable[Chunk]) -> bool:
    """A start-up holds BLANK high over two whole writes or more, which a running scan does not."""
    layout, hookup = panel.layout, panel.hookup
    latches: list[Latch] = []
    model = hookup.model(chips=layout.chips, chains=layout.chains, on_command=latches.append)
    whole = panel.description.channels * layout.chips * (12 if hookup.sclk == "sclk" else 1)
    light_ps, line_ps = None, None
    for chunk in chunks:
        model.feed(chunk)
        times, levels = chunk["blank"]
        if light_ps is None and (levels == 0).any():
            light_ps = int(times[levels == 0][0])
        line_ps = next((x.time_ps for x in latches if x.name == "GS" and x.clocks >= whole), None)
        if light_ps is not None and line_ps is not None:
            break
    if light_ps is None:
        return False
    writes = [x for x in latches if x.clocks and x.time_ps < light_ps]
    cut = bool(writes) and writes[0].name == "GS" and writes[0].clocks < whole
    if len(writes) - cut >= 2:
        return False
    # A shift register of rows shows where it is only once it has taken its one active bit.
    panel.watch_from_ps = line_ps
    panel.rows_from_first = True
    # Settings that were shifted before the capture may be latched just after it opens.
    first_ps = next((x.time_ps for x in latches if x.name == "GS"), 0)
    panel.log.excused = lambda rule, time_ps: rule == "short-latch" and time_ps <= first_ps
    return True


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
        self._word_clocks = 48 * chips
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
        if len(self.cut_ps) < 1 + self._opens_latched:
            self.cut_ps.append(command.time_ps)
        self._idle = self._gclk_ps is None or self._gclk_ps > command.time_ps
        self.words += command.name == "WRTGS"
        self._configured |= command.name in ("FCWRTEN", "WRTFC") and not self.words
        if command.name == "VSYNC" and (self.words or not self._idle):
            self.vsync_ps = command.time_ps


def _lock_on_vsync(panel: VirtualPanel, chunks: Iterable[Chunk]) -> bool:
    layout = panel.layout
    opening = _Opening(chunks, layout.chips, layout.chains)
    if opening.from_start:
        return False
    first = opening.first
    whole = opening.words == CHANNELS * layout.lines
    if first and first.name == "WRTGS" and first.clocks < 48 * layout.chips:
        whole = False
    panel.watch_from_ps = opening.vsync_ps if whole else None

    def watch(command: Command) -> None:
        later = opening.vsync_ps is not None and command.time_ps > opening.vsync_ps
        if command.name == "VSYNC" and later and panel.watch_from_ps is None:
            panel.watch_from_ps = command.time_ps

    def excused(rule: str, time_ps: int) -> bool:
        if rule in _NEED_VSYNC:
            return panel.watch_from_ps is None or time_ps <= panel.watch_from_ps
        return rule in _CUT and time_ps in opening.cut_ps

    panel.on_command.append(watch)
    panel.log.excused = excused
    return True
