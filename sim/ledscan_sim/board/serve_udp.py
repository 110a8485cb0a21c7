"""A simulated Ethernet card behind three UDP ports on 127.0.0.1."""

import queue
import select
import socket
import threading
import time
from contextlib import suppress
from typing import NamedTuple

from ..network.computer import Computer
from ..network.frames import read_datagram
from ..network.lighting import PORTS
from .simulated import SimulatedBoard

__all__ = ["UdpServer"]

_LOOPBACK, _IDLE_S = "127.0.0.1", 0.01
# One more than fits in a frame, so that a longer datagram still comes to the card as a fragment.
_KEPT_BYTES = 1473
# Time for the card to answer a datagram, and for its canvas to copy each byte.
_CYCLES_PER_DATAGRAM, _CYCLES_PER_BYTE = 800, 3


class _Arrival(NamedTuple):
    protocol: str
    port: int
    data: bytes
    after_s: float


class UdpServer:
    """Puts each datagram on the simulated wire, and passes the card's replies back.

    A sender cannot be held back, so a thread collects its datagrams, and they reach the card no
    faster than the panel shows frames. If more than ``capacity`` are waiting, they are all given
    up, and the card sees its link drop, so that it shows no mixture of two frames.

    Attributes
    ----------
    ports
        The port for each of ``"ddp"``, ``"sacn"`` and ``"artnet"``.
    skipped
        The datagrams that were given up.
    """

    def __init__(self, board: SimulatedBoard, computer: Computer, capacity: int = 50_000) -> None:
        self._board, self._computer = board, computer
        self._sockets = {name: socket.socket(type=socket.SOCK_DGRAM) for name in PORTS}
        for end in self._sockets.values():
            with suppress(OSError):
                end.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
            end.bind((_LOOPBACK, 0))
            end.setblocking(False)
        self.ports: dict[str, int] = {n: end.getsockname()[1] for n, end in self._sockets.items()}
        self.skipped = 0
        self._held: queue.Queue[_Arrival] = queue.Queue(capacity)
        self._overrun, self._closing = threading.Event(), threading.Event()
        self._artnet_client = self._busy_until = 0
        computer.phy.on_frame.append(self._relay)
        self._collector = threading.Thread(target=self._collect, daemon=True)
        self._collector.start()

    def step(self) -> None:
        """Take what has come, and simulate a slice of time."""
        bench, plan, phy = self._board.bench, self._board.plan, self._computer.phy
        cycles = bench.engine.chunk_cycles // 2
        if self._overrun.is_set():
            self._skip_ahead()
        idle = bench.cycle > self._busy_until and not bench.level("testing")
        with suppress(queue.Empty):
            while phy.busy_cycles < cycles:
                self._put_on_wire(self._held.get(block=idle, timeout=_IDLE_S))
                self._busy_until = bench.cycle + phy.busy_cycles + 3 * plan.driver.frame_cycles
                idle = False
        bench.run(cycles)

    def drain(self, sweeps: int) -> None:
        """Simulate on until what is on the wire has had ``sweeps`` sweeps."""
        bench, driver = self._board.bench, self._board.plan.driver
        if self._busy_until:
            bench.run(max(0, self._busy_until + (sweeps + 1) * driver.sweep_cycles - bench.cycle))

    @property
    def waiting(self) -> int:
        """The datagrams that the card has not been sent yet."""
        return self._held.qsize()

    def close(self) -> None:
        self._closing.set()
        self._collector.join()
        self._computer.phy.on_frame.remove(self._relay)
        for end in self._sockets.values():
            end.close()

    def _collect(self) -> None:
        names, before = {end: name for name, end in self._sockets.items()}, time.monotonic()
        while not self._closing.is_set():
            for end in select.select(list(names), [], [], 5 * _IDLE_S)[0]:
                # Windows reports here that an earlier reply found nobody.
                with suppress(OSError):
                    data, (_, port) = end.recvfrom(1 << 16)
                    now = time.monotonic()
                    self._hold(_Arrival(names[end], port, data[:_KEPT_BYTES], now - before))
                    before = now

    def _hold(self, arrival: _Arrival) -> None:
        if self._held.full():
            self._overrun.set()
        while not self._closing.is_set():
            with suppress(queue.Full):
                return self._held.put(arrival, timeout=_IDLE_S)

    def _skip_ahead(self) -> None:
        self._overrun.clear()
        for _ in range(self._held.qsize()):
            self._held.get()
            self.skipped += 1
        bench, phy = self._board.bench, self._computer.phy
        bench.run(phy.busy_cycles)
        for mbit in (0, 1000):
            phy.set_link(mbit)
            bench.run(_CYCLES_PER_DATAGRAM)

    def _put_on_wire(self, arrival: _Arrival) -> None:
        plan, size = self._board.plan, len(arrival.data)
        frame_s = 1 / plan.max_frame_rate_hz
        least_s = (_CYCLES_PER_DATAGRAM + _CYCLES_PER_BYTE * size) / plan.clock_hz
        share_s = frame_s * min(1, size / plan.input.frame_bytes)
        # The sender's own pauses are kept, up to the time of a frame.
        self._computer.phy.pause(min(arrival.after_s, frame_s))
        self._computer.send(arrival.protocol, arrival.data, from_port=arrival.port)
        self._computer.phy.pause(max(least_s, share_s))
        if arrival.protocol == "artnet":
            self._artnet_client = arrival.port

    def _relay(self, frame: bytes) -> None:
        if datagram := read_datagram(frame):
            name = next(name for name, port in PORTS.items() if port == datagram.from_port)
            # Art-Net answers to its own port, which on this computer may be another program's.
            port = self._artnet_client if name == "artnet" else datagram.to_port
            with suppress(OSError):
                self._sockets[name].sendto(datagram.data, (_LOOPBACK, port))
