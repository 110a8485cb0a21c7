"""The link to a running board.

Frames go out no faster than the panel can show them, and are not answered. A request carries a
random tag that its answer repeats, so an old answer is never taken for a new one.
"""

import os
import random
import time
from types import TracebackType
from typing import Self

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ledscan.inputs import protocol
from ledscan.inputs.protocol import Request
from ledscan.load import Description
from ledscan.selftest.findings import TEST, WRITE_EEPROM
from ledscan_boards.system import load_design

from ..media.pictures import Pixels, fit_picture
from .port import LinkError, Port
from .status import Status, read_status

__all__ = ["Link"]

# A board that has answered once is there, but a simulated one may be far behind.
_PATIENCE_S = 300
_RETRY_S = 1


class Link:
    """Sends pictures to a board and asks how it is. Use it in a ``with`` block.

    Parameters
    ----------
    description
        The one that the bitstream was built from, or its file.
    port
        A device such as ``/dev/ttyUSB1``, or what ``ledscan sim --serve`` prints.
    board
        In place of the description's board.
    timeout_s
        How long to wait for the board's first answer.

    Attributes
    ----------
    plan
        The description, worked out for its board.
    max_frame_rate_hz
        The lower of what the wire carries and what the panel shows.
    """

    def __init__(
        self,
        description: Description | str | os.PathLike[str],
        port: str,
        *,
        board: str | None = None,
        timeout_s: float = 5,
    ) -> None:
        if not isinstance(description, Description):
            description = Description.load(description)
        self.plan = plan = load_design(description, board).plan
        if not plan.input.has_uart:
            raise description.refuse(
                "input.kind", 'this design has no serial port; use "uart", or [panel] read_back'
            )
        self.max_frame_rate_hz = min(plan.max_frame_rate_hz, plan.input.frame_rate_hz)
        self._port = Port(port, description.input.baud)
        self._timeout_s = timeout_s
        self._answered = False
        self._next_frame = 0.0
        self._levels: NDArray[np.float64] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.close()

    def close(self) -> None:
        self._port.close()

    def show(self, picture: Image.Image | Pixels, *, fit: str = "contain") -> None:
        """Send a frame, no sooner than the panel can take it.

        ``picture`` is a Pillow image, or an array ``[y, x, color]`` of ``uint8`` or ``uint16``.
        One of another size is fitted, at 8 bits: ``"contain"``, ``"cover"`` or ``"stretch"``.
        """
        description, bits = self.plan.description, self.plan.color.bits
        if description.input.kind != "uart":
            raise description.refuse("input.kind", 'this design takes frames over SPI; use "uart"')
        pixels = fit_picture(picture, (description.panel.width, description.panel.height), fit)
        wide = pixels.astype(np.uint16) * (257 if pixels.dtype == np.uint8 else 1)
        if self._levels is not None:
            wide = np.stack([self._levels[n][wide[..., n]] for n in range(3)], axis=-1)
        payload = np.rint(wide / (257 if bits == 8 else 1)).astype(f">u{bits // 8}").tobytes()

        time.sleep(max(0, self._next_frame - time.monotonic()))
        self._next_frame = time.monotonic() + 1 / self.max_frame_rate_hz
        self._port.write(_frame(payload, description.panel.pixels), _PATIENCE_S)

    def set_brightness(self, brightness: float) -> None:
        """Scale the light, from 0 to 1.

        A design with ``[color] brightness`` dims at once. Otherwise later pictures are dimmed
        before they are sent, which costs gray levels.
        """
        if not 0 <= brightness <= 1:
            raise ValueError(f"brightness must be from 0 to 1, not {brightness}")
        color = self.plan.color
        if color.brightness is not None:
            self._port.write(_command(Request.BRIGHTNESS, round(255 * brightness)), _PATIENCE_S)
            return
        values = np.arange(1 << 16)
        curves = np.broadcast_to(color.light(values / values[-1]), (3, len(values)))
        self._levels = np.array([np.interp(brightness * curve, curve, values) for curve in curves])

    def status(self, *, self_test: bool = True) -> Status:
        """The board's counters and, if the panel is wired for it, the result of its self-test.

        The test takes the picture off the panel for a moment, and lights every LED once.
        """
        if not self.plan.input.replies:
            raise self.plan.description.refuse(
                "input.replies", "this design does not answer; set it to true and build again"
            )
        status = read_status(self.plan, self._ask(Request.STATUS)[0])
        if self_test and status.same_description and self.plan.self_test:
            return self._run_test(Request.SELF_TEST, TEST)
        return status

    def write_eeprom(self) -> Status:
        """Store the dot correction in each TLC5940, which stands 50 writes, and read it back."""
        plan = self.plan
        if not (plan.self_test and len(plan.self_test.script.entries) > WRITE_EEPROM):
            raise plan.description.refuse(
                "panel.chip", "this needs a TLC5940 with [chip] eeprom_writer; set that and build"
            )
        status = self.status()
        if status.chain_ok and status.same_description and not status.wrong_registers:
            return self._run_test(Request.WRITE_EEPROM, WRITE_EEPROM)
        status.problems.append("The EEPROM was left as it is.")
        return status

    def _run_test(self, request: Request, test: int) -> Status:
        assert self.plan.self_test
        script = self.plan.self_test.script
        body, report = self._ask(request)
        if len(report) != script.report_bytes(test):
            raise LinkError(
                f"the self-test sent {len(report)} bytes of {script.report_bytes(test)}: the line "
                "is noisy, or the bitstream is from another release of ledscan; build it again"
            )
        return read_status(
            self.plan, body, self.plan.self_test.interpret(script.split(test, report))
        )

    def _ask(self, request: Request) -> tuple[bytes, bytes]:
        """The status that answers a request, and the samples before it."""
        tag, report, noise = random.randrange(256), b"", 0
        deadline = time.monotonic() + (_PATIENCE_S if self._answered else self._timeout_s)
        head, window, retry = protocol.REPLY_HEAD, b"", 0.0
        while (now := time.monotonic()) < deadline:
            if now >= retry:
                self._port.write(_command(request, tag), deadline - now)
                # A part frame may swallow a request. A test must not run twice.
                retry = now + _RETRY_S if request == Request.STATUS else deadline
            byte = self._port.read(1, min(retry, deadline))
            window, noise = (window + byte)[-len(head) :], noise + len(byte)
            if window != head:
                continue
            window, packet = b"", self._port.read(head[-1] + 1, deadline)
            if packet[head[-1] :] == bytes([protocol.TPM2_END]) and packet[1] == tag:
                if packet[0] == request:
                    self._answered = True
                    return packet[2:-1], report
                if packet[0] == protocol.SAMPLES:
                    report += packet[2:-1]
        baud = self.plan.description.input.baud
        if noise:
            raise LinkError(
                f"port {self._port.name} sends bytes that are no answer: the bitstream was built "
                f"for another rate than {baud:,} baud, or this is another device"
            )
        raise LinkError(
            f"port {self._port.name} is silent: the bitstream is not loaded or was built for "
            f"another rate than {baud:,} baud, uart_tx is not wired, or this is the board's "
            "other port (an iCEBreaker's UART is the second of its two)"
        )


def _packet(kind: int, payload: bytes) -> bytes:
    head = bytes([protocol.TPM2_START, kind]) + len(payload).to_bytes(2, "big")
    return head + payload + bytes([protocol.TPM2_END])


def _command(request: Request, argument: int) -> bytes:
    return _packet(protocol.TPM2_COMMAND, bytes([request, argument]))


def _frame(payload: bytes, pixels: int) -> bytes:
    """TPM2, for the sake of its end mark, if the frame fits in a packet."""
    if len(payload) < 1 << 16:
        return _packet(protocol.TPM2_DATA, payload)
    return protocol.adalight_header(pixels) + payload
