"""The kinds of value for keys that hold a network address. Each normal form is text."""

import re
from ipaddress import IPv4Address, IPv4Network

__all__ = ["HostAddress", "MacAddress", "Netmask", "Network"]


def _network(value: object) -> IPv4Network | None:
    try:
        return IPv4Network(value.strip(), strict=False) if isinstance(value, str) else None
    except ValueError:
        return None


def _address(value: object) -> IPv4Address | None:
    network = _network(value)
    return network.network_address if network and "/" not in str(value) else None


class HostAddress:
    """An IPv4 address that a device on a wire can have."""

    def parse(self, value: object) -> str | None:
        address = _address(value)
        if address is None or address.is_loopback or not 0 < address.packed[0] < 224:
            return None
        return str(address)

    def __str__(self) -> str:
        return 'a free address of your network in quotes, such as "192.168.1.222"'


class Netmask:
    def parse(self, value: object) -> str | None:
        address = _address(value)
        network = _network(f"0.0.0.0/{address}")
        return str(address) if network and network.netmask == address else None

    def __str__(self) -> str:
        return 'a netmask in quotes, such as "255.255.255.0"'


class Network:
    def parse(self, value: object) -> str | None:
        network = _network(value)
        return str(network) if network else None

    def __str__(self) -> str:
        return 'an address such as "192.168.1.10" or a network such as "192.168.1.0/24"'


class MacAddress:
    """The address of one device, and not of a group."""

    def parse(self, value: object) -> str | None:
        text = value.strip().lower().replace("-", ":") if isinstance(value, str) else ""
        sound = re.fullmatch(r"[0-9a-f][02468ace](:[0-9a-f]{2}){5}", text) and text.strip("0:")
        return text if sound else None

    def __str__(self) -> str:
        return (
            'six hexadecimal bytes in quotes, the first of them even, such as "02:00:00:00:00:01"'
        )
