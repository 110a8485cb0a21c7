"""What the self-tests of all chips share: shifting through the chains, and measuring them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .findings import Samples
from .script import Script

__all__ = ["Port", "as_numbers"]


@dataclass(frozen=True)
class Port:
    """A chip's shift register, as a script uses it.

    Attributes
    ----------
    clocks
        The register's length in one chip.
    delay_ns
        The longest time from a clock edge to the far end.
    """

    clock: str
    data: str
    far_end: str
    clocks: int
    chips: int
    chains: int
    period_ns: float
    delay_ns: float

    def shift(self, script: Script, level: int, clocks: int) -> None:
        every_chain = (1 << script.widths.get(self.data, 1)) - 1
        script.set(self.period_ns / 2, **{self.data: level * every_chain})
        script.pulses(self.clock, clocks, self.period_ns)

    def read(
        self, script: Script, label: str | None, clocks: int, expected: int | None = None
    ) -> None:
        """Sample the far end before each clock."""
        for _ in script.repeat(clocks):
            script.settle(self.delay_ns)
            script.sample(label, expected)
            script.pulses(self.clock, 1, self.period_ns)

    def check_chains(self, script: Script, *, report: bool) -> None:
        """Flush the chains with zeros, and time a single one through them.

        With ``report`` it goes on for long enough to measure a chain that is too long.
        """
        length = self.clocks * self.chips
        probed = self.clocks * max(16, 2 * self.chips) if report else length
        label = "chain" if report else None
        # A TLC5940 may spend the first clock on loading its status.
        self.shift(script, 0, probed + 1)
        self.shift(script, 1, 1)
        script.set(self.period_ns / 2, **{self.data: 0})
        self.read(script, label, length - 1, expected=0)
        self.read(script, label, 1, expected=1)
        self.read(script, label, probed - length)

    def measure_chains(self, samples: Samples) -> list[float | None]:
        seen = samples["chain"][self.far_end]
        lengths: list[float | None] = []
        for [marks] in map(np.nonzero, seen.T):
            lengths.append((int(marks[0]) + 1) / self.clocks if len(marks) == 1 else None)
        return lengths

    def by_chip(self, samples: Samples, label: str) -> NDArray[np.uint8]:
        """Serial reads of whole chains as ``[chain, chip, read, bit]``, first bit first."""
        bits = samples[label][self.far_end].reshape(-1, self.chips, self.clocks, self.chains)
        return bits[:, ::-1].transpose(3, 1, 0, 2)


def as_numbers(bits: NDArray[np.uint8]) -> list[list[int]]:
    """``[chain, chip, bit]``, most significant first, as a number for each chip."""
    return [[int("".join(map(str, chip)), 2) for chip in chain] for chain in bits.tolist()]
