"""Record the datagrams between a release's commands and its simulated Ethernet cards.

A conversation is a list of lines: ``"> HEX"`` went to the card, and ``"< HEX"`` came from it. Of a
packet of pixels, only the header is kept. What was repeated for want of an answer is there once.
"""

import contextlib
import json
import select
import socket
import struct
import threading

from released import observe

LOOPBACK = "127.0.0.1"
HEADER_BYTES, COMMAND_ID = 10, 0x4C
PATIENCE_S = 300
COUNTERS, COUNTERS_AT = struct.Struct(">15I"), 34  # the last, `rate_limit`, is left out

# What the release's own host never sends. {first} and {beyond} are offsets at the picture's ends.
PROBES = {
    "an unknown code": "4000004c 00000000 0002 7f00",
    "the code for the EEPROM": "4000004c 00000000 0002 ec00",
    "the current gain": "4000004c 00000000 0002 1070",
    "a command without an argument": "4000004c 00000000 0001 01",
    "a command with a longer argument": "4000004c 00000000 0003 010000",
    "DDP's query for the status": "420000fb 00000000 0000",
    "DDP's query for the configuration": "420000fa 00000000 0000",
    "another version of DDP": "80000b01 {first} 0003 010203",
    "an unknown ID": "40000b02 {first} 0003 010203",
    "pixels for the ID 255": "40000bff {first} 0003 010203",
    "pixels with a sequence number and no type": "40070001 {first} 0003 010203",
    "pixels beyond the picture": "40000b01 {beyond} 0003 010203",
    "fewer pixels than the header says": "40000b01 {first} 0006 010203",
    "half a header": "40000b01 00",
}


def record_card(release, case, folder):
    name, *faults = case.split()
    description = release.inputs / name
    with observe.served(description, *faults) as address:
        ports = [int(host.split(":")[1]) for host in address["host"].split(",")]
        result = {"serve": sorted(observe.key_paths(address)), "commands": {}}
        for line in release.cases["cards"][case]:
            with contextlib.ExitStack() as stack:
                taps = [stack.enter_context(_Tap(port)) for port in ports]
                hosts = ",".join(tap.host for tap in taps)
                arguments = observe.card_command(line, description, hosts, folder)
                status, out = observe.run(*arguments, "--timeout", PATIENCE_S, "--json")
            result["commands"][line] = {
                "exit": status,
                "facts": json.loads(out),
                "conversations": [list(dict.fromkeys(tap.lines)) for tap in taps],
            }
        if len(ports) == 1 and not faults:
            result["probes"] = _probe(ports[0], observe.card_channels(description)[0])
    return result


class _Tap:
    """Passes datagrams to and from a port of 127.0.0.1, within a ``with`` block."""

    def __init__(self, port):
        self.lines = []
        self._near, self._far = (socket.socket(type=socket.SOCK_DGRAM) for _ in range(2))
        self._near.bind((LOOPBACK, 0))
        self._far.connect((LOOPBACK, port))
        self.host = f"{LOOPBACK}:{self._near.getsockname()[1]}"
        self._done, self._thread = threading.Event(), threading.Thread(target=self._pass_on)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *error):
        self._done.set()
        self._thread.join()
        self._near.close()
        self._far.close()

    def _pass_on(self):
        while True:
            done = self._done.is_set()
            ready = select.select([self._near, self._far], [], [], 0.2)[0]
            if done and not ready:
                return
            if self._near in ready:
                datagram, sender = self._near.recvfrom(1 << 16)
                self._far.send(datagram)
                kept = datagram if datagram[3] == COMMAND_ID else datagram[:HEADER_BYTES]
                self.lines.append(f"> {kept.hex()}")
            if self._far in ready:
                datagram = self._far.recv(1 << 16)
                self._near.sendto(datagram, sender)
                self.lines.append(f"< {datagram.hex()}")


def _probe(port, channels):
    """For each probe, the card's answers, and whether one of its drop counters rose."""
    result = {}
    with socket.socket(type=socket.SOCK_DGRAM) as end:
        end.connect((LOOPBACK, port))
        end.settimeout(PATIENCE_S)
        before, _ = _counters(end, 1)
        for tag, (name, text) in enumerate(PROBES.items(), 2):
            offsets = {"first": f"{channels.start:08x}", "beyond": f"{channels.stop:08x}"}
            request = bytes.fromhex(text.format(**offsets))
            end.send(request)
            after, replies = _counters(end, tag)
            result[name] = {"sent": request.hex(), "dropped": after != before, "replies": replies}
            before = after
    return result


def _counters(end, tag):
    """The drop counters, and the datagrams that came before them."""
    end.send(bytes.fromhex(f"4000004c 00000000 0002 01{tag:02x}"))
    earlier = []
    for _ in range(100):
        datagram = end.recv(1 << 16)
        if datagram[HEADER_BYTES : HEADER_BYTES + 2] == bytes([1, tag]):
            return COUNTERS.unpack_from(datagram, COUNTERS_AT), earlier
        earlier.append(datagram.hex())
    raise RuntimeError("the card does not report its status")
