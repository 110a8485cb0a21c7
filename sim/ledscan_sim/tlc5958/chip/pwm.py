"""Enhanced-spectrum PWM: how a grayscale value is spread over the segments of a period."""

from functools import cache
from typing import NamedTuple, Self

import numpy as np

from ..options import Options
from .registers import FC2

__all__ = ["Mode", "ranks"]

_LOD_COUNT = 32


class Mode(NamedTuple):
    """What FC2 says about counting GCLK.

    Attributes
    ----------
    low_bits
        The grayscale bits that are spread over sub-periods: 8 or 7.
    length
        Counted edges in a segment.
    stride
        Edges from the start of one segment to the start of the next. On both edges, a segment
        that ends with a rise leaves a fall that is not counted.
    lod_edge
        The counted edge, from 0, at which open LEDs are sampled.
    """

    max_line: int
    both_edges: bool
    low_bits: int
    length: int
    stride: int
    lod_edge: int

    @classmethod
    def of(cls, fc2: FC2, options: Options) -> Self:
        both = bool(fc2.sel_gclk_edge)
        low_bits = 8 - fc2.sel_pwm
        edges = (1 << 16 - low_bits) + 1
        return cls(
            max_line=fc2.max_line,
            both_edges=both,
            low_bits=low_bits,
            length=edges + (both and options.dual_edge_end == "fall"),
            stride=edges + both,
            lod_edge=_LOD_COUNT * (2 if both and options.dual_edge_lod == "rise" else 1),
        )


@cache
def ranks(low_bits: int, order: str) -> tuple[int, ...]:
    """For each sub-period, the value that the low bits must exceed to add a clock there."""
    size = 1 << low_bits
    if order == "bit-reversed":
        return tuple(int(f"{sub:0{low_bits}b}"[::-1], 2) for sub in range(size))
    coarse_first = sorted(range(size), key=lambda sub: -(sub & -sub or size))
    return tuple(np.argsort(coarse_first).tolist())
