"""An Ethernet card that carries a released bitstream, played from its recorded datagrams."""

import socket
import struct
import threading

from released.fake_board import BODY, BRIGHTNESS, DIMMER_FLAG, SELF_TEST, STATUS

# flags, sequence number, data type, ID, offset, length
HEADER = struct.Struct(">BBBBIH")
VERSION_1, PUSH, QUERY, STATUS_FLAGS = 0x40, 0x01, 0x02, 0x45
COMMAND_ID, DISPLAY_IDS = 0x4C, (1, 255)
BODY_AT = HEADER.size + 2
# What fits an Ethernet frame. The card drops fragments.
LONGEST_DATAGRAM = 1472
PATIENCE_S = 60


def datagrams(conversation, direction):
    """Those of a recorded conversation that went to the card, ``>``, or came from it, ``<``."""
    return [bytes.fromhex(line[2:]) for line in conversation if line.startswith(direction)]


def replies_in(conversations):
    """For each command's code, the datagrams with which the card first answered it."""
    replies = {}
    for conversation in conversations:
        samples = []
        for datagram in datagrams(conversation, "<"):
            if datagram[0] == STATUS_FLAGS:
                code = datagram[HEADER.size]
                replies.setdefault(code, [*samples, datagram] if code == SELF_TEST else [datagram])
            else:
                samples.append(datagram)
    return replies


def answered_queries(probes):
    """For each of DDP's own queries that the card answered, its datagrams."""
    sent = {bytes.fromhex(probe["sent"]): probe["replies"] for probe in probes.values()}
    return {
        request: [bytes.fromhex(reply) for reply in replies]
        for request, replies in sent.items()
        if replies and request[0] & QUERY
    }


def with_checksum(replies, checksum):
    """The status of another card, whose description has this checksum, and which has no dimmer."""
    [status] = replies[STATUS]
    body = BODY.pack(1, 0, 255, 0, int(checksum, 16), 0, 0)
    return {STATUS: [status[:BODY_AT] + body + status[BODY_AT + BODY.size :]]}


class FakeCard:
    """Listens on a UDP port of 127.0.0.1, within a ``with`` block.

    ``replies`` is what ``replies_in`` gives, and ``channels`` is the range of the picture's DDP
    offsets. The card takes DDP's pixels and pushes, and the commands and ``queries`` whose answers
    were recorded. It puts every other datagram in ``refused``, and the ``with`` block then fails.
    ``frames`` has the pictures that it showed.
    """

    def __init__(self, replies, channels=range(0), queries=()):
        self.frames, self.commands, self.refused = [], [], []
        self._replies, self._channels, self._queries = replies, channels, dict(queries)
        self._picture, self._changed, self._waits_for_push = bytearray(len(channels)), False, False
        self._brightness = None

    def __enter__(self):
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.settimeout(PATIENCE_S)
        self.host = f"127.0.0.1:{self._socket.getsockname()[1]}"
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *error):
        # A datagram from the card itself ends the thread, after all that came before it.
        self._socket.sendto(b"", self._socket.getsockname())
        self._thread.join(PATIENCE_S)
        self._socket.close()
        refused = [datagram[:24].hex(" ") for datagram in self.refused]
        assert not refused, f"the released card does not understand {refused}"

    def _serve(self):
        while True:
            datagram, sender = self._socket.recvfrom(1 << 16)
            if sender == self._socket.getsockname():
                return
            for reply in self.take(datagram):
                self._socket.sendto(reply, sender)

    def take(self, datagram):
        """Act on a datagram, and return the answers."""
        if datagram in self._queries:
            return self._queries[datagram]
        if HEADER.size <= len(datagram) <= LONGEST_DATAGRAM:
            flags, _, _, target, offset, length = HEADER.unpack_from(datagram)
            data = datagram[HEADER.size :]
            if flags & ~PUSH == VERSION_1 and length == len(data):
                if target == COMMAND_ID and length == 2 and data[0] in self._replies:
                    return self._answer(*data)
                start = offset - self._channels.start
                fits = 0 <= start <= len(self._picture) - length
                if target in DISPLAY_IDS and (fits if data else flags & PUSH):
                    self._take_pixels(start, data, push=bool(flags & PUSH))
                    return []
        self.refused.append(datagram)
        return []

    def _take_pixels(self, start, data, *, push):
        if data:
            self._picture[start : start + len(data)] = data
            self._changed = True
        self._waits_for_push |= push
        is_last = start + len(data) == len(self._picture)
        if self._changed and (push if self._waits_for_push else is_last):
            self.frames.append(bytes(self._picture))
            self._changed = False

    def _answer(self, code, argument):
        self.commands.append((code, argument))
        if code == BRIGHTNESS:
            self._brightness = argument
        *samples, status = self._replies[code]
        version, flags, brightness, errors, checksum, _, dropped = BODY.unpack_from(status, BODY_AT)
        if flags & DIMMER_FLAG and self._brightness is not None:
            brightness = self._brightness
        body = BODY.pack(version, flags, brightness, errors, checksum, len(self.frames), dropped)
        status = status[:BODY_AT] + body + status[BODY_AT + BODY.size :]
        at = HEADER.size + 1
        return [reply[:at] + bytes([argument]) + reply[at + 1 :] for reply in [*samples, status]]
