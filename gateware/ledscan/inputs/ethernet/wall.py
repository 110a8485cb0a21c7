"""The addresses, universes and channels of each card of a wall."""

from dataclasses import replace

from ...description.base import Tables
from ...description.tables import Input
from .plan import LAST_UNIVERSE, EthernetPlan

__all__ = ["card_inputs"]

_LAST_CHANNEL = 1 << 31


def card_inputs(description: Tables, first: EthernetPlan) -> list[Input]:
    """Each card's ``[input]``, row by row from the top left. The first is the description's own.

    Universes run on from card to card, since multicast brings each to whoever listens to it. DDP
    is addressed to one card, so its channels run on only if ``first_channel`` says that the sender
    numbers them across the whole show.
    """
    settings, count = description.input, description.wall.cards
    channels = 0 if settings.first_channel == 1 else first.frame_bytes
    if count > 1:
        _check_room(description, first, channels)
    return [
        replace(
            settings,
            ip=str(first.ip + n),
            mac=(int.from_bytes(first.mac) + n).to_bytes(6).hex(":") if settings.mac else None,
            first_universe=settings.first_universe + n * first.universes,
            first_channel=settings.first_channel + n * channels,
        )
        for n in range(count)
    ]


def _check_room(description: Tables, first: EthernetPlan, channels: int) -> None:
    settings, count = description.input, description.wall.cards
    cards, network = f"the wall's {count:,} cards", first.network
    if count > network.num_addresses - 2:
        raise description.refuse(
            "input.netmask", f"that network has too few addresses for {cards}; use a wider one"
        )
    if int(first.ip) + count > int(network.broadcast_address):
        raise description.refuse(
            "input.ip",
            f"{cards} count up from it, and the network's last address is {network[-2]}; "
            f"lower it to {network[-1 - count]} or less",
        )
    if settings.mac and int.from_bytes(first.mac[1:]) + count > 1 << 40:
        raise description.refuse("input.mac", f"{cards} count up from it; lower its last bytes")
    universes = count * first.universes
    if universes > LAST_UNIVERSE:
        raise description.refuse(
            "wall.across" if description.wall.across > 1 else "wall.down",
            f"{cards} take {universes:,} universes, and only {LAST_UNIVERSE:,} exist; "
            f"use {LAST_UNIVERSE // first.universes} cards at most",
        )
    if settings.first_universe + universes - 1 > LAST_UNIVERSE:
        raise description.refuse(
            "input.first_universe",
            f"{cards} take {universes:,} universes, and the last that exists is {LAST_UNIVERSE}; "
            f"lower it to {LAST_UNIVERSE + 1 - universes} or less",
        )
    if settings.first_channel + (count - 1) * channels > _LAST_CHANNEL:
        raise description.refuse(
            "input.first_channel",
            f"{cards} count on from it; lower it to {_LAST_CHANNEL - (count - 1) * channels:_} "
            "or less",
        )
