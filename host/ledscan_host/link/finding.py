"""Finds the serial port of a board from the system's list. No port is opened to try it."""

import re
from typing import NamedTuple

from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from ledscan.lib.errors import InputError
from ledscan_boards.catalog.bridge import FT231X, FT2232H
from ledscan_boards.fpga.balls import resource_balls
from ledscan_boards.system import Design

__all__ = ["find_port"]


class _Usb(NamedTuple):
    """``interface`` is the UART's, on a bridge whose other port loads the FPGA."""

    vendor: int
    product: int
    interface: int | None


_BRIDGES = {FT2232H: _Usb(0x0403, 0x6010, 1), FT231X: _Usb(0x0403, 0x6015, None)}


def find_port(design: Design) -> str:
    """The port of the board's own bridge, if exactly one such bridge is plugged in."""
    board, ports = design.board, sorted(list_ports.comports(), key=lambda port: port.device)

    def refuse(problem: str) -> InputError:
        names = ", ".join(port.device for port in ports) or "none"
        return InputError(f"{problem}; give --port. The serial ports here are: {names}")

    if design.plan.description.input.kind == "spi":
        raise InputError("this design takes frames over SPI; give --port, such as /dev/spidev0.0")
    if board.bridge is None or board.bridge not in _BRIDGES:
        raise refuse(f"the {board.name} has no known USB serial bridge")
    own = resource_balls(board.new_platform()).get("uart_rx")
    if not own or not any(a.signal == "uart_rx" and a.ball == own.name for a in design.assignments):
        raise refuse(f"uart_rx is not on the {board.name}'s own bridge")

    usb, name = _BRIDGES[board.bridge], f"{board.bridge.name}, the {board.name}'s bridge"
    found = [port for port in ports if (port.vid, port.pid) == (usb.vendor, usb.product)]
    if usb.interface is not None:
        if any(_interface(port) is None for port in found):
            raise refuse(f"the system does not say which is the second port of the {name}")
        found = [port for port in found if _interface(port) == usb.interface]
    if not found:
        raise refuse(f"no port belongs to an {name}, so the board seems not to be plugged in")
    if len(found) > 1:
        raise refuse(f"{' and '.join(port.device for port in found)} each belong to an {name}")
    return found[0].device


def _interface(port: ListPortInfo) -> int | None:
    """Which of its bridge's two ports this is, counted from 0."""
    clues = (
        # Linux, as in 1-2:1.1.
        (r".*:\w+\.([01])", port.location),
        # macOS ends the name with a digit, or with a letter under FTDI's driver.
        (r"/dev/\w+\.usbserial-.+([01AB])", port.device),
        # FTDI's driver for Windows adds a letter to the serial number.
        (r".*([AB])", port.serial_number if port.device.startswith("COM") else None),
    )
    for pattern, text in clues:
        if match := re.fullmatch(pattern, text or ""):
            return int(match[1] in "1B")
    return None
