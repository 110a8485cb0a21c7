"""Builds and decodes Ethernet frames: ARP, IPv4, ping, IGMP and UDP.

A frame here starts with its destination and has no FCS, which is the PHY's to add and check.
"""

import struct
from dataclasses import dataclass
from ipaddress import IPv4Address
from typing import NamedTuple

__all__ = [
    "ARP",
    "BROADCAST",
    "ICMP",
    "IGMP",
    "IPV4",
    "UDP",
    "Datagram",
    "Node",
    "Packet",
    "arp_request",
    "checksum",
    "ethernet",
    "group",
    "igmp_query",
    "ipv4",
    "ping",
    "read_datagram",
    "read_packet",
    "udp",
]

IPV4, ARP = 0x0800, 0x0806
ICMP, IGMP, UDP = 1, 2, 17
MORE_FRAGMENTS = 0x2000
_MTU, _IP_HEADER = 1500, struct.Struct(">BBHHHBBH4s4s")


@dataclass(frozen=True)
class Node:
    """The two addresses of a host or a group."""

    mac: bytes
    ip: IPv4Address


BROADCAST = Node(b"\xff" * 6, IPv4Address("255.255.255.255"))


def group(address: str) -> Node:
    ip = IPv4Address(address)
    return Node(b"\x01\0\x5e" + (int(ip) & 0x7F_FFFF).to_bytes(3), ip)


def checksum(data: bytes) -> int:
    """The Internet checksum. It is 0 for data that holds its own."""
    # 2**16 is 1 modulo 0xFFFF, so the words' sum and the whole number leave the same remainder.
    number = int.from_bytes(data + bytes(len(data) % 2))
    return -number % 0xFFFF if number else 0xFFFF


def _with_checksum(data: bytes, at: int) -> bytes:
    return data[:at] + checksum(data).to_bytes(2) + data[at + 2 :]


def ethernet(source: Node, target: Node, kind: int, content: bytes) -> bytes:
    """Padded to the shortest length."""
    return (target.mac + source.mac + kind.to_bytes(2) + content).ljust(60, b"\0")


def arp_request(source: Node, wanted: IPv4Address) -> bytes:
    head = struct.pack(">HHBBH", 1, IPV4, 6, 4, 1)
    content = head + source.mac + source.ip.packed + bytes(6) + wanted.packed
    return ethernet(source, BROADCAST, ARP, content)


def ipv4(
    source: Node,
    target: Node,
    protocol: int,
    content: bytes,
    *,
    options: bytes = b"",
    fragment: int = 0,
    length: int | None = None,
) -> bytes:
    """``fragment`` is the header's word of flags and offset, and ``length`` can be made to lie."""
    size = _IP_HEADER.size + len(options)
    total = size + len(content) if length is None else length
    fields = 0x40 | size // 4, 0, total, 0x1234, fragment, 64, protocol, 0
    header = _IP_HEADER.pack(*fields, source.ip.packed, target.ip.packed) + options
    return ethernet(source, target, IPV4, _with_checksum(header, 10) + content)


def ping(source: Node, target: Node, data: bytes, number: int = 1) -> bytes:
    request = struct.pack(">BBHHH", 8, 0, 0, 0x4C53, number) + data
    return ipv4(source, target, ICMP, _with_checksum(request, 2))


def igmp_query(source: Node, about: Node | None = None, *, router_alert: bool = True) -> bytes:
    """Asks who is in one group, or in any."""
    query = b"\x11\x64\0\0" + (about.ip.packed if about else bytes(4))
    options = b"\x94\x04\0\0" if router_alert else b""
    target = about or group("224.0.0.1")
    return ipv4(source, target, IGMP, _with_checksum(query, 2), options=options)


def _pseudo_header(source: Node, target: Node, length: int) -> bytes:
    return source.ip.packed + target.ip.packed + struct.pack(">HH", UDP, length)


def udp(source: Node, target: Node, from_port: int, to_port: int, data: bytes) -> bytes:
    """Of a datagram that is too long for one frame, this is the first fragment."""
    length = 8 + len(data)
    head = struct.pack(">HHH", from_port, to_port, length)
    check = checksum(_pseudo_header(source, target, length) + head + data) or 0xFFFF
    content, room = head + check.to_bytes(2) + data, _MTU - _IP_HEADER.size
    fragment = MORE_FRAGMENTS if length > room else 0
    return ipv4(source, target, UDP, content[:room], fragment=fragment)


class Packet(NamedTuple):
    source: Node
    target: Node
    protocol: int
    hops: int
    options: bytes
    content: bytes


class Datagram(NamedTuple):
    source: Node
    target: Node
    from_port: int
    to_port: int
    data: bytes


def read_packet(frame: bytes) -> Packet | None:
    """The IP packet in a frame, if it has one. Raises ``ValueError`` if that is malformed."""
    if int.from_bytes(frame[12:14]) != IPV4:
        return None
    first, _, total, _, _, hops, protocol, _, source, target = _IP_HEADER.unpack_from(frame, 14)
    size, packet = 4 * (first & 0xF), frame[14 : 14 + total]
    if first >> 4 != 4 or len(packet) != total or checksum(packet[:size]):
        raise ValueError(f"a wrong IP header in {frame.hex()}")
    if protocol in (ICMP, IGMP) and checksum(packet[size:]):
        raise ValueError(f"a wrong checksum in {frame.hex()}")
    ends = Node(frame[6:12], IPv4Address(source)), Node(frame[:6], IPv4Address(target))
    return Packet(*ends, protocol, hops, packet[_IP_HEADER.size : size], packet[size:])


def read_datagram(frame: bytes) -> Datagram | None:
    """The same for a UDP datagram."""
    packet = read_packet(frame)
    if packet is None or packet.protocol != UDP:
        return None
    from_port, to_port, length, check = struct.unpack_from(">HHHH", packet.content)
    covered = _pseudo_header(packet.source, packet.target, length) + packet.content
    if length != len(packet.content) or (check and checksum(covered)):
        raise ValueError(f"a wrong UDP header in {frame.hex()}")
    return Datagram(packet.source, packet.target, from_port, to_port, packet.content[8:])
