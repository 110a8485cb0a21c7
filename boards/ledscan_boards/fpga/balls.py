"""What an Amaranth platform says about the FPGA's package pins."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from amaranth.build import DiffPairs, Subsignal

__all__ = ["Ball", "connector_ball", "open_drain_balls", "resource_balls"]

_OPEN_DRAIN = {"SG48": ("39", "40", "41"), "UWG30": ("A5", "B5", "C5")}


@dataclass(frozen=True)
class Ball:
    """A package pin that something on the board uses. ``driven`` means that it is an input."""

    name: str
    invert: bool
    driven: bool
    io_type: str | None


def open_drain_balls(platform: Any) -> tuple[str, ...]:
    """The RGB LED drivers of an iCE40 Ultra or UltraPlus."""
    return _OPEN_DRAIN.get(platform.package, ())


def connector_ball(platform: Any, connector: tuple[str, int | str], pin: str) -> str:
    return _resolve(platform, platform.connectors[connector].mapping[pin])


def resource_balls(platform: Any) -> dict[str, Ball]:
    """The balls of the resources, with those of the first of a kind named as in ``uart_rx``."""
    balls = {}
    for (name, number), resource in platform.resources.items():
        for path, ball in _walk(platform, resource, name + (f"#{number}" if number else ""), {}):
            balls[path] = ball
    return balls


def _resolve(platform: Any, name: str) -> str:
    """Follow a connector that is plugged into another."""
    for (connector, number), found in platform.connectors.items():
        head, _, pin = name.partition(":")
        if head == f"{connector}_{number}" and pin in found.mapping:
            return _resolve(platform, found.mapping[pin])
    return name


def _walk(platform: Any, part: Any, path: str, attrs: dict[str, Any]) -> Iterator[tuple[str, Ball]]:
    attrs = attrs | dict(part.attrs)
    io_type = attrs.get("IO_TYPE")
    io_type = io_type if isinstance(io_type, str) else None
    for io in part.ios:
        if isinstance(io, Subsignal):
            yield from _walk(platform, io, f"{path}_{io.name}", attrs)
            continue
        names = [*io.p.names, *io.n.names] if isinstance(io, DiffPairs) else io.names
        for bit, name in enumerate(names):
            ball = Ball(_resolve(platform, name), io.invert, io.dir == "i", io_type)
            yield path + (f".{bit}" if bit else ""), ball
