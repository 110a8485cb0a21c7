"""Which of a panel's pins a capture has, and what stands in for those that it lacks."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from ledscan.lib.errors import InputError

from ..panel.virtual import VirtualPanel
from .readers.base import Capture, Probe
from .wiring.placing import find_places

__all__ = ["Bit", "Probes", "place_probes"]


class Bit(NamedTuple):
    """One wire of a panel. ``name`` is as for ``--pins``: ``sclk``, or ``row2``."""

    pin: str
    place: int
    name: str


@dataclass(frozen=True)
class Probes:
    """
    Attributes
    ----------
    pins
        The probes of each pin that the panel is fed, least significant first.
    bits
        The bits that the panel needs and the capture has.
    unseen_chains
        The chains whose data the capture lacks. They are fed another chain's and kept dark.
    has_rows
        Whether the capture has all it takes to tell which row has power.
    unseen_address
        The bits of a binary row address that the capture lacks, if it has others.
    notes
        Which probes were placed by their behavior, and which move and were not used.
    """

    pins: Mapping[str, list[Probe]]
    bits: list[Bit]
    unseen_chains: list[int]
    has_rows: bool
    unseen_address: list[int]
    notes: tuple[str, ...] = ()

    def of(self, bit: Bit) -> Probe:
        return self.pins[bit.pin][bit.place]

    def swapped(self, one: Bit, other: Bit) -> Self:
        trade = {self.of(one): self.of(other), self.of(other): self.of(one)}
        pins = {pin: [trade.get(p, p) for p in probes] for pin, probes in self.pins.items()}
        return replace(self, pins=pins)


def place_probes(capture: Capture, panel: VirtualPanel, given: Mapping[str, str]) -> Probes:
    """``given`` maps pins or bits to the capture's names for them."""
    pinout, rows = panel.hookup.pinout, panel.switches.pins
    found, notes = find_places(capture, panel, given)
    pins = {pin: list(filter(None, bits)) for pin, bits in found.items() if all(bits)}
    address, unseen_address = found.get("row", []), []
    if not all(address) and panel.description.rows.kind == "binary":
        unseen_address = [place for place, probe in enumerate(address) if not probe]
        stand_in = next(filter(None, address))
        pins["row"] = [probe or stand_in for probe in address]
    has_rows = rows.keys() - set(panel.optional_pins) <= pins.keys()

    unseen: set[int] = set()
    for pin, width in pinout.data.items():
        bits = found.get(pin, [])
        lanes = [bits[start : start + width] for start in range(0, len(bits), width)]
        if not (whole := [lane for lane in lanes if all(lane)]):
            raise InputError(
                f"{capture.path}: no chain has its {pin}; give --pins {pin}0=NAME and so on"
            )
        unseen |= {chain for chain, lane in enumerate(lanes) if not all(lane)}
        pins[pin] = [p for lane in lanes for p in (lane if all(lane) else whole[0]) if p]

    captured = [
        Bit(pin, place, pin if width == 1 else f"{pin}{place}")
        for pin, width in panel.pins.items()
        for place in range(width)
        if pin in pins and not (pin in pinout.data and place // pinout.data[pin] in unseen)
        if not (pin == "row" and place in unseen_address)
    ]
    return Probes(pins, captured, sorted(unseen), has_rows, unseen_address, tuple(notes))
