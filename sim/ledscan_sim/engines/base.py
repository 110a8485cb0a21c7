"""What a bench needs of a simulator."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .sampling import SoutPlayer

__all__ = ["Engine", "Loop", "MemoryEngine", "MemoryPorts", "Values"]

Values = NDArray[np.int64]


class Loop(NamedTuple):
    """``player`` follows the output number ``sclk`` and drives the input number ``sout``."""

    player: SoutPlayer
    sclk: int
    sout: int


class Engine(Protocol):
    """Runs a component that has a flat port for each of a list of pins."""

    name: str
    chunk_cycles: int

    def run(self, inputs: Values, steady: Mapping[int, int], loop: Loop | None) -> Values:
        """Run a cycle for each column of ``inputs[pin, cycle]``; return ``outputs[pin, cycle]``.

        The run ends early with the cycle in which the loop's forecast runs out, or an output in
        ``steady`` has another level than it has there.
        """


class MemoryPorts(NamedTuple):
    """An SDRAM: the numbers of its outputs and of its input, its size, and a read's cycles."""

    ras_n: int
    cas_n: int
    we_n: int
    ba: int
    a: int
    dq_o: int
    dq_i: int
    banks: int
    rows: int
    columns: int
    latency: int


class MemoryEngine(Engine, Protocol):
    """An engine that can answer the design's reads of an SDRAM."""

    def fit_memory(self, ports: MemoryPorts, answer: Callable[[Sequence[int]], int]) -> None:
        """From now on, drive ``dq_i``, and put its levels into the ``inputs`` of each run.

        An engine may ask ``answer``, which takes a cycle's outputs and gives the next one's level.
        """
