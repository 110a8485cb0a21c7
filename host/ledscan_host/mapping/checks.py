"""The pictures that prove a predicted wiring.

The stripes spell each column's and each row's number in Gray code, and the solid pictures spell
the color. No two LEDs are lit in the same set of pictures. If all of them look right, each LED is
therefore on the output that was predicted for it.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

__all__ = ["COLOR_NAMES", "check_pictures"]

COLOR_NAMES = ("red", "green", "blue")

Lit = NDArray[np.bool_]


def check_pictures(width: int, height: int, colors: int) -> Iterator[tuple[str, Lit]]:
    """Words for each picture, and its lit LEDs, indexed ``[y, x, color]``."""
    y, x, color = np.indices((height, width, colors))
    if colors == 1:
        yield "every LED lit", color == 0
    else:
        for number, name in enumerate(COLOR_NAMES):
            yield f"nothing but {name}, all over", color == number
    for place, count, name in ((x, width, "column"), (y, height, "row")):
        for bit in reversed(range((count - 1).bit_length())):
            words = f"whole {name}s, {2 << bit} lit and {2 << bit} dark, from {name} {1 << bit} on"
            if 3 << bit >= count:
                words = f"every whole {name} from {name} {1 << bit} on"
            yield words, (place ^ place >> 1) >> bit & 1 == 1
    yield "a frame, and a slope down from the top left corner", _last(x, y, colors)


def _last(x: NDArray[np.int_], y: NDArray[np.int_], colors: int) -> Lit:
    """A picture that looks different when it is turned or mirrored, or when colors are swapped."""
    x, y = x[..., 0], y[..., 0]
    lit = np.zeros((*x.shape, 3), bool)
    lit[(x == x.max()) | (y == y.max())] = (False, False, True)
    lit[x == 0] = (False, True, False)
    lit[y == 0] = (True, False, False)
    lit[(x == y) & (x <= min(x.max(), y.max()) * 2 // 3)] = True
    return lit if colors == 3 else np.asarray(lit.any(axis=2, keepdims=True))
