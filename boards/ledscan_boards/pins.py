"""Gives each bit of the design a place on the board."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ledscan.errors import InputError
from ledscan.target import Pin

from .board import BOARDS, Board
from .layouts import Layout, Place

__all__ = ["Assignment", "assign_pins"]

_PER_CHAIN = ("sin", "sout")
_BUSES = (*_PER_CHAIN, "row")

_Bit = tuple[Pin, int]


@dataclass(frozen=True)
class Assignment:
    """One line of the table to wire from: bit ``bit`` of ``pin``.

    Attributes
    ----------
    place
        The connector pin, as labeled on the board.
    ball
        The FPGA's package pin.
    invert
        Whether the ball carries the opposite level, as for an LED that lights on low.
    """

    pin: Pin
    bit: int
    place: str
    ball: str
    invert: bool = False

    @property
    def signal(self) -> str:
        numbered = self.pin.width > 1 or self.pin.name in _BUSES
        return f"{self.pin.name}{self.bit}" if numbered else self.pin.name

    @property
    def direction(self) -> Literal["i", "o"]:
        return self.pin.direction

    @property
    def purpose(self) -> str:
        return self.pin.purpose


def assign_pins(board: Board, pins: Sequence[Pin]) -> tuple[Assignment, ...]:
    """An assignment for each bit, in the order of ``pins``, which has no bearing on the places.

    Where the LED is on the ball of ``uart_tx`` and both are asked for, the LED is left out.
    """
    names = [pin.name for pin in pins]
    if len(set(names)) < len(names):
        raise ValueError(f"Each pin must have a name of its own, not {names}")

    layout, platform = board.layout, board.new_platform()
    wired = [pin for pin in pins if pin.name not in layout.on_board or pin.width != 1]
    _check_room(board, wired)
    places = _choose_places(layout, wired)
    on_board = _on_board_pins(platform)
    led_taken = "uart_tx" in names and on_board["led"].names == on_board["uart_tx"].names

    assignments = []
    for pin in pins:
        if pin in wired:
            for bit in range(pin.width):
                place = places[pin, bit]
                ball = platform.connectors[place.connector].mapping[place.pin]
                assignments.append(Assignment(pin, bit, place.label, ball))
        elif not (pin.name == "led" and led_taken):
            part = on_board[pin.name]
            label = layout.on_board[pin.name]
            assignments.append(Assignment(pin, 0, label, part.names[0], part.invert))
    return tuple(assignments)


def _on_board_pins(platform: Any) -> dict[str, Any]:
    uart = {f"uart_{line.name}": line.ios[0] for line in platform.lookup("uart").ios}
    return {**uart, "led": platform.lookup("led").ios[0]}


def _choose_places(layout: Layout, pins: Sequence[Pin]) -> dict[_Bit, Place]:
    """Homes go out first, so a new signal displaces only those that had borrowed a place."""
    free = list(layout.places)
    chosen: dict[_Bit, Place] = {}
    by_name = {pin.name: pin for pin in pins}
    for name, homes in layout.homes.items():
        if pin := by_name.get(name):
            for bit, home in enumerate(homes[: pin.width]):
                if home in free:
                    free.remove(home)
                    chosen[pin, bit] = home

    def turn(item: _Bit) -> tuple[bool, int, str]:
        # Chains go last and in order, so that one more chain joins the end of the queue.
        pin, bit = item
        return pin.name in _PER_CHAIN, bit, pin.name

    homeless = {(pin, bit) for pin in pins for bit in range(pin.width)} - chosen.keys()
    return chosen | dict(zip(sorted(homeless, key=turn), free, strict=False))


def _check_room(board: Board, pins: Sequence[Pin]) -> None:
    needed, present = sum(pin.width for pin in pins), len(board.layout.places)
    inputs = [pin.name for pin in pins if pin.direction == "i" and pin.width]
    others = ", ".join(
        other.name
        for other in BOARDS
        if len(other.layout.places) >= needed and not (inputs and other.layout.no_inputs)
    )
    another_board = [f"another board ({others})"] if others else []

    if inputs and board.layout.no_inputs:
        remedies = ["a description that needs no input but the UART", *another_board]
        raise InputError(
            f"The {board.name} cannot read {', '.join(inputs)}: {board.layout.no_inputs}. "
            f"Use {', or '.join(remedies)}"
        )
    if needed > present:
        widths = {pin.name: pin.width for pin in pins}
        buses = ", ".join(f"{width} for {name}" for name, width in widths.items() if width > 1)
        remedies = []
        if widths.get("sin", 0) > 1:
            remedies.append("fewer chains (panel.chains)")
        if widths.get("row", 0) > 5:
            remedies.append("a row driver with fewer pins (rows.driver)")
        remedies += another_board
        raise InputError(
            f"The design needs {needed} connector pins{f' ({buses})' if buses else ''} and the "
            f"{board.name} has {present}. Use {', or '.join(remedies) or 'fewer pins'}"
        )
