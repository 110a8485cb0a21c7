"""A serial port, with a likely cause for each way in which it can fail."""

import errno
import os
import re
import sys
import threading
import time
from contextlib import suppress

import serial
from serial.tools import list_ports

from ledscan.lib.errors import InputError

if sys.platform == "win32":
    _TerminalError = OSError
else:
    from termios import error as _TerminalError

__all__ = ["LinkError", "Port"]

_STANDARD_BAUD = 38_400
_RATE_ERRORS = (OSError, ValueError, NotImplementedError, _TerminalError)
# On Linux and on macOS.
_PSEUDO_TERMINAL = re.compile(r"/dev/(pts/|ttys)\d+")


class LinkError(OSError):
    """The board does not answer, or went away. The message gives the likely cause."""


class Port:
    """``name`` is a device, or a URL of pyserial's such as ``socket://127.0.0.1:5000``.

    All settings are made before the first byte. pyserial sets the whole port up again for any
    change, even of a time-out, and on Windows that loses the bytes that are on their way.
    """

    def __init__(self, name: str, baud: int) -> None:
        self.name = name
        self._writer: threading.Thread | None = None
        try:
            self._serial = serial.serial_for_url(name, _STANDARD_BAUD, timeout=0.02, exclusive=True)
        except (OSError, ValueError, _TerminalError) as error:
            raise InputError(f"port {name}: {_why_not_open(name, error)}") from None
        try:
            self._set_rate(baud)
        except _RATE_ERRORS:
            # A pseudo-terminal carries bytes at any rate, but on macOS it refuses the high ones.
            if not _PSEUDO_TERMINAL.fullmatch(os.path.realpath(name)):
                self.close()
                raise InputError(
                    f"port {name}: cannot run at {baud:,} baud; lower [input] baud and build again"
                ) from None

    def _set_rate(self, baud: int) -> None:
        try:
            self._serial.baudrate = baud
        except _TerminalError:
            if sys.platform == "win32":
                raise
            # For a rate that is not a standard one, pyserial 3.5 first sets a placeholder, which
            # glibc 2.42 refuses. This is the step that would have come next.
            self._serial._set_special_baudrate(baud)  # type: ignore[attr-defined]

    def close(self) -> None:
        if self._writer and self._writer.is_alive():
            # Closing would otherwise wait for the bytes that the port does not take.
            with suppress(OSError, _TerminalError):
                if isinstance(self._serial, serial.Serial):
                    self._serial.cancel_write()
                    self._writer.join(0.1)
                self._serial.reset_output_buffer()
        self._serial.close()

    def write(self, data: bytes, deadline: float) -> None:
        """Hand ``data`` to the port before ``time.monotonic()`` passes the deadline."""
        errors: list[Exception] = []

        def work() -> None:
            try:
                self._serial.write(data)
            except Exception as error:
                errors.append(error)

        # The thread gives each write its own time-out without a change of the port's settings.
        self._finish_writing(deadline)
        self._writer = threading.Thread(target=work, daemon=True)
        self._writer.start()
        self._finish_writing(deadline)
        if errors:
            raise self._lost(errors[0])

    def _finish_writing(self, deadline: float) -> None:
        if self._writer:
            self._writer.join(max(deadline - time.monotonic(), 0.05))
            if self._writer.is_alive():
                raise LinkError(
                    f"port {self.name} takes no more data; check that it is the board's"
                )

    def read(self, count: int, deadline: float) -> bytes:
        """``count`` bytes, or fewer if ``time.monotonic()`` passes the deadline."""
        data = b""
        try:
            while len(data) < count and time.monotonic() < deadline:
                data += self._serial.read(count - len(data))
        except OSError as error:
            raise self._lost(error) from None
        return data

    def _lost(self, error: Exception) -> LinkError:
        return LinkError(
            f"port {self.name} went away ({error}): the board was unplugged or reprogrammed, or "
            "another program reads the port"
        )


def _why_not_open(name: str, error: Exception) -> str:
    code = getattr(error, "errno", None)
    if "://" in name:
        return f"cannot be reached ({error}); start `ledscan sim --serve`, and use what it prints"
    if code == errno.ENOENT or "FileNotFoundError" in str(error):
        found = ", ".join(sorted(port.device for port in list_ports.comports())) or "none"
        return f"does not exist; plug the board in, or choose from the ports here: {found}"
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return "is busy; close the program that has it open, such as a terminal or another sender"
    if code == errno.EACCES:
        return "may not be opened by you; on Linux, join the group that owns it, often dialout"
    return f"is no serial port ({error}); give the board's"
