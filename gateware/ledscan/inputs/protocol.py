"""The serial protocol's constants, for the gateware and the host. See docs/protocol.md."""

import enum
import json
import struct
import zlib
from typing import TYPE_CHECKING

from ..chips.latched.outputs import read_dot_correction

if TYPE_CHECKING:
    from ..description.layout import Layout
    from ..load import Description
    from ..pixels.curves import ColorPlan

__all__ = ["STATUS", "Request", "StatusFlag", "fingerprint"]

VERSION = 1
ADALIGHT, ADALIGHT_SALT = b"Ada", 0x55
TPM2_START, TPM2_DATA, TPM2_COMMAND, TPM2_REPLY, TPM2_END = 0xC9, 0xDA, 0xC0, 0xAA, 0x36

# version, flags, brightness, error pins, fingerprint, frames shown, frames dropped
STATUS = struct.Struct(">BBBBIII")
BODY_BYTES = STATUS.size
REPLY_HEAD = bytes([TPM2_START, TPM2_REPLY, 0, 2 + BODY_BYTES])
# In a reply, in place of the request's code: the body is part of a test's samples.
SAMPLES = 0


class Request(enum.IntEnum):
    STATUS = 1
    BRIGHTNESS = 2
    SELF_TEST = 3
    # Far from the others, so that no single wrong bit spends one of the EEPROM's 50 writes.
    WRITE_EEPROM = 0xEC


class StatusFlag(enum.IntFlag):
    READS_BACK = 1
    CHAIN_OK = 2
    DIMMER = 4


def fingerprint(description: "Description", layout: "Layout", color: "ColorPlan") -> int:
    """A checksum of all that the description says, short of the board and the names of files.

    Keys at their defaults are left out, so that a release which adds a key keeps the checksum.
    """
    tables = {
        table: description.changed(table)
        for table in ("panel", "rows", "timing", "color", "input", "chip")
    }
    tables["panel"]["leds"] = layout.mono
    tables["color"]["calibration"] = None if color.gains is None else color.gains.tolist()
    if isinstance(tables["chip"].get("dot_correction"), str):
        tables["chip"]["dot_correction"] = read_dot_correction(description, layout, 127).tolist()
    crc = zlib.crc32(json.dumps(tables, sort_keys=True).encode())
    return zlib.crc32((4 * layout.pixel + layout.color).astype("<i4").tobytes(), crc)
