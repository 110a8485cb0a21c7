"""A serial port, with a likely cause for each way in which it can fail."""

import errno
import time

import serial
from serial.tools import list_ports

from ledscan.lib.errors import InputError

__all__ = ["LinkError", "Port"]


class LinkError(OSError):
    """The board does not answer, or went away. The message gives the likely cause."""


class Port:
    """``name`` is a device, or a URL of pyserial's such as ``socket://127.0.0.1:5000``."""

    def __init__(self, name: str, baud: int) -> None:
        self.name = name
        try:
            self._serial = serial.serial_for_url(name, baud, timeout=0.02, exclusive=True)
        except (OSError, ValueError) as error:
            raise InputError(f"port {name}: {_why_not_open(name, baud, error)}") from None

    def close(self) -> None:
        self._serial.close()

    def write(self, data: bytes, patience_s: float) -> None:
        try:
            if self._serial.write_timeout != patience_s:
                self._serial.write_timeout = patience_s
            self._serial.write(data)
        except serial.SerialTimeoutException:
            raise LinkError(
                f"port {self.name} takes no more data; check that it is the board's"
            ) from None
        except OSError as error:
            raise self._lost(error) from None

    def read(self, count: int, deadline: float) -> bytes:
        """``count`` bytes, or fewer if ``time.monotonic()`` passes the deadline."""
        data = b""
        try:
            while len(data) < count and time.monotonic() < deadline:
                data += self._serial.read(count - len(data))
        except OSError as error:
            raise self._lost(error) from None
        return data

    def _lost(self, error: OSError) -> LinkError:
        return LinkError(
            f"port {self.name} went away ({error}): the board was unplugged or reprogrammed, or "
            "another program reads the port"
        )


def _why_not_open(name: str, baud: int, error: Exception) -> str:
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
    if isinstance(error, ValueError):
        return f"cannot run at {baud:,} baud; lower [input] baud and build again"
    return f"is no serial port ({error}); give the board's"
