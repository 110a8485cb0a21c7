"""Light: counted clock edges and the bank on display become exposures."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...trace import Ints
from ..edges import Edges
from ..hookup import Bools
from ..model import Exposure
from .memory import Banks
from .pwm import Mode, respond

__all__ = ["Display", "LineCounter"]


@dataclass
class _Segment:
    """The part of a segment that has been lit so far."""

    line: int
    sweep: int
    skipped: int
    edges: list[Ints] = field(default_factory=list)


class Display:
    """The outputs of every chip. They give no exposures while they are switched off.

    Parameters
    ----------
    exposures
        Where each exposure is put when it ends.
    before_light
        Called with the time of each exposure's first edge, as soon as that edge is known.

    Attributes
    ----------
    delay_ps
        From a clock edge to the slowest output.
    row_window
        As in ``Exposure``, for the one that is under way.
    """

    def __init__(
        self,
        banks: Banks,
        mode: Mode,
        order: str,
        exposures: list[Exposure],
        before_light: Callable[[int], None],
    ) -> None:
        self.mode, self.frame, self.delay_ps, self.on = mode, 0, 0, False
        self.row_window: tuple[int, int] | None = None
        self._exposures = exposures
        self._banks, self._order, self._before_light = banks, order, before_light
        self._following: Bools = np.ones(banks.shown.shape[1:3], bool)
        self._gray: Ints | None = None
        self._segment: _Segment | None = None

    def configure(self, mode: Mode, following: Bools, time_ps: int) -> None:
        """Take a mode. The chips that are not ``following`` it stay dark."""
        if mode != self.mode or not np.array_equal(following, self._following):
            self.cut(time_ps)
            self.mode, self._following, self._gray = mode, following, None

    def switch(self, on: bool, time_ps: int) -> None:
        if not on:
            self.cut(time_ps)
        self.on = on

    def next_frame(self, time_ps: int) -> None:
        """Call this before the banks trade places."""
        self.cut(time_ps)
        self.frame += 1
        self._gray = None

    def count(self, line: int, sweep: int, position: int, edges: Ints) -> None:
        """Take consecutive edges of one line, rises and falls alike.

        ``position`` places the first of them: 0 is the rise at which the outputs go on.
        """
        above, below = self.mode.step.as_integer_ratio()
        first = max(0, (position - 1) * below // above + 1)
        if not self.on or first > self.mode.counts:
            return
        if below == 1:
            counted = edges[first * above - position :: above][: self.mode.counts + 1 - first]
        else:
            places = -(-np.arange(first, self.mode.counts + 1) * above // below) - position
            counted = edges[places[places < len(edges)]]
        if not len(counted):
            return
        if self._segment is None:
            self._before_light(int(counted[0]))
            self._segment = _Segment(line, sweep, first)
        self._segment.edges.append(counted)
        if first + len(counted) > self.mode.counts:
            self.cut(int(counted[-1]))

    def cut(self, time_ps: int) -> None:
        """End the exposure that is under way, if there is one."""
        segment, self._segment = self._segment, None
        if segment is None:
            return
        edges, mode = np.concatenate(segment.edges), self.mode
        limit = len(edges) - 1
        response = respond(segment.sweep, mode.sweeps, self._order, segment.skipped, limit)
        on = response.unlimited(self._values()[segment.line])
        longest, complete = int(on.max()), limit == mode.counts
        dark_ps = int(edges[0])
        if longest > 0:
            dark_ps = (time_ps if longest > limit else int(edges[longest])) + self.delay_ps
        if not complete:
            np.clip(on, 0, limit, out=on)
        self._exposures.append(
            Exposure(
                self.frame, segment.line, edges, on, dark_ps, complete, response, self.row_window
            )
        )

    def _values(self) -> Ints:
        if self._gray is None:
            self._gray = self.mode.shown(self._banks.shown[: self.mode.lines])
            self._gray[:, ~self._following] = 0
        return self._gray


class LineCounter:
    """Finds the line and the sweep by counting GCLK pulses.

    Attributes
    ----------
    position
        The edges of the present line that have passed. The next edge is a rise if this is even.
    """

    def __init__(self, display: Display) -> None:
        self._display = display
        self.rewind()

    def rewind(self) -> None:
        self.position = self._line = self._sweep = 0

    def scramble(self, random: np.random.Generator) -> None:
        mode = self._display.mode
        pulse, line, sweep = random.integers([mode.pulses, mode.lines, mode.sweeps]).tolist()
        self.position, self._line, self._sweep = 2 * pulse, line, sweep

    def run(self, gclk: Edges) -> tuple[Ints, int]:
        """Return the edges that moved the counter, and the position of the first."""
        mode, times = self._display.mode, gclk.times
        stride = 2 * mode.pulses
        # A register write may have shortened the line or the sweep.
        self.position %= stride
        self._line %= mode.lines
        if self.position % 2 == 0 and not gclk.rise_first:
            times = times[1:]
        first, done = self.position, 0
        while done < len(times):
            edges = times[done : done + stride - self.position]
            self._display.count(self._line, self._sweep, self.position - 2 * mode.lead, edges)
            done += len(edges)
            self.position += len(edges)
            if self.position == stride:
                sweeps, self._line = divmod(self._line + 1, mode.lines)
                self.position, self._sweep = 0, self._sweep + sweeps
        return times, first
