"""The row driver: from a scan line to the pins of the row switches."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .chip import pins_signature
from .target import Pin

if TYPE_CHECKING:
    from .description import Description

__all__ = ["RowDriver", "RowPlan", "plan_rows", "scan_signature"]


def scan_signature(lines: int) -> wiring.Signature:
    """The line to power while ``lit``. It counts up, and only while ``lit`` is low."""
    return wiring.Signature({"line": Out(range(lines)), "lit": Out(1)})


@dataclass(frozen=True)
class RowPlan:
    lines: int
    pins: tuple[Pin, ...]


def plan_rows(description: "Description") -> RowPlan:
    lines = description.panel.scan_lines
    pins = [Pin("row_en", "o", "row enable, active high")]
    if lines > 1:
        pins.insert(0, Pin("row", "o", "row address", width=(lines - 1).bit_length()))
    return RowPlan(lines, tuple(pins))


class RowDriver(wiring.Component):
    """Drives a binary decoder with an enable."""

    def __init__(self, plan: RowPlan) -> None:
        self._plan = plan
        super().__init__(
            {"scan": In(scan_signature(plan.lines)), "pins": Out(pins_signature(plan.pins))}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.comb += self.pins.row_en.eq(self.scan.lit)
        if self._plan.lines > 1:
            m.d.comb += self.pins.row.eq(self.scan.line)
        return m
