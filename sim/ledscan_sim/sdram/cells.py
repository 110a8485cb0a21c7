"""The stored words, which start random and fade unless their row is refreshed or activated."""

from array import array
from collections import OrderedDict
from collections.abc import MutableSequence
from random import Random

from .clock import NEVER, Clock
from .sheets import Part

__all__ = ["Cells"]


class Cells:
    """Rows are numbered through all banks, as ``bank * part.rows + row``.

    Attributes
    ----------
    restored
        The edge at which each written row was last restored, oldest first. Other rows have
        nothing to lose.
    """

    def __init__(self, part: Part, clock: Clock, seed: int) -> None:
        self._part, self._clock, self._seed = part, clock, seed
        self._retention = clock.at_most(part.retention_ns)
        self._random = Random(seed)
        self._rows: dict[int, MutableSequence[int]] = {}
        self._counter = self._random.randrange(part.refreshes)
        self.restored: OrderedDict[int, int] = OrderedDict()

    def words(self, row: int) -> MutableSequence[int]:
        """A row's words, which are made when first needed."""
        if row not in self._rows:
            noise = Random(f"{self._seed} {row}").randbytes(
                self._part.columns * self._part.width // 8
            )
            self._rows[row] = array({8: "B", 16: "H", 32: "I"}[self._part.width], noise)
        return self._rows[row]

    def noise(self) -> int:
        return self._random.getrandbits(self._part.width)

    def restore(self, row: int, edge: int) -> None:
        if row in self.restored:
            self.restored[row] = edge
            self.restored.move_to_end(row)

    def refresh(self, edge: int) -> None:
        """Restore the rows that the chip's own counter points at, and move it on."""
        part = self._part
        for row in range(self._counter, part.banks * part.rows, part.refreshes):
            self.restore(row, edge)
        self._counter = (self._counter + 1) % part.refreshes

    def fade(self, edge: int) -> int:
        """Scramble the rows that are overdue at ``edge``, and say when the next one will be."""
        while self.restored:
            row, since = next(iter(self.restored.items()))
            due = since + self._retention + 1
            if due > edge:
                return due
            del self.restored[row]
            words = self._rows[row]
            for column in range(len(words)):
                words[column] = self.noise()
            bank, number = divmod(row, self._part.rows)
            self._clock.report(
                "tREF",
                due,
                f"row {number} of bank {bank} is forgotten: it was neither refreshed nor "
                f"activated for {self._part.retention_ns / 1e6:g} ms",
            )
        return NEVER
