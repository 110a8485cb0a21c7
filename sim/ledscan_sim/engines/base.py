"""What a bench needs of a simulator."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .sampling import SoutPlayer

__all__ = [
    "REST_EDGES",
    "Edges",
    "Engine",
    "Loop",
    "MemoryEngine",
    "MemoryPorts",
    "SecondClock",
    "Values",
]

Values = NDArray[np.int64]

# How long a second clock's pins must have been quiet before it may rest.
REST_EDGES = 32


class Edges(NamedTuple):
    """The rising edges of a second clock during a run, and its pins at each of them.

    Attributes
    ----------
    ends
        For each core cycle, the number of edges up to its end.
    inputs, outputs
        Indexed ``[pin, edge]``. The engine fills the outputs in, which start out as 0.
    may_rest
        Once the first input and the first output have been 0 for ``REST_EDGES`` edges, only the
        last edge of each core cycle need be run.
    """

    ends: Values
    inputs: Values
    outputs: Values
    may_rest: bool


class SecondClock(Protocol):
    """A device that has a clock of its own, on the pin ``clock``, and the pins that go with it."""

    @property
    def clock(self) -> str: ...

    @property
    def inputs(self) -> tuple[str, ...]: ...

    @property
    def outputs(self) -> tuple[str, ...]: ...

    def offer(self, cycles: int) -> Edges:
        """The edges of the next core cycles."""

    def take(self, edges: Edges, cycles: int) -> None:
        """The first ``cycles`` of them have been run."""


class Loop(NamedTuple):
    """``player`` follows the output number ``sclk`` and drives the input number ``sout``."""

    player: SoutPlayer
    sclk: int
    sout: int


class Engine(Protocol):
    """Runs a component that has a flat port for each of a list of pins."""

    name: str
    chunk_cycles: int

    def run(
        self,
        inputs: Values,
        steady: Mapping[int, int],
        loop: Loop | None,
        edges: Edges | None = None,
    ) -> Values:
        """Run a cycle for each column of ``inputs[pin, cycle]``; return ``outputs[pin, cycle]``.

        The run ends early with the cycle in which the loop's forecast runs out, or an output in
        ``steady`` has another level than it has there. ``edges`` is for a second clock.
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
