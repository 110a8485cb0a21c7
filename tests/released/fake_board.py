"""A board that carries a released bitstream, played from its recorded replies."""

import socket
import struct
import threading

STATUS, BRIGHTNESS, SELF_TEST, CURRENT_GAIN, WRITE_EEPROM = 0x01, 0x02, 0x03, 0x10, 0xEC
COMMAND_HEAD, REPLY_HEAD = b"\xc9\xc0\x00\x02", b"\xc9\xaa\x00\x12"
TPM2_HEAD, ADALIGHT_HEAD, END = b"\xc9\xda", b"Ada", b"\x36"
REPLY_BYTES = 23
# version, flags, brightness, error pins, checksum, frames shown, frames dropped
BODY = struct.Struct(">BBBBIII")
DIMMER_FLAG = 4
PATIENCE_S = 60


def command(code, argument):
    return COMMAND_HEAD + bytes([code, argument]) + END


def plain_replies(checksum):
    """The replies of a board that has no self-test and has shown no frame."""
    body = BODY.pack(1, 0, 255, 0, int(checksum, 16), 0, 0)
    return {"01": [(REPLY_HEAD + bytes([STATUS, 0]) + body + END).hex()]}


class FakeBoard:
    """Serves one connection on 127.0.0.1, within a ``with`` block.

    ``replies`` maps a command's code to the packets that answer it, both in hexadecimal. Without
    any, the board never answers. It takes Adalight frames, TPM2 frames and TPM2 commands, and
    puts all other bytes in ``stray``. Like the gateware, it answers an unknown code with its
    status.
    """

    def __init__(self, replies, *, pixels=0, frame_bytes=0):
        self.frames, self.commands, self.stray = [], [], b""
        self._replies = {
            int(code, 16): [bytes.fromhex(packet) for packet in packets]
            for code, packets in replies.items()
        }
        self._pixels, self._frame_bytes = pixels, frame_bytes
        self._brightness = None
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(PATIENCE_S)
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self.url = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *error):
        # This ends the thread's wait if the host never came.
        socket.create_connection(self._listener.getsockname()).close()
        self._thread.join(PATIENCE_S)
        self._listener.close()

    def _serve(self):
        connection, _ = self._listener.accept()
        connection.settimeout(PATIENCE_S)
        with connection, connection.makefile("rb") as line:
            window = b""
            while byte := line.read(1):
                window += byte
                if window.endswith(COMMAND_HEAD):
                    head, rest = COMMAND_HEAD, self._take_command(line, connection)
                elif window.endswith(TPM2_HEAD):
                    head, rest = TPM2_HEAD, self._take_tpm2(line)
                elif window.endswith(ADALIGHT_HEAD):
                    head, rest = ADALIGHT_HEAD, self._take_adalight(line)
                else:
                    continue
                self.stray += window.removesuffix(head) + rest
                window = b""
            self.stray += window

    # Each of the next three reads the rest of a packet, and returns it if it is not understood.

    def _take_command(self, line, connection):
        rest = line.read(3)
        if rest[2:] != END:
            return rest
        code, argument = rest[:2]
        self.commands.append((code, argument))
        if code == BRIGHTNESS:
            self._brightness = argument
        elif self._replies:
            connection.sendall(self._answer(code, argument))
        return b""

    def _take_tpm2(self, line):
        size = line.read(2)
        if int.from_bytes(size, "big") != self._frame_bytes:
            return size
        rest = line.read(self._frame_bytes + 1)
        if rest[self._frame_bytes :] != END:
            return rest
        self.frames.append(rest[:-1])
        return b""

    def _take_adalight(self, line):
        head = line.read(3)
        if len(head) < 3 or head[0] ^ head[1] ^ 0x55 != head[2]:
            return head
        if int.from_bytes(head[:2], "big") < self._pixels - 1:
            return head
        frame = line.read(self._frame_bytes)
        if len(frame) < self._frame_bytes:
            return frame
        self.frames.append(frame)
        return b""

    def _answer(self, code, argument):
        *samples, status = self._replies.get(code, self._replies[STATUS])
        version, flags, brightness, errors, checksum, shown, dropped = BODY.unpack(status[6:-1])
        if flags & DIMMER_FLAG and self._brightness is not None:
            brightness = self._brightness
        shown += len(self.frames)
        body = BODY.pack(version, flags, brightness, errors, checksum, shown, dropped)
        packets = [packet[:5] + bytes([argument]) + packet[6:] for packet in samples]
        return b"".join([*packets, REPLY_HEAD, bytes([code, argument]), body, END])
