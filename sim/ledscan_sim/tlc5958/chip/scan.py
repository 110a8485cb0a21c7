"""The grayscale, line and sub-period counters, which cut GCLK into segments."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...parts.edges import NO_TIMES, Edges
from ...trace import Ints
from .pwm import Mode

__all__ = ["Counters", "Progress", "Segments"]


class Segments(NamedTuple):
    """Segments of one mode and length. ``edges`` is indexed ``[segment, edge]``."""

    mode: Mode
    lines: list[int]
    sub_periods: list[int]
    edges: Ints
    skipped: int = 0


@dataclass(slots=True)
class Progress:
    """What a stretch of GCLK did.

    Attributes
    ----------
    sampled
        The last segment that reached its open-LED sample, with the edges up to that one.
    """

    ended: list[Segments] = field(default_factory=list)
    starts: Ints = field(default_factory=lambda: NO_TIMES)
    sampled: Segments | None = None


@dataclass(slots=True)
class Counters:
    """The counters of chips that run in step.

    Attributes
    ----------
    mode, next_mode
        The mode of the segment under way, and of those after it.
    edges
        The counted edges of the segment under way.
    skipped
        How many more it had before the run began.
    """

    mode: Mode
    next_mode: Mode
    line: int = 0
    sub_period: int = 0
    edges: Ints = field(default_factory=lambda: NO_TIMES)
    skipped: int = 0

    @property
    def count(self) -> int:
        return self.skipped + len(self.edges)

    @property
    def key(self) -> Hashable:
        """Equal for counters that will stay in step."""
        segment = (self.mode, self.skipped, self.edges.tobytes()) if self.count else None
        return self.next_mode, self.line, self.sub_period, segment

    def run(self, gclk: Edges) -> Progress:
        progress = Progress()
        if self.count:
            counted = gclk.times if self.mode.both_edges else gclk.rises
            self._extend(counted[: self.mode.length - self.count], progress)
            if self.count < self.mode.length:
                return progress
            gclk = gclk.split(int(self.edges[-1]) + 1)[1]
            progress.ended.append(self.stop())
            self._step()

        mode = self.mode = self.next_mode
        counted = gclk.times[0 if gclk.rise_first else 1 :] if mode.both_edges else gclk.rises
        progress.starts = counted[:: mode.stride]
        whole = (len(counted) + mode.stride - mode.length) // mode.stride
        if whole:
            lines, sub_periods = [], []
            for _ in range(whole):
                lines.append(self.line)
                sub_periods.append(self.sub_period)
                self._step()
            windows = np.lib.stride_tricks.sliding_window_view(counted, mode.length)
            edges = windows[:: mode.stride].copy()
            progress.ended.append(Segments(mode, lines, sub_periods, edges))
            progress.sampled = Segments(
                mode, lines[-1:], sub_periods[-1:], edges[-1:, : mode.lod_edge + 1]
            )
        self._extend(counted[whole * mode.stride :], progress)
        return progress

    def stop(self) -> Segments:
        """Zero the grayscale counter and return the segment that was under way."""
        segment = self._segment(self.edges)
        self.edges, self.skipped = NO_TIMES, 0
        return segment

    def _extend(self, counted: Ints, progress: Progress) -> None:
        before = self.count
        self.edges = np.concatenate((self.edges, counted))
        if before <= self.mode.lod_edge < self.count:
            progress.sampled = self._segment(self.edges[: self.mode.lod_edge + 1 - self.skipped])

    def _segment(self, edges: Ints) -> Segments:
        return Segments(self.mode, [self.line], [self.sub_period], edges[None], self.skipped)

    def _step(self) -> None:
        self.line += 1
        if self.line > self.next_mode.max_line:
            self.line = 0
            self.sub_period = (self.sub_period + 1) % (1 << self.next_mode.low_bits)
