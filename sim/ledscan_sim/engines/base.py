"""What a bench needs of a simulator."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..sampling import SoutPlayer

__all__ = ["Engine", "Values"]

Values = NDArray[np.int64]


class Engine(Protocol):
    """Runs a component that has a flat port for each of a list of pins."""

    name: str
    chunk_cycles: int

    def run(self, inputs: Values, sout: SoutPlayer | None) -> Values:
        """Run a cycle for each column of ``inputs[pin, cycle]``; return ``outputs[pin, cycle]``.

        With ``sout``, that port is driven from the forecast, and the run ends early with the
        cycle in which the forecast runs out.
        """
