"""Light: segments and the bank on display become exposures and open-LED samples."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...parts.counted.chains import OpenLeds
from ...parts.edges import NO_TIMES, Edges
from ...parts.hookup import Bools
from ...parts.model import Exposure
from ...parts.segment import SegmentResponse
from ...trace import Ints
from ..options import Options
from .memory import CHANNELS, Memory
from .pwm import Mode, ranks
from .registers import FC1, FC2
from .scan import Counters, Segments
from .timing import output_delays

__all__ = ["Display"]

# SLVA645 figure 20: red is on top here, the reverse of a grayscale word.
_SID_WEIGHTS = np.array([1 << low + channel for channel in range(CHANNELS) for low in (32, 16, 0)])

_response = lru_cache(maxsize=1024)(SegmentResponse)


class _Group(NamedTuple):
    """Chips that count in step. A healthy panel is one group."""

    members: Bools
    counters: Counters


class Display:
    """The output side of every chip.

    Attributes
    ----------
    sid
        The SID holders, indexed ``[chain, chip]``.
    both_edges
        Whether any chip is set to count both edges.
    """

    def __init__(self, memory: Memory, options: Options, open_leds: OpenLeds | None) -> None:
        self._memory, self._options, self._open_leds = memory, options, open_leds
        shape = memory.ready_ps.shape
        self.sid: Ints = np.zeros(shape, np.int64)
        self.both_edges = False
        self._delays = output_delays(np.ones(shape, np.int64))
        mode = Mode.of(FC2(), options)
        self._groups = [_Group(np.ones(shape, bool), Counters(mode, mode))]

    def scramble(self, random: np.random.Generator) -> None:
        self.sid = random.integers(1 << 3 * CHANNELS, size=self.sid.shape)
        groups = []
        for members, counters in self._groups:
            mode = counters.next_mode
            limits = [mode.max_line + 1, 1 << mode.low_bits, mode.length]
            for chain, chip in np.argwhere(members):
                alone = np.zeros_like(members)
                alone[chain, chip] = True
                line, sub_period, count = random.integers(limits).tolist()
                groups.append(_Group(alone, Counters(mode, mode, line, sub_period, skipped=count)))
        self._groups = groups

    def configure(self, fc1: Ints, fc2: Ints) -> None:
        self._delays = output_delays(FC1.extract("sel_gdly", fc1))
        self.both_edges = bool(FC2.extract("sel_gclk_edge", fc2).any())
        self._regroup(
            _Group(
                members & (fc2 == word),
                replace(counters, next_mode=Mode.of(FC2.from_word(word), self._options)),
            )
            for members, counters in self._groups
            for word in sorted(set(fc2[members].tolist()))
        )

    def run(self, gclk: Edges, frame: int) -> tuple[list[Exposure], Ints]:
        """Return the exposures that ended, and when segments began."""
        exposures: list[Exposure] = []
        starts = NO_TIMES
        for members, counters in self._groups:
            progress = counters.run(gclk)
            for segments in progress.ended:
                exposures += self._expose(members, segments, frame)
            if progress.sampled:
                self._sample(members, progress.sampled)
            starts = np.union1d(starts, progress.starts) if len(starts) else progress.starts
        if len(self._groups) > 1:
            exposures.sort(key=lambda exposure: int(exposure.edges_ps[-1]))
        return exposures, starts

    def clocked(self, chips: Bools) -> Counters | None:
        """The counters of one of ``chips`` that this run has left in mid-segment, if any."""
        for members, counters in self._groups:
            if len(counters.edges) and (members & chips).any():
                return counters
        return None

    def stop(self, time_ps: int, frame: int, chips: Bools | bool = True) -> list[Exposure]:
        """Zero the grayscale counters of ``chips``; return the exposures that this cut short."""
        exposures: list[Exposure] = []
        groups = []
        for members, counters in self._groups:
            stopped = members & chips
            groups.append(_Group(members & ~stopped, replace(counters)))
            groups.append(_Group(stopped, counters))
            segment = counters.stop()
            if segment.edges.size and stopped.any():
                exposures += self._expose(stopped, segment, frame, cut_ps=time_ps)
        self._regroup(groups)
        return exposures

    def rewind(self) -> None:
        """Zero every counter."""
        self._regroup(
            _Group(members, Counters(counters.next_mode, counters.next_mode))
            for members, counters in self._groups
        )

    def _regroup(self, groups: Iterable[_Group]) -> None:
        merged: dict[Hashable, _Group] = {}
        for members, counters in groups:
            if members.any():
                key = counters.key
                others = merged[key].members if key in merged else False
                merged[key] = _Group(members | others, counters)
        self._groups = list(merged.values())

    def _ranks(self, segments: Segments) -> list[int]:
        table = ranks(segments.mode.low_bits, self._options.segment_order)
        return [table[sub_period % len(table)] for sub_period in segments.sub_periods]

    def _on_times(self, members: Bools, segments: Segments) -> Ints:
        """Indexed ``[segment, chain, chip, output]``, as if every segment ran to its end."""
        low_bits = segments.mode.low_bits
        grayscale = self._memory.shown[segments.lines]
        rank = np.array(self._ranks(segments), np.uint16)[:, None, None, None]
        extra = grayscale & (1 << low_bits) - 1 > rank
        on: Ints = ((grayscale >> low_bits) + extra).astype(np.int64)
        if segments.skipped:
            on = np.maximum(on - segments.skipped, 0)
        on[~members | (segments.edges[:, :1, None] < self._memory.ready_ps)] = 0
        return on

    def _expose(
        self, members: Bools, segments: Segments, frame: int, cut_ps: int | None = None
    ) -> list[Exposure]:
        edges = segments.edges
        count, length = edges.shape
        on = self._on_times(members, segments)
        # Column k: when an output with on-time k is told to go off. One that never lit adds no
        # delay, and one that outlasts the edges stays on until the cut.
        off = np.empty((count, length + 1), np.int64)
        off[:, 0] = edges[:, 0] - self._delays.max()
        off[:, 1:-1] = edges[:, 1:]
        off[:, -1] = edges[:, -1] if cut_ps is None else cut_ps
        index = on if cut_ps is None else np.minimum(on, length)
        rows = (length + 1) * np.arange(count)[:, None, None, None]
        dark = (off.take(index + rows) + self._delays).reshape(count, -1).max(axis=1)
        np.maximum(dark, edges[:, 0], out=dark)
        if cut_ps is not None:
            np.minimum(on, length - 1, out=on)

        complete = cut_ps is None and not segments.skipped
        low_bits, skipped = segments.mode.low_bits, segments.skipped
        responses = [_response(low_bits, r, skipped, length - 1) for r in self._ranks(segments)]
        return [
            Exposure(frame, line, edges_ps, on_times, dark_ps, complete, response)
            for line, edges_ps, on_times, dark_ps, response in zip(
                segments.lines, edges, on, dark.tolist(), responses, strict=True
            )
        ]

    def _sample(self, members: Bools, segment: Segments) -> None:
        if self._open_leds is None:
            self.sid[members] = 0
            return
        lit = self._on_times(members, segment)[0] >= segment.edges.size
        is_open = np.asarray(self._open_leds(int(segment.edges[0, -1])), bool)
        self.sid[members] = ((lit & is_open) @ _SID_WEIGHTS)[members]
