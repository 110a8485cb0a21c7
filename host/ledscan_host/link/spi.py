"""An SPI device of Linux, such as a Raspberry Pi's ``/dev/spidev0.0``.

The kernel takes at most ``spidev.bufsiz`` bytes in a call, and a frame must be one period of chip
select. A longer frame therefore goes in pieces, each but the last with ``cs_change`` set, which on
a message's last transfer keeps the device selected. py-spidev has no way to ask for that.
"""

import ctypes
import errno
import os
import struct
import sys
from contextlib import suppress
from pathlib import Path

from ledscan.lib.errors import InputError

from .port import LinkError

if sys.platform != "win32":
    import fcntl

__all__ = ["SpiPort", "is_spi_device"]

# From linux/spi/spidev.h: SPI_IOC_WR_MODE, SPI_IOC_MESSAGE(1) and struct spi_ioc_transfer, whose
# fields here are tx_buf, len, speed_hz, bits_per_word and cs_change.
_WRITE_MODE, _MESSAGE = 0x40016B01, 0x40206B00
_TRANSFER = struct.Struct("=Q8xII2xBB4x")
_MODE_0 = bytes(1)
_SMALLEST_PIECE = 16


def is_spi_device(name: str) -> bool:
    return any(Path(path).name.startswith("spidev") for path in (name, os.path.realpath(name)))


class SpiPort:
    """Sends in mode 0, most significant bit first, at ``hz`` or the next slower rate."""

    def __init__(self, name: str, hz: int) -> None:
        if sys.platform == "win32":
            raise InputError(f"port {name}: only Linux has spidev; send from such a computer")
        self.name, self._hz = name, hz
        self._piece = sys.maxsize
        try:
            self._device = os.open(name, os.O_RDWR)
        except OSError as error:
            raise InputError(f"port {name}: {_why_not_open(error)}") from None
        try:
            fcntl.flock(self._device, fcntl.LOCK_EX | fcntl.LOCK_NB)
            fcntl.ioctl(self._device, _WRITE_MODE, _MODE_0)
        except OSError as error:
            self.close()
            raise InputError(f"port {name}: {_why_not_open(error)}") from None
        # A sender that was killed within a frame has left the board selected.
        self._deselect()

    def close(self) -> None:
        if self._device >= 0:
            os.close(self._device)
            self._device = -1

    def write(self, data: bytes) -> None:
        """Send ``data`` in one period of chip select."""
        sent = 0
        try:
            while sent < len(data):
                piece = data[sent : sent + self._piece]
                try:
                    self._transfer(piece, stay_selected=sent + len(piece) < len(data))
                    sent += len(piece)
                except OSError as error:
                    if error.errno != errno.EMSGSIZE or sent or len(piece) <= _SMALLEST_PIECE:
                        raise LinkError(
                            f"port {self.name} refuses a transfer of {len(piece):,} bytes at "
                            f"{self._hz / 1e6:g} MHz ({error.strerror}); check [input] spi_mhz"
                        ) from None
                    # Nothing was sent. The limit may be the controller's, so it is found by trial.
                    self._piece = 1 << (len(piece) - 1).bit_length() - 1
        finally:
            if sent < len(data):
                self._deselect()

    def _deselect(self) -> None:
        with suppress(OSError):
            self._transfer(b"", stay_selected=False)

    def _transfer(self, data: bytes, *, stay_selected: bool) -> None:
        buffer = ctypes.create_string_buffer(data)
        transfer = _TRANSFER.pack(ctypes.addressof(buffer), len(data), self._hz, 8, stay_selected)
        fcntl.ioctl(self._device, _MESSAGE, transfer)


def _why_not_open(error: OSError) -> str:
    if error.errno == errno.ENOENT:
        return "does not exist; turn SPI on, which on a Raspberry Pi is dtparam=spi=on"
    if error.errno in (errno.EBUSY, errno.EAGAIN):
        return "is busy; close the other sender"
    if error.errno == errno.EACCES:
        return "may not be opened by you; join the group that owns it, often spi"
    return f"is no SPI device ({error.strerror}); give one such as /dev/spidev0.0"
