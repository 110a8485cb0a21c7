"""A chip's output, which follows its causes after a propagation delay."""

from collections import deque

__all__ = ["DelayedOutput"]


class DelayedOutput:
    """
    Attributes
    ----------
    level
        The level at the time that was last settled.
    pending
        ``(time_ps, level)`` for each change that is still to come.
    """

    def __init__(self, level: int) -> None:
        self.level = level
        self.pending: deque[tuple[int, int]] = deque()

    def drive(self, time_ps: int, level: int) -> None:
        # Delays differ, so a later cause can overtake an earlier one; the later cause wins.
        while self.pending and self.pending[-1][0] >= time_ps:
            self.pending.pop()
        if level != (self.pending[-1][1] if self.pending else self.level):
            self.pending.append((time_ps, level))

    def settle(self, time_ps: int) -> None:
        while self.pending and self.pending[0][0] <= time_ps:
            self.level = self.pending.popleft()[1]
