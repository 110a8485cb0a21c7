"""A simulated board on a port that programs open as they would the real one's."""

import os
import select
import socket
import sys
from collections.abc import Callable
from contextlib import suppress

from ledscan.inputs.protocol import BUSY

from .senders import UartListener, send_uart
from .simulated import SimulatedBoard, pause_cycles

if sys.platform != "win32":
    import fcntl
    import tty

__all__ = ["Server"]

_IDLE_S = 0.01


class Server:
    """Listens on a pseudo-terminal, where the system has them, and on a loopback socket.

    Bytes are taken no faster than the simulated wire carries them, so a sender is held back as by
    a real port. Replies go to whoever sent last. A program that comes to the socket while another
    has locked the terminal is told that the board is busy, since their bytes would mix.

    Attributes
    ----------
    port, url
        What to give pyserial: the terminal, or else the socket; and the socket.
    """

    def __init__(self, board: SimulatedBoard) -> None:
        self._board, self._baud = board, board.plan.description.input.baud
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._clients: list[socket.socket] = []
        self._refused: list[socket.socket] = []
        self._reply: Callable[[bytes], object] = len
        self.url = self.port = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        self._terminal: list[int] = []
        if sys.platform != "win32":
            # Holding the far end open keeps the terminal alive from one program to the next.
            self._terminal = list(os.openpty())
            tty.setraw(self._terminal[1])
            os.set_blocking(self._terminal[0], False)
            self.port = os.ttyname(self._terminal[1])
        self._uart = UartListener(self._baud)
        board.bench.listeners.append(lambda chunk: self._answer(self._uart.feed(chunk)))
        self._queued_until = self._busy_until = 0

    def step(self) -> None:
        """Take what has come, and simulate a slice of time."""
        bench, plan = self._board.bench, self._board.plan
        cycles = bench.engine.chunk_cycles // 2
        if self._queued_until < bench.cycle + 2 * cycles:
            count = max(1, round(2 * cycles / plan.clock_hz * self._baud / 10))
            idle = bench.cycle > self._busy_until and not bench.level("testing")
            if data := self._receive(count, _IDLE_S if idle else 0):
                self._queued_until = self._board.queue(lambda at: send_uart(data, self._baud, at))
                settle_s = plan.description.input.timeout_ms / 1000 + 3 / plan.max_frame_rate_hz
                self._busy_until = self._queued_until + round(settle_s * plan.clock_hz)
        bench.run(cycles)

    def drain(self, sweeps: int) -> None:
        """Simulate on until a frame that has just come in has had ``sweeps`` sweeps."""
        bench, driver = self._board.bench, self._board.plan.driver
        end = (
            self._queued_until
            + 2 * driver.frame_cycles
            + round((sweeps + 1) * driver.mean_sweep_cycles)
        )
        if self._queued_until:
            bench.run(max(0, end + pause_cycles(self._board.plan) - bench.cycle))

    def close(self) -> None:
        for end in (self._listener, *self._clients, *self._refused):
            end.close()
        for descriptor in self._terminal:
            os.close(descriptor)

    def _receive(self, count: int, wait_s: float) -> bytes:
        # The oldest client goes first, so what it left behind stays ahead of the next one's bytes.
        ends: list[int | socket.socket] = [self._listener, *self._refused]
        ends += [*self._terminal[:1], *self._clients]
        ready = select.select(ends, [], [], wait_s)[0]
        for end in (end for end in ends if end in ready):
            if isinstance(end, int):
                self._reply = lambda data: os.write(self._terminal[0], data)
                with suppress(BlockingIOError):
                    return os.read(end, count)
            elif end is self._listener:
                client = end.accept()[0]
                client.setblocking(False)
                (self._refused if self._terminal_is_locked() else self._clients).append(client)
            elif end in self._refused:
                self._refuse(end)
            else:
                with suppress(ConnectionError):
                    if data := end.recv(count):
                        self._reply = end.send
                        return data
                self._clients.remove(end)
                end.close()
        return b""

    def _terminal_is_locked(self) -> bool:
        if not self._terminal:
            return False
        try:
            fcntl.flock(self._terminal[1], fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError)
        fcntl.flock(self._terminal[1], fcntl.LOCK_UN)
        return False

    def _refuse(self, client: socket.socket) -> None:
        with suppress(OSError):
            if client.recv(1 << 16):
                client.send(BUSY)
                return
        self._refused.remove(client)
        client.close()

    def _answer(self, data: bytes) -> None:
        # As on a wire, what nobody reads is lost.
        if data:
            with suppress(OSError):
                self._reply(data)
