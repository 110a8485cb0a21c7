"""What a bench needs of a simulator."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .sampling import SoutPlayer

__all__ = ["Engine", "Loop", "Values"]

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
