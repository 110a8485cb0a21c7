"""A computer at the other end of the card's cable."""

from ledscan.inputs.ethernet.plan import EthernetPlan

from . import frames, lighting
from .frames import Node
from .phy import Phy

__all__ = ["Computer"]

_MAC, _OWN_PORT = b"\x02host\x01", 50_000


class Computer:
    """Has an address that the card listens to, and knows the card's without asking.

    Attributes
    ----------
    node, card
        The addresses of both.
    """

    def __init__(self, plan: EthernetPlan, phy: Phy) -> None:
        self.phy, self._plan = phy, plan
        self.card = Node(plan.mac, plan.ip)
        network = plan.senders[0] if plan.senders else plan.network
        self.node = Node(_MAC, next((ip for ip in network.hosts() if ip != plan.ip), plan.ip + 1))

    def send(
        self, protocol: str, data: bytes, *, to: Node | None = None, from_port: int = _OWN_PORT
    ) -> None:
        """Queue a datagram for the port of ``"ddp"``, ``"sacn"`` or ``"artnet"``."""
        port = lighting.PORTS[protocol]
        self.phy.send(frames.udp(self.node, to or self.card, from_port, port, data))

    def send_frame(self, pixels: bytes) -> None:
        """Queue a whole picture by DDP, at wire speed."""
        for packet in lighting.ddp_frame(pixels, self._plan.first_offset):
            self.send("ddp", packet)
