"""Least times between single events, such as a latch edge and the next clock edge."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .violations import ViolationLog

__all__ = ["MS", "NEVER", "NS", "Limit", "Timing", "at_least", "period"]

NS = 1_000
MS = 1_000_000_000
# Stands for a time that does not come, and leaves room to add without overflow.
NEVER = 1 << 61


def period(megahertz: int) -> int:
    return 1_000_000 // megahertz


def at_least(
    log: ViolationLog,
    rule: str,
    what: str,
    start_ps: int,
    end_ps: int,
    minimum_ps: int,
    *,
    one_wire: bool = False,
) -> None:
    """Judge one interval. The log is spared those that it could not even doubt."""
    if end_ps - start_ps < minimum_ps + log.step_ps or minimum_ps < log.step_ps:
        log.at_least(
            rule, what, np.array([start_ps]), np.array([end_ps]), minimum_ps, one_wire=one_wire
        )


class Limit(NamedTuple):
    """A least time from one event to the next of another kind. Events are like ``"xlat rise"``."""

    rule: str
    start: str
    end: str
    minimum_ps: int

    @property
    def what(self) -> str:
        events = (event.split() for event in (self.start, self.end))
        return " to ".join(f"{pin.upper()} {kind}" for pin, kind in events)


class Timing:
    """Judges limits as it is told of events, in order of time."""

    def __init__(self, log: ViolationLog, limits: Iterable[Limit]) -> None:
        self._log = log
        self._starting: dict[str, list[int]] = defaultdict(list)
        self._ending: dict[str, list[tuple[int, str, str, int, bool]]] = defaultdict(list)
        self._started: dict[int, int] = {}
        for index, limit in enumerate(limits):
            self._starting[limit.start].append(index)
            one_wire = limit.start.split()[0] == limit.end.split()[0]
            entry = index, limit.rule, limit.what, limit.minimum_ps, one_wire
            self._ending[limit.end].append(entry)

    def mark(self, event: str, first_ps: int, last_ps: int | None = None) -> None:
        """Note an event, or the first and last of a burst with no other event inside it."""
        for index, rule, what, minimum_ps, one_wire in self._ending[event]:
            if (start_ps := self._started.pop(index, None)) is not None:
                at_least(self._log, rule, what, start_ps, first_ps, minimum_ps, one_wire=one_wire)
        for index in self._starting[event]:
            self._started[index] = first_ps if last_ps is None else last_ps
