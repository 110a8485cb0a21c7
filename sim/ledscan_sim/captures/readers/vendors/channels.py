"""Puts channels that are stored one after another side by side."""

from collections.abc import Iterator, Sequence

import numpy as np

from ....trace import Changes, Ints
from ..base import Block

__all__ = ["PIECE_EDGES", "merge", "one_level", "toggles"]

PIECE_EDGES = 1 << 15


def one_level(time_ps: int, level: int) -> Changes:
    return Changes(np.array([time_ps], np.int64), np.array([level], np.int64))


def toggles(times: Ints, before: int) -> Changes:
    """The levels after each of these edges. Only the lowest bit of ``before`` counts."""
    return Changes(times, (np.arange(len(times), dtype=np.int64) + before + 1) & 1)


def merge(
    channels: Sequence[Iterator[Changes]], start_ps: int, end_ps: int, size: int
) -> Iterator[Block]:
    """Each channel comes in order of time, in pieces that are not empty. One of each is held."""
    nothing = Changes(np.empty(0, np.int64), np.empty(0, np.int64))
    held = [next(channel, nothing) for channel in channels]
    while ends := [int(times[-1]) for times, _ in held if len(times)]:
        reached, levels = min(ends), []
        for index, (times, values) in enumerate(held):
            count = times.searchsorted(reached, "right")
            levels.append(Changes(times[:count], values[:count]))
            rest = Changes(times[count:], values[count:])
            held[index] = rest if len(rest.times) else next(channels[index], nothing)
        end_ps = max(end_ps, reached)
        yield Block(reached, levels, size * (reached - start_ps) // max(1, end_ps - start_ps))
    yield Block(end_ps, held, size)
