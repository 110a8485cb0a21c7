"""Where judging can begin in a capture of HUB75 chips, and what its opening excuses."""

from collections.abc import Callable, Collection, Iterable

import numpy as np

from ....trace import Chunk
from ... import hookup
from ...counted.chains import OnCommand
from ...counted.opening import Opening
from ...counted.serial import Command
from ...violations import ViolationLog
from ..chains import Chains
from ..memory import OUTPUTS
from ..port import WORD_BITS

__all__ = ["MidRun"]

# What depends on the chips' memory, or on an upload that the capture may have cut.
_NEED_UPLOAD = {"part-frame", "stale-frame", "gray-range", "gray-levels", "gray-padding"}
# What depends on the chips' counters, which are unknown until a Vsync.
_NEED_VSYNC = {"dclk-stopped", "scan-stopped"}
# What a command can seem to break because the capture cut it, or those that lead up to it.
_CUT = {
    "short-word",
    "unknown-command",
    "no-preactive",
    "locked-register",
    "left-unlocked",
    "chain-length",
    "vsync-length",
}


class MidRun(Opening):
    """Reads a capture up to the first Vsync that follows any latch of data.

    Judging starts at that Vsync if a whole upload precedes it, or else at the next. A capture shows
    the start-up if it opens with a soft reset, or if GCLK rests until its first command and the
    registers ``set_up`` are written before any data.
    """

    # A shift register of rows is unknown until its one comes round again.
    wait_for_row = True

    def __init__(
        self,
        facts: hookup.PanelFacts[object],
        new_model: Callable[[hookup.Site, OnCommand], Chains],
        set_up: Collection[int],
        chunks: Iterable[Chunk],
    ) -> None:
        super().__init__()
        self._set_up, self._word_clocks = set(set_up), WORD_BITS * facts.chips
        self._cut_until_ps = self._commands = self._latches = 0
        self._leading = self._whole_latches = True
        self._configured = False
        self._any_vsync_ps: int | None = None
        site = hookup.Site(
            chains=facts.chains,
            chips=facts.chips,
            log=ViolationLog(),
            options=None,
            open_leds=lambda time_ps: np.zeros((facts.chains, facts.chips, OUTPUTS), bool),
            on_command=lambda command: None,
        )
        self._model = new_model(site, self._hear)
        self._read(self._model, chunks)

        first = self._first
        rested = first is not None and self._rested_until(first.time_ps)
        reset = first is not None and first.name == "RESET"
        self.shows_start_up = self._opening_latch == 0 and (reset or (rested and self._configured))
        whole = self._whole_latches and self._latches == OUTPUTS * facts.lines
        # What follows a Vsync in the capture was not cut, so it is judged even if it is short.
        uncut = self._any_vsync_ps != self._vsync_ps
        if whole or uncut:
            self.watch_from_ps = self._vsync_ps

    def excused(self, rule: str, time_ps: int) -> bool:
        if rule in _NEED_UPLOAD:
            return self._unwatched(time_ps)
        if rule in _NEED_VSYNC:
            return self._any_vsync_ps is None or time_ps <= self._any_vsync_ps
        return rule in _CUT and time_ps <= self._cut_until_ps

    def _ends_opening(self, command: Command) -> bool:
        self._commands += 1
        # The first command may be cut, and those that needed it are spoiled with it.
        guarded = command.name.startswith(("WRITE", "OUTPUTS"))
        self._leading &= self._commands == 1 or guarded
        if self._leading:
            self._cut_until_ps = command.time_ps
        if command.name == "DATA":
            self._latches += 1
            self._whole_latches &= command.clocks >= self._word_clocks
        elif command.name == "VSYNC":
            if self._any_vsync_ps is None:
                self._any_vsync_ps = command.time_ps
        elif guarded and not self._latches:
            self._configured = self._set_up <= set(self._model.written_numbers())
        return command.name == "VSYNC" and self._latches > 0
