"""What an Amaranth platform says about the FPGA's package pins."""

from collections.abc import Iterator
from dataclasses import dataclass

from amaranth.build import DiffPairs, Platform, Subsignal

from .devices import find_device

__all__ = ["Ball", "connector_ball", "open_drain_balls", "resource_balls"]


@dataclass(frozen=True)
class Ball:
    """A package pin that ``resource`` on the board uses. ``driven`` means that it is an input."""

    name: str
    resource: str
    invert: bool
    driven: bool
    io_type: str | None


def open_drain_balls(platform: Platform) -> tuple[str, ...]:
    """The balls that cannot drive high, such as the RGB LED drivers of an iCE40 UltraPlus."""
    device = find_device(platform.device)
    return device.family.open_drain_balls(platform.package) if device else ()


def connector_ball(platform: Platform, connector: tuple[str, int | str], pin: str) -> str:
    return _resolve(platform, platform.connectors[connector].mapping[pin])


def resource_balls(platform: Platform) -> dict[str, Ball]:
    """The balls of the resources, with those of the first of a kind named as in ``uart_rx``."""
    balls: dict[str, Ball] = {}
    for (name, number), resource in platform.resources.items():
        path = name + (f"#{number}" if number else "")
        balls |= dict(_walk(platform, name, resource, path, {}))
    return balls


def _resolve(platform: Platform, name: str) -> str:
    """Follow a connector that is plugged into another."""
    for (connector, number), found in platform.connectors.items():
        head, _, pin = name.partition(":")
        if head == f"{connector}_{number}" and pin in found.mapping:
            return _resolve(platform, found.mapping[pin])
    return name


def _walk(
    platform: Platform, resource: str, part: Subsignal, path: str, attrs: dict[str, object]
) -> Iterator[tuple[str, Ball]]:
    attrs = attrs | dict(part.attrs)
    io_type = attrs.get("IO_TYPE")
    io_type = io_type if isinstance(io_type, str) else None
    for io in part.ios:
        if isinstance(io, Subsignal):
            yield from _walk(platform, resource, io, f"{path}_{io.name}", attrs)
            continue
        names = [*io.p.names, *io.n.names] if isinstance(io, DiffPairs) else io.names
        for bit, name in enumerate(names):
            ball = Ball(_resolve(platform, name), resource, io.invert, io.dir == "i", io_type)
            yield path + (f".{bit}" if bit else ""), ball
