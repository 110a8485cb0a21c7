"""Shift registers, the latches behind them, and the data output at the far end."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...trace import Ints
from ..model import SoutForecast

__all__ = ["FarEnd", "Register", "ShiftRegister", "pack", "unpack"]


def unpack(levels: Ints, chains: int, width: int) -> Ints:
    """Split levels of a bus with ``width`` bits for each chain; the chain is the new first axis."""
    return np.asarray(levels >> width * np.arange(chains)[:, None] & (1 << width) - 1)


def pack(values: Ints, width: int) -> Ints:
    """The reverse of :func:`unpack`."""
    return np.asarray((values << width * np.arange(len(values))[:, None]).sum(axis=0))


class ShiftRegister:
    """The stages of a whole chain, far end first. Each holds a level of the data pin.

    Attributes
    ----------
    clocks, first_ps
        The clocks since the last latch, and when the first of them came.
    whole
        Whether the stages held one whole write at the last latch.
    """

    def __init__(self, stages: Ints) -> None:
        self.replace(stages)

    def replace(self, stages: Ints) -> None:
        """Start over with contents that the controller cannot know."""
        self.stages, self._unknown = stages, len(stages)
        self.clocks, self.first_ps, self.whole = 0, 0, False

    @property
    def known(self) -> bool:
        return self._unknown <= 0

    def count(self, edges: Ints) -> None:
        if not self.clocks:
            self.first_ps = int(edges[0])
        self.clocks += len(edges)
        self._unknown -= len(edges)

    def shift(self, edges: Ints, levels: Ints) -> Ints:
        """Take in levels; return the far stage after each edge."""
        self.count(edges)
        joined = np.concatenate((self.stages, levels))
        self.stages = joined[len(levels) :]
        return joined[1 : len(levels) + 1]


@dataclass(eq=False)
class Register:
    """A level latch in every chip. ``values`` is indexed ``[chain, chip, output]``.

    Attributes
    ----------
    writable
        False if a strap holds the latch at its default.
    report
        Reports the bad write that the register holds, once that matters.
    """

    name: str
    shift: ShiftRegister
    decode: Callable[[Ints], Ints]
    values: Ints
    known: bool = False
    writable: bool = True
    report: Callable[[], None] | None = None

    def preset(self, values: Ints | int, top: int) -> None:
        given = np.asarray(values, np.int64)
        if given.min() < 0 or given.max() > top:
            raise ValueError(f"{self.name} must be 0 to {top}, not {values!r}")
        if self.writable:
            self.values = np.broadcast_to(given, self.values.shape).copy()
            self.known, self.report = True, None

    def of(self, chain: int, chip: int) -> list[int] | None:
        return [int(value) for value in self.values[chain, chip]] if self.known else None


class FarEnd:
    """The data output of the last chip, which follows its cause by a delay."""

    def __init__(self, level: int, delay_ps: int) -> None:
        self._level, self._delay_ps = level, delay_ps
        self._queue: deque[tuple[int, int]] = deque()

    @property
    def last(self) -> int:
        """The level once all delays have passed."""
        return self._queue[-1][1] if self._queue else self._level

    def send(self, time_ps: int, level: int) -> None:
        self._settle(time_ps)
        if level != self.last:
            self._queue.append((time_ps + self._delay_ps, level))

    def send_all(self, times: Ints, levels: Ints) -> None:
        # Of the levels that are out by the last edge, only the newest matters.
        first = max(0, int(times.searchsorted(times[-1] - self._delay_ps, "right")) - 1)
        for time_ps, level in zip(times[first:].tolist(), levels[first:].tolist(), strict=True):
            self.send(time_ps, level)

    def forecast(self, now_ps: int, upcoming: Ints, edge: int) -> SoutForecast:
        self._settle(now_ps)
        return SoutForecast(self._level, tuple(self._queue), upcoming, edge, self._delay_ps)

    def _settle(self, now_ps: int) -> None:
        while self._queue and self._queue[0][0] <= now_ps:
            _, self._level = self._queue.popleft()
