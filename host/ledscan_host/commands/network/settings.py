"""What ``plan`` says about the network: the bandwidth, and what to type into other programs."""

import math
from typing import TypedDict

from ledscan.inputs.ethernet.plan import EthernetPlan
from ledscan.inputs.ethernet.protocol import DDP_DATA_BYTES, DDP_PORT
from ledscan.plan import Plan
from ledscan.wall import Card, split_wall

from ...output import table, wrapped

__all__ = ["network_facts", "network_lines"]

_GIGABIT, _FPP_PACING_MBIT = 1000, 90
# A sender's frames are not evenly spaced, so its pacing needs some room.
_PACING_ROOM = 1.2
_LAST_ARTNET_UNIVERSE = 32_767


class _CardFacts(TypedDict):
    card: int
    x: int
    y: int
    ip: str
    mac: str
    first_channel: int
    first_universe: int
    last_universe: int


def network_facts(plan: Plan) -> dict[str, object] | None:
    """The programs' settings are those that all cards of a wall share."""
    if not (network := plan.input.ethernet):
        return None
    description, cards = plan.description, split_wall(plan)
    width, height = description.picture_size
    mbit = _mbit(plan, network)
    return {
        "width": width,
        "height": height,
        "channels": network.frame_bytes,
        "universes": network.universes,
        "universe_channels": network.universe_channels,
        "sync_universe": network.sync_universe,
        "card_mbit_s": mbit,
        "total_mbit_s": {name: len(cards) * each for name, each in mbit.items()},
        "cards": [_card_facts(card) for card in cards],
        "xlights": {
            "protocol": "DDP",
            "channels_per_packet": DDP_DATA_BYTES,
            "keep_channel_numbers": bool(network.first_offset),
            "strings": description.panel.height,
            "nodes_per_string": description.panel.width,
        },
        "fpp": {"type": _fpp_type(network), "min_pacing_mbit_s": _pacing(mbit["ddp"])},
        "ledfx": {
            "type": "e131" if network.first_offset else "ddp",
            "pixel_count": description.panel.pixels,
            "rows": description.panel.height,
        },
    }


def network_lines(plan: Plan) -> list[str]:
    if not (network := plan.input.ethernet):
        return []
    description, cards = plan.description, [_card_facts(card) for card in split_wall(plan)]
    rate, mbit = description.timing.frame_rate_hz, _mbit(plan, network)
    lines, wall = [], len(cards) > 1
    if wall:
        (width, height), shape = description.picture_size, description.wall
        lines.append(
            f"That is each card of a wall of {shape.across} x {shape.down}, with {width}x{height} "
            "pixels in all:"
        )
        rows = [("Card", "At x, y", "Address", "First channel", "Universes")]
        rows += [
            (str(c["card"]), f"{c['x']}, {c['y']}", c["ip"], str(c["first_channel"]), _span(c))
            for c in cards
        ]
        lines += table(rows)
    total = {name: len(cards) * each for name, each in mbit.items()}
    lines.append(
        f"At {rate:g} frames/s the {'wall' if wall else 'card'} needs {total['ddp']:,.1f} Mbit/s "
        f"by DDP, {total['artnet']:,.1f} by Art-Net or {total['sacn']:,.1f} by sACN."
    )
    lines.append(f"To send from another program, enter{' for each card' if wall else ''}:")
    lines += table(wrapped(_settings(plan, network, None if wall else cards[0])))

    if total["ddp"] > _GIGABIT:
        lines.append(
            f"Note: a sender with one gigabit link reaches {rate * _GIGABIT / total['ddp']:.1f} "
            "frames/s; give it a faster link to the switch."
        )
    elif mbit["sacn"] > _GIGABIT:
        lines.append("Note: by sACN that is more than the card's link carries; use DDP.")
    if cards[-1]["last_universe"] > _LAST_ARTNET_UNIVERSE:
        lines.append(
            f"Note: Art-Net has no universes above {_LAST_ARTNET_UNIVERSE}; use DDP or sACN."
        )
    if plan.color.bits != 8:
        lines.append("Note: those settings send 8 bits a color; for them, remove [color] bits.")
    return lines


def _settings(plan: Plan, network: EthernetPlan, card: _CardFacts | None) -> list[tuple[str, str]]:
    """Without a ``card``, for any card of a wall. Numbers are written as they are typed."""
    panel, channels = plan.description.panel, network.frame_bytes
    address = f"address {card['ip']}" if card else "its address"
    channel = f"start channel {card['first_channel']}" if card else "its first channel as the start"
    universe = f"universe {card['first_universe']}" if card else "its first universe"
    keep = f"on, with {channel}" if network.first_offset else "off"
    fpp = f'An output of type "{_fpp_type(network)}" with {address}, '
    if network.first_offset:
        fpp += f"{channel}, "
    fpp += f"{channels} channels."
    if (pacing := _pacing(_mbit(plan, network)["ddp"])) > _FPP_PACING_MBIT:
        fpp += (
            f" Raise its pacing to {pacing} Mbit/s or more: the default of {_FPP_PACING_MBIT} "
            f"carries at most {network.frame_rate_hz * _FPP_PACING_MBIT / _GIGABIT:.1f} frames/s."
        )
    else:
        fpp += f" Its default pacing of {_FPP_PACING_MBIT} Mbit/s is enough."
    # LedFx's DDP always starts at the first channel.
    ledfx = f"A DDP device with {address}, port {DDP_PORT}"
    if network.first_offset:
        ledfx = (
            f"An E1.31 device with {address}, {universe}, universe size {network.universe_channels}"
        )
    return [
        (
            "xLights",
            f"An Ethernet controller with {address}, protocol DDP, {channels} channels, "
            f'{DDP_DATA_BYTES} channels per packet, and "Keep Channel Numbers" {keep}. On it, a '
            f"horizontal matrix of {panel.height} strings of {panel.width} RGB nodes that starts "
            'at the top left, with "Don\'t Zig Zag" on.',
        ),
        ("FPP", fpp),
        ("LedFx", f"{ledfx}, pixel count {panel.pixels}, and {panel.height} rows."),
        (
            "sACN, Art-Net",
            f"{f'Universes {_span(card)}' if card else 'Its universes'}, with "
            f"{network.universe_channels} channels each. The sACN sync universe is "
            f"{network.sync_universe}.",
        ),
    ]


def _card_facts(card: Card) -> _CardFacts:
    network = card.plan.input.ethernet
    assert network
    return {
        "card": card.number,
        "x": card.x,
        "y": card.y,
        "ip": str(network.ip),
        "mac": network.mac.hex(":"),
        "first_channel": network.first_offset + 1,
        "first_universe": network.first_universe,
        "last_universe": network.first_universe + network.universes - 1,
    }


def _span(card: _CardFacts) -> str:
    return f"{card['first_universe']} to {card['last_universe']}"


def _mbit(plan: Plan, network: EthernetPlan) -> dict[str, float]:
    """What one card takes of the wire at the description's frame rate, by each protocol."""
    rate = plan.description.timing.frame_rate_hz
    return {name: 8 * size * rate / 1e6 for name, size in network.wire_bytes.items()}


def _pacing(mbit: float) -> int:
    return min(10 * math.ceil(_PACING_ROOM * mbit / 10), _GIGABIT)


def _fpp_type(network: EthernetPlan) -> str:
    return "DDP - Raw Channel Numbers" if network.first_offset else "DDP - One Based"
