"""The link to a board on a serial port or on SPI.

Frames go out no faster than the panel can show them, and are not answered. A request carries a
random tag that its answer repeats, so an old answer is never taken for a new one.
"""

import math
import random
import time

from ledscan.inputs import protocol
from ledscan.inputs.protocol import Request
from ledscan.lib.errors import InputError
from ledscan.plan import Plan
from ledscan.selftest.findings import TEST, WRITE_EEPROM

from ..media.pictures import Pixels
from .port import LinkError, Port
from .spi import SpiPort, is_spi_device
from .status import Status, read_status

__all__ = ["Line"]

# A simulated board may be far behind with the frames that it was sent.
_PATIENCE_S = 300
_RETRY_S = 1
_TESTS = Request.SELF_TEST, Request.WRITE_EEPROM
_NEEDS_SPI = 'this design takes frames over SPI; give a port such as /dev/spidev0.0, or use "uart"'


class Line:
    def __init__(self, plan: Plan, port: str, timeout_s: float) -> None:
        self.plan = plan
        self._port = _open_port(plan, port)
        self.answers = plan.input.replies and isinstance(self._port, Port)
        self.max_frame_rate_hz = min(plan.max_frame_rate_hz, plan.input.frame_rate_hz)
        if isinstance(self._port, SpiPort):
            self.max_frame_rate_hz = 1 / (1 / plan.input.frame_rate_hz + _spi_rest_s(plan))
        self._timeout_s = timeout_s
        self._answered = self._frames_pending = False
        self._next_frame = 0.0

    def close(self) -> None:
        self._port.close()

    def show(self, pixels: Pixels) -> None:
        description, payload = self.plan.description, pixels.tobytes()
        if description.input.kind == "spi" and isinstance(self._port, Port):
            raise description.refuse("input.kind", _NEEDS_SPI)
        time.sleep(max(0, self._next_frame - time.monotonic()))
        if isinstance(self._port, SpiPort):
            self._port.write(payload)
            self._next_frame = time.monotonic() + _spi_rest_s(self.plan)
        else:
            self._next_frame = time.monotonic() + 1 / self.max_frame_rate_hz
            self._frames_pending = True
            frame = _frame(payload, description.panel.pixels)
            self._port.write(frame, time.monotonic() + _PATIENCE_S)

    def set_brightness(self, level: int, *, confirm: bool) -> None:
        """Nothing gets lost on a line, so there is nothing to confirm."""
        if isinstance(self._port, SpiPort):
            self._port.write(bytes([level]))
        else:
            self._port.write(_command(Request.BRIGHTNESS, level), time.monotonic() + _PATIENCE_S)

    def set_current_gain(self, level: int, *, confirm: bool) -> None:
        """A board that answers takes no request until it has, so that is waited for."""
        if isinstance(self._port, SpiPort):
            raise InputError(
                f"port {self._port.name}: SPI cannot set the current; dim the pictures"
            )
        if confirm and self.answers:
            self._ask(Request.CURRENT_GAIN, math.inf, tag=level)
        else:
            self._port.write(_command(Request.CURRENT_GAIN, level), time.monotonic() + _PATIENCE_S)

    def status(self, *, self_test: bool, end: float) -> Status:
        if not self.plan.input.replies:
            reason = "this design does not answer"
            if self.plan.description.input.replies is None and self.plan.target.small:
                reason += f", since replies are off by default on the {self.plan.target.name}"
            raise self.plan.description.refuse(
                "input.replies", f"{reason}; set it to true and build again"
            )
        status = read_status(self.plan, self._ask(Request.STATUS, end)[0])
        if self_test and status.same_description and self.plan.self_test:
            return self._run_test(Request.SELF_TEST, TEST, end)
        return status

    def write_eeprom(self, end: float) -> Status:
        plan = self.plan
        if not (plan.self_test and len(plan.self_test.script.entries) > WRITE_EEPROM):
            raise plan.description.refuse(
                "panel.chip", "this needs a TLC5940 with [chip] eeprom_writer; set that and build"
            )
        status = self.status(self_test=True, end=end)
        if status.chain_ok and status.same_description and not status.wrong_registers:
            return self._run_test(Request.WRITE_EEPROM, WRITE_EEPROM, end)
        status.problems.append("The EEPROM was left as it is.")
        return status

    def _run_test(self, request: Request, test: int, end: float) -> Status:
        assert self.plan.self_test
        script = self.plan.self_test.script
        body, report = self._ask(request, end, script.report_bytes(test))
        if len(report) != script.report_bytes(test):
            raise LinkError(
                f"the self-test sent {len(report)} bytes of {script.report_bytes(test)}: the line "
                "is noisy, or the bitstream is from another release of ledscan; build it again"
            )
        return read_status(
            self.plan, body, self.plan.self_test.interpret(script.split(test, report))
        )

    def _ask(
        self, request: Request, end: float, samples: int = 0, tag: int | None = None
    ) -> tuple[bytes, bytes]:
        """The status that answers a request, and the bytes before it, of which ``samples`` are due.

        Each packet must come within the time-out, and all of them before the time ``end``.
        """
        port = self._port
        if isinstance(port, SpiPort):
            raise InputError(f"port {port.name}: nothing comes back over SPI; give the serial port")
        tag, report, heard = random.randrange(256) if tag is None else tag, b"", b""
        wait_s = _PATIENCE_S if self._answered and self._frames_pending else self._timeout_s
        deadline = min(time.monotonic() + wait_s, end)
        head, retry = protocol.REPLY_HEAD, 0.0
        while (now := time.monotonic()) < deadline:
            if now >= retry:
                port.write(_command(request, tag), deadline)
                # A part frame may swallow a request. A test must not run twice.
                retry = now + _RETRY_S if request not in _TESTS else math.inf
            byte = port.read(1, min(retry, deadline))
            heard = (heard + byte)[-len(protocol.BUSY) :]
            if heard == protocol.BUSY:
                raise InputError(
                    f"port {port.name}: is busy; close the program that has the board's other port"
                )
            if not (byte and heard.endswith(head)):
                continue
            packet = port.read(head[-1] + 1, deadline)
            if packet[head[-1] :] == bytes([protocol.TPM2_END]) and packet[1] == tag:
                if packet[0] == request:
                    self._answered, self._frames_pending = True, False
                    return packet[2:-1], report
                if packet[0] == protocol.SAMPLES and len(report) <= samples:
                    report += packet[2:-1]
                    deadline = min(time.monotonic() + self._timeout_s, end)
        raise LinkError(f"port {port.name} {self._why_no_answer(request, bool(heard))}")

    def _why_no_answer(self, request: Request, noise: bool) -> str:
        baud = self.plan.description.input.baud
        if request in _TESTS:
            return (
                "answered, but did not finish its test in time: another program keeps the board "
                "busy, or it is a slow virtual one; close that program, or raise --timeout"
            )
        if noise:
            return (
                "sends bytes that are no answer: the bitstream was built for another rate than "
                f"{baud:,} baud, or this is another device"
            )
        return (
            "is silent: the bitstream is not loaded or was built for another rate than "
            f"{baud:,} baud, uart_tx is not wired, another program keeps the board busy, or this "
            "is the board's other port (an iCEBreaker's UART is the second of its two)"
        )


def _open_port(plan: Plan, name: str) -> Port | SpiPort:
    description, settings = plan.description, plan.description.input
    if is_spi_device(name):
        if settings.kind != "spi":
            raise description.refuse(
                "input.kind", f'{name} is an SPI device; give the serial port, or use "spi"'
            )
        return SpiPort(name, round(settings.spi_mhz * 1e6))
    if not plan.input.has_uart:
        raise description.refuse(
            "input.kind", f"{_NEEDS_SPI}. It has a serial port only with [panel] read_back"
        )
    return Port(name, settings.baud)


def _spi_rest_s(plan: Plan) -> float:
    """The longest that ``spi_ready`` stays low after a frame. Waiting for so long replaces it."""
    driver = plan.driver
    cycles = driver.frame_cycles + driver.sweep_cycles + driver.stall_cycles
    return cycles / (plan.clock_hz * (1 - plan.target.tolerance))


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
