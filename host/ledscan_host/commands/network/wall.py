"""What ``sim`` and ``build`` need to work through a wall, card by card."""

import argparse
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledscan.lib.errors import InputError
from ledscan.wall import Card, join_pictures
from ledscan_sim.panel.faults import Faults
from ledscan_sim.parts.violations import Violation

from ...output import violations_as_json

__all__ = [
    "Report",
    "card_faults",
    "card_folder",
    "card_name",
    "card_place",
    "join_reports",
    "refuse_on_wall",
]


class Report(NamedTuple):
    """What a simulation showed. ``facts`` and ``lines`` say the rest, in JSON and in words."""

    picture: NDArray[np.uint8]
    max_error: int | None
    violations: list[Violation]
    facts: dict[str, object]
    lines: list[str]


def refuse_on_wall(cards: Sequence[Card], given: Mapping[str, object]) -> None:
    """Refuse each of these flags that was given, if there is more than one card."""
    for flag, value in given.items():
        if value and len(cards) > 1:
            raise InputError(
                f"{flag}: is for one card, and this wall has {len(cards)}; choose it with --card N"
            )


def card_name(card: Card) -> str:
    return f"Card {card.number} at {card.plan.description.input.ip}"


def card_place(card: Card) -> dict[str, object]:
    return {"card": card.number, "x": card.x, "y": card.y, "ip": card.plan.description.input.ip}


def card_folder(arguments: argparse.Namespace, cards: Sequence[Card], card: Card) -> Path:
    """Where its bitstream goes, which is the same whether it is built alone or with the others."""
    out: Path = arguments.out
    if arguments.card is None and len(cards) == 1:
        return out
    return out / f"card-{arguments.card or card.number}"


def card_faults(faults: Faults, card: Card) -> Faults:
    """The dead LEDs of the whole picture that are on this card, in its own coordinates."""
    panel = card.plan.description.panel
    moved = [(x - card.x, y - card.y, color) for x, y, color in faults.dead]
    return replace(
        faults,
        dead=[(x, y, n) for x, y, n in moved if 0 <= x < panel.width and 0 <= y < panel.height],
    )


def join_reports(cards: Sequence[Card], reports: Sequence[Report]) -> Report:
    """The whole wall's. Its rates and times are the first card's."""
    if len(cards) == 1:
        return reports[0]
    pairs = list(zip(cards, reports, strict=True))
    lines, violations = [], []
    for card, report in pairs:
        lines += [f"{card_name(card)}:", *(f"  {line}" for line in report.lines)]
        violations += [
            replace(each, message=f"card {card.number}: {each.message}")
            for each in report.violations
        ]
    error = max((r.max_error for r in reports if r.max_error is not None), default=None)
    facts = reports[0].facts | {
        "max_error": error,
        "violations": violations_as_json(violations),
        "cards": [card_place(card) | report.facts for card, report in pairs],
    }
    picture = join_pictures(cards, [report.picture for report in reports])
    return Report(picture, error, violations, facts, lines)
