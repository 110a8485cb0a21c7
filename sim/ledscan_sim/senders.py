"""The host's side of a board's input, as pin changes."""

from typing import NamedTuple

import numpy as np

from ledscan.description import Description

from .trace import Changes, Ints

__all__ = ["Transfer", "send_frame", "send_uart"]


class Transfer(NamedTuple):
    pins: dict[str, Changes]
    end_ps: int


def _changes(levels: Ints, start_ps: int, step_ps: float) -> Changes:
    at = np.flatnonzero(np.diff(levels, prepend=-1))
    return Changes(start_ps + np.rint(at * step_ps).astype(np.int64), levels[at].astype(np.int64))


def send_uart(data: bytes, baud: float, start_ps: int) -> Transfer:
    """Bytes with no idle time between them."""
    words = np.frombuffer(data, np.uint8).astype(np.int64) << 1 | 1 << 9
    levels = (words[:, None] >> np.arange(10) & 1).ravel()
    bit_ps = 1e12 / baud
    return Transfer(
        {"uart_rx": _changes(levels, start_ps, bit_ps)}, start_ps + round(len(levels) * bit_ps)
    )


def send_frame(description: Description, pixels: bytes, start_ps: int) -> Transfer:
    """A frame through the description's input, as fast as that goes."""
    high, low = divmod((description.panel.pixels - 1) & 0xFFFF, 256)
    header = b"Ada" + bytes([high, low, high ^ low ^ 0x55])
    return send_uart(header + pixels, description.input.baud, start_ps)
