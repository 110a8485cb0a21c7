"""Plays a capture into a virtual panel, judging only what the capture can tell."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from ledscan.description import Description
from ledscan.tlc5958.settings import register_words

from .captures.base import Capture, Grid
from .captures.naming import find_pins
from .captures.player import Player
from .panel import VirtualPanel
from .tlc5958 import TLC5958, Command
from .tlc5958.memory import CHANNELS
from .trace import Chunk
from .violations import ViolationLog

__all__ = ["Checked", "check_capture"]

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


@dataclass
class Checked:
    """The panel after the capture, and remarks on what was assumed."""

    panel: VirtualPanel
    mid_run: bool
    duration_ps: int = 0
    notes: list[str] = field(default_factory=list)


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


def _lock_on(checked: Checked, opening: _Opening) -> None:
    """Take the settings from the description, and leave unjudged what came before the capture."""
    panel, first = checked.panel, opening.first
    description, layout = panel.description, panel.layout
    panel.chips.preset(*register_words(description, layout))
    panel.switches.assume_clear()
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
    checked.notes.append(
        "The capture does not show the start-up, so registers that it does not write are taken "
        "from the description, and the display is judged from the first Vsync after a whole upload."
    )


def check_capture(
    description: Description,
    capture: Capture,
    given: Mapping[str, str],
    *,
    grid: Grid | None = None,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> Checked:
    """``given`` maps pins to the capture's names for them; ``grid`` overrides the file's own."""
    step_ps, sampled = grid or capture.grid
    panel = VirtualPanel(description, log=ViolationLog(step_ps=step_ps, sampled=sampled))
    pins = find_pins(capture, panel.pins, given, panel.optional_pins)
    player = Player(capture, pins, progress)
    opening = _Opening(player, panel.layout.chips, panel.layout.chains)
    checked = Checked(panel, mid_run=not opening.from_start)
    if checked.mid_run:
        _lock_on(checked, opening)
    if panel.pins.keys() - pins.keys() - set(panel.optional_pins):
        panel.ignore_rows()
        checked.notes.append("The rows were not captured; they are taken to follow the chips.")

    start_ps, changes = None, dict.fromkeys(pins, 0)
    for chunk in player:
        panel.feed(chunk)
        for pin in pins:
            times = chunk[pin].times
            changes[pin] += len(times)
            if start_ps is None and len(times):
                start_ps = int(times[0])
        checked.duration_ps = 0 if start_ps is None else chunk.end_ps - start_ps
    panel.finish()

    if still := [pin for pin, count in changes.items() if count < 2]:
        checked.notes.append(f"These pins never change: {', '.join(still)}.")
    if not panel.meter.commands and "gclk" in still:
        panel.log.add("no-activity", start_ps or 0, "the capture has no command and no GCLK")
    if player.unknown:
        checked.notes.append(
            f"Where {', '.join(player.unknown)} is x or z, its last level is kept."
        )
    return checked
