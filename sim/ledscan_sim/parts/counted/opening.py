"""Tells whether a capture starts in mid-run, and if so where judging can begin.

The chips' memory and counters are unknown until a whole upload has been followed by a Vsync.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable

from ...trace import Chunk
from .. import hookup
from .chains import CountedChains
from .serial import Command

__all__ = ["Opening"]


class Opening(ABC):
    """Reads a capture up to the Vsync that ends its opening.

    Judging starts at the Vsync after that one, unless a subclass sets ``watch_from_ps`` sooner.
    """

    def __init__(self) -> None:
        self.watch_from_ps: int | None = None
        self._first: Command | None = None
        self._vsync_ps: int | None = None
        self._gclk_ps: int | None = None
        self._opening_latch: int | None = None

    def command(self, command: hookup.Command) -> None:
        later = self._vsync_ps is not None and command.time_ps > self._vsync_ps
        if command.name == "VSYNC" and later and self.watch_from_ps is None:
            self.watch_from_ps = command.time_ps

    @abstractmethod
    def _ends_opening(self, command: Command) -> bool:
        """Take note of a command of the opening, and return whether it is the last."""

    def _read(self, model: CountedChains, chunks: Iterable[Chunk]) -> None:
        """Feed the serial pins to a model that has ``_hear`` as its ``on_command``."""
        pins = model.port.pins
        gclk: list[int] = []
        for chunk in chunks:
            # The first entry of a pin is its starting level, not an edge.
            gclk = [*gclk, *chunk["gclk"].times[:2].tolist()][:2]
            self._gclk_ps = gclk[1] if len(gclk) == 2 else None
            if self._opening_latch is None and len(levels := chunk[pins.latch].values):
                self._opening_latch = int(levels[0])
            model.feed(Chunk(chunk.end_ps, {pin: chunk[pin] for pin in pins}))
            if self._vsync_ps is not None:
                return

    def _hear(self, command: Command) -> None:
        if self._vsync_ps is None:
            self._first = self._first or command
            if self._ends_opening(command):
                self._vsync_ps = command.time_ps

    def _rested_until(self, time_ps: int) -> bool:
        return self._gclk_ps is None or self._gclk_ps > time_ps

    def _unwatched(self, time_ps: int) -> bool:
        return self.watch_from_ps is None or time_ps <= self.watch_from_ps
