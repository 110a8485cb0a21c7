"""A gigabit PHY, seen from the FPGA's side of its RGMII pins."""

import math
import zlib
from collections import deque
from collections.abc import Callable

import numpy as np

from ..engines.base import Edges, Values

__all__ = ["Phy", "with_fcs"]

_PREAMBLE = b"\x55" * 7 + b"\xd5"
_GAP_BYTES, _SHORTEST = 12, 64
# The control pin's two samples: "valid", and "valid XOR error".
_DATA, _ERROR = 0b11, 0b01
# By the link's megabits in a second: the clock, and the nibble on the data pins between frames,
# which has the link, the speed and full duplex. Without a link, PHYs slow their clock down.
_CLOCK_HZ = {1000: 125e6, 100: 25e6, 10: 2.5e6, 0: 2.5e6}
_STATUS = {1000: 0b1101, 100: 0b1011, 10: 0b1001, 0: 0b0000}


def with_fcs(frame: bytes) -> bytes:
    return frame + zlib.crc32(frame).to_bytes(4, "little")


class Phy:
    """Drives the ``eth_rx`` pins and their clock, and takes frames off the ``eth_tx`` pins.

    It starts with a gigabit link. Its attributes may be changed between two runs of the bench.

    Attributes
    ----------
    clock_hz
        0 stops the clock.
    reports_status
        Whether it gives the link's state between frames, which RGMII leaves optional.
    may_rest
        Lets the engine run this clock only once in a core cycle while no frame is on the wire in
        either direction. That saves time, and delays a reply by a few core cycles.
    received, on_frame
        The card's last frames, without their FCS, and a list of functions to call with each.
    faults
        What was wrong with any other frame of the card's.
    """

    inputs = ("eth_rx_ctl", "eth_rx_data")
    outputs = ("eth_tx_ctl", "eth_tx_data")
    clock = "eth_rx_clk"

    def __init__(self, core_hz: float) -> None:
        self.mbit, self.clock_hz = 1000, _CLOCK_HZ[1000]
        self.reports_status = self.may_rest = True
        self.received: deque[bytes] = deque(maxlen=4096)
        self.on_frame: list[Callable[[bytes], object]] = [self.received.append]
        self.faults: deque[str] = deque(maxlen=100)
        self._core_hz, self._phase = core_hz, 0.0
        # A symbol for each edge that is to come: the control samples above the data.
        self._queue: deque[Values] = deque()
        self._queued = 0
        self._heard, self._quiet = np.empty((2, 0), np.int64), _GAP_BYTES

    @property
    def busy_cycles(self) -> int:
        """The core cycles until all that is queued has been sent, while the clock runs."""
        return math.ceil(self._queued * self._core_hz / self.clock_hz) if self._queued else 0

    @property
    def hearing(self) -> bool:
        """Whether the card is in the middle of sending a frame."""
        return bool(self._heard.size)

    def set_link(self, mbit: int) -> None:
        """A link of 1000, 100 or 10 Mbit/s, or 0 for none. What was still to be sent is lost."""
        self.mbit, self.clock_hz = mbit, _CLOCK_HZ[mbit]
        self._queue.clear()
        self._queued = 0

    def send(self, frame: bytes) -> None:
        """Queue a frame with its FCS, as close behind the last as Ethernet allows."""
        self.send_raw(with_fcs(frame))

    def send_raw(self, content: bytes, *, error_at: int | None = None) -> None:
        """Queue any bytes behind a preamble, with the error signal on one of them."""
        symbols = np.frombuffer(_PREAMBLE + content, np.uint8).astype(np.int64)
        control = np.full(len(symbols), _DATA)
        if error_at is not None:
            control[len(_PREAMBLE) + error_at] = _ERROR
        if self.mbit < 1000:
            # A slow link has one nibble in a cycle, which both samples see.
            symbols = 0x11 * np.column_stack([symbols & 0xF, symbols >> 4]).ravel()
            control = control.repeat(2)
        if self.mbit:
            self._add(control << 8 | symbols)
            self._add(np.zeros(_GAP_BYTES, np.int64))

    def pause(self, seconds: float) -> None:
        """Keep the wire quiet for this long before the next frame."""
        self._add(np.broadcast_to(np.int64(0), round(seconds * self.clock_hz)))

    def offer(self, cycles: int) -> Edges:
        """The edges of the next core cycles. Nothing is used up until :meth:`take`."""
        ends = (self._phase + np.arange(1, cycles + 1) * self._ratio).astype(np.int64)
        symbols, filled = np.zeros(ends[-1], np.int64), 0
        for part in self._queue:
            if filled == len(symbols):
                break
            count = min(len(part), len(symbols) - filled)
            symbols[filled : filled + count] = part[:count]
            filled += count
        control = symbols >> 8
        status = 0x11 * _STATUS[self.mbit] if self.reports_status else 0
        inputs = np.stack([control, np.where(control, symbols & 0xFF, status)])
        return Edges(ends, inputs, np.zeros_like(inputs), self.may_rest)

    def take(self, edges: Edges, cycles: int) -> None:
        """The first ``cycles`` of what was offered have been run."""
        count = int(edges.ends[cycles - 1])
        self._phase += cycles * self._ratio - count
        self._listen(edges.outputs[:, :count])
        self._queued = max(0, self._queued - count)
        while count and self._queue:
            part = self._queue.popleft()
            if len(part) > count:
                self._queue.appendleft(part[count:])
            count = max(0, count - len(part))

    @property
    def _ratio(self) -> float:
        return self.clock_hz / self._core_hz

    def _add(self, symbols: Values) -> None:
        self._queue.append(symbols)
        self._queued += len(symbols)

    def _listen(self, outputs: Values) -> None:
        control, data = heard = np.concat([self._heard, outputs], axis=1)
        changes = np.flatnonzero(np.diff(control != 0, prepend=False)).tolist()
        done = 0
        for start, end in zip(changes[::2], changes[1::2], strict=False):
            content = data[start:end].astype(np.uint8).tobytes()
            self._judge(content, self._quiet + start - done, (control[start:end] == _DATA).all())
            done, self._quiet = end, 0
        unfinished = changes[-1] if len(changes) % 2 else len(control)
        self._heard, self._quiet = heard[:, unfinished:], self._quiet + unfinished - done

    def _judge(self, content: bytes, gap: int, no_error: np.bool_) -> None:
        frame = content[len(_PREAMBLE) :]
        checks = {
            "the error signal": no_error,
            "too short a gap before it": gap >= _GAP_BYTES,
            "a wrong preamble": content.startswith(_PREAMBLE),
            "too few bytes": len(frame) >= _SHORTEST,
            "a wrong FCS": with_fcs(frame[:-4]) == frame,
        }
        if faults := [fault for fault, passed in checks.items() if not passed]:
            self.faults.append(f"a frame has {' and '.join(faults)}: {content.hex()}")
        elif self.mbit == 1000:
            for listener in self.on_frame:
                listener(frame[:-4])
