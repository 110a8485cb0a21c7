"""ledscan's own commands on the DDP port, for the gateware and the host. See docs/ethernet.md.

Reference: 3waylabs, "Distributed Display Protocol", for the header and its flags.
"""

import enum
import struct

from ..protocol import STATUS

__all__ = [
    "ARTNET_PORT",
    "COMMAND_ID",
    "DDP_DATA_BYTES",
    "DDP_HEADER",
    "DDP_PORT",
    "NETWORK_STATUS",
    "SACN_PORT",
    "SAMPLE_BYTES",
    "STATUS_BYTES",
    "DdpFlag",
    "Drop",
    "Link",
]

DDP_PORT, SACN_PORT, ARTNET_PORT = 4048, 5568, 6454

# flags, sequence, data type, ID, offset, length
DDP_HEADER = struct.Struct(">BBBBIH")
# What senders put in a full packet.
DDP_DATA_BYTES = 1440
# One of the IDs that DDP leaves to a device's maker.
COMMAND_ID = 76
# The most samples of a self-test in one reply.
SAMPLE_BYTES = 256


class DdpFlag(enum.IntFlag):
    PUSH = 0x01
    QUERY = 0x02
    REPLY = 0x04
    STORAGE = 0x08
    TIMECODE = 0x10
    VERSION_1 = 0x40


class Link(enum.IntEnum):
    DOWN = 0
    MBIT_10 = 1
    MBIT_100 = 2
    GIGABIT = 3


class Drop(enum.IntEnum):
    """Why a packet had no effect. The value is the place of its counter in a status reply."""

    FRAME_CHECK = 0
    FRAME_SIZE = 1
    OVERFLOW = 2
    ADDRESS = 3
    VLAN = 4
    IP_OPTIONS = 5
    FRAGMENT = 6
    CHECKSUM = 7
    LENGTH = 8
    UNSUPPORTED = 9
    SENDER = 10
    OUTSIDE = 11
    PRIORITY = 12
    SEQUENCE = 13
    PREVIEW = 14
    RATE_LIMIT = 15


# After the serial protocol's status: the link, the number of causes, how often the link was lost,
# and a counter for each cause.
NETWORK_STATUS = struct.Struct(f">BBI{len(Drop)}I")
# The data of a status reply, which starts with the command's code and argument.
STATUS_BYTES = 2 + STATUS.size + NETWORK_STATUS.size
