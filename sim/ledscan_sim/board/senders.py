"""The host's side of a board's input, as pin changes."""

from typing import NamedTuple

import numpy as np

from ledscan.inputs.protocol import adalight_header
from ledscan.load import Description

from ..trace import Changes, Chunk, Ints

__all__ = ["Transfer", "UartListener", "send_frame", "send_spi", "send_uart"]

_DESELECT_PS = 200_000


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


def send_spi(data: bytes, sck_hz: float, start_ps: int) -> Transfer:
    """One transfer in mode 0. Chip select leads and trails the clock by half a period."""
    bits = np.unpackbits(np.frombuffer(data, np.uint8)).astype(np.int64)
    half_ps = 5e11 / sck_hz
    release_ps = start_ps + round((2 * len(bits) + 1) * half_ps)
    pins = {
        "spi_sck": _changes(np.arange(2 * len(bits) + 1) % 2, start_ps, half_ps),
        "spi_mosi": _changes(bits, start_ps, 2 * half_ps),
        "spi_cs_n": Changes(np.array([start_ps, release_ps]), np.array([0, 1])),
    }
    return Transfer(pins, release_ps + _DESELECT_PS)


def send_frame(description: Description, pixels: bytes, start_ps: int) -> Transfer:
    """A frame through the description's input, as fast as that goes."""
    if description.input.kind == "spi":
        return send_spi(pixels, description.input.spi_mhz * 1e6, start_ps)
    header = adalight_header(description.panel.pixels)
    return send_uart(header + pixels, description.input.baud, start_ps)


class UartListener:
    """Takes the bytes off ``uart_tx``, sampling each bit in its middle."""

    def __init__(self, baud: float) -> None:
        self._middles_ps = np.rint((np.arange(10) + 0.5) * 1e12 / baud).astype(np.int64)
        self._times, self._levels = np.empty(0, np.int64), np.empty(0, np.int64)

    def feed(self, chunk: Chunk) -> bytes:
        """The bytes that are complete by the end of this chunk. One with no stop bit is lost."""
        times = np.concat([self._times, chunk["uart_tx"].times])
        levels = np.concat([self._levels, chunk["uart_tx"].values])
        received, at = [], 0
        while at < len(times):
            if levels[at]:
                at += 1
                continue
            if times[at] + self._middles_ps[-1] > chunk.end_ps:
                break
            after = times.searchsorted(times[at] + self._middles_ps, "right")
            bits, at = levels[after - 1], int(after[-1])
            if bits[-1]:
                received.append(int(bits[1:9] @ (1 << np.arange(8))))
        self._times, self._levels = times[at:], levels[at:]
        return bytes(received)
