"""The row driver: from a scan line to the pins of the row switches."""

import math
from dataclasses import dataclass

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..description.base import Tables
from ..lib.clocks import Clock
from ..lib.logic import OneHot, registered, step
from ..lib.target import Pin, pins_signature
from . import counter, module_rows

__all__ = ["RowDriver", "RowPlan", "plan_rows", "row_pins", "scan_signature"]

# A pulse, setup or hold time that a 74HC595 meets at 3.3 V, with room for a cable.
SHIFT_STEP_NS = 50


def scan_signature(lines: int) -> wiring.Signature:
    """The line to power while ``lit``. It starts at 0 and moves on once after each ``lit``."""
    return wiring.Signature({"line": Out(range(lines)), "lit": Out(1)})


@dataclass(frozen=True)
class RowPlan:
    """
    Attributes
    ----------
    step_cycles
        For a shift register or a counter, the length of each phase of its clock.
    off_cycles
        How long the description wants all rows off between two lines, for slow switches.
    setting
        The code that an ICN2018 gets after reset.
    """

    driver: str
    lines: int
    pins: tuple[Pin, ...]
    step_cycles: int
    off_cycles: int
    setting: int | None = None

    @property
    def turns_off(self) -> bool:
        """Whether the pins can turn every row off."""
        return self.driver == "one-hot" or any(pin.name == "row_en" for pin in self.pins)

    @property
    def lag_cycles(self) -> int:
        """From ``lit`` to the pins."""
        return int(self.driver == "one-hot")

    @property
    def start_cycles(self) -> int:
        """From reset until the row driver is ready."""
        if self.driver in module_rows.STEPS:
            setting = 0 if self.setting is None else module_rows.setting_steps(self.setting)
            return self.change_cycles * self.lines + setting * self.step_cycles
        if self.driver == "counter":
            return self.change_cycles
        return 4 * self.step_cycles * self.lines + 2 if self.driver == "shift" else 0

    @property
    def change_cycles(self) -> int:
        """How long the row driver takes to move on to the next line."""
        if self.driver in module_rows.STEPS:
            return module_rows.STEPS[self.driver] * self.step_cycles + 2
        if self.driver == "counter":
            return counter.STEPS * self.step_cycles + 2
        return 3 * self.step_cycles + 2 if self.driver == "shift" else 2

    @property
    def min_off_cycles(self) -> int:
        """How long ``lit`` must stay low."""
        return max(self.change_cycles, self.off_cycles)


def row_pins(description: Tables) -> tuple[Pin, ...]:
    """Each pin idles at the level that keeps the rows off."""
    rows, lines = description.rows, description.panel.scan_lines
    if rows.kind != "shift":
        description.refuse_unused("rows", ["latch"], "without a 74HC595's latch pin")
    if not rows.has_enable and rows.kind != "one-hot":
        unused = ["active", "enable_active", "off_ns"]
        description.refuse_unused("rows", unused, "on rows without an enable")
    if rows.driver != "icn2018":
        description.refuse_unused("rows", ["setting"], 'unless driver is "icn2018"')
    if rows.kind == "sm5368":
        on_b = "blanking" if rows.setting is None else "setting"
        return (Pin("row", "o", f"row register's clock (A), {on_b} (B) and data (C)", width=3),)
    if rows.kind == "sm5266":
        groups = math.ceil(lines / module_rows.GROUP_ROWS)
        if groups > 4:
            raise description.refuse("panel.scan_lines", "SM5266s drive 32 lines at most; lower it")
        purpose = "row register's clock (A), data (B) and shift enable (C), and its group (D, E)"
        return (Pin("row", "o", purpose, width=3 + (groups - 1).bit_length()),)
    low, off = rows.active == "low", rows.enable_low
    enable = Pin("row_en", "o", f"row enable, active {'low' if off else 'high'}", idle=off)
    if rows.driver == "one-hot":
        description.refuse_unused("rows", ["enable_active"], "on switches without an enable")
        return (Pin("row", "o", f"row switch, active {rows.active}", width=lines, idle=low),)
    pins = []
    if rows.driver == "shift":
        pins.append(Pin("row_clk", "o", "row register's clock"))
        pins.append(Pin("row_data", "o", f"row register's data, active {rows.active}", idle=low))
        if rows.latch:
            pins.append(Pin("row_latch", "o", "row register's latch (RCLK)"))
    elif rows.driver == "counter":
        pins.append(Pin("row_clk", "o", "row counter's clock"))
        pins.append(Pin("row_reset", "o", "row counter's reset; give it a pull-up", idle=1))
    elif lines > 1:
        pins.append(Pin("row", "o", "row address", width=(lines - 1).bit_length()))
    if description.row_enable:
        pins.append(enable)
    return tuple(pins)


def plan_rows(description: Tables, clock: Clock) -> RowPlan:
    return RowPlan(
        description.rows.kind,
        description.panel.scan_lines,
        row_pins(description),
        clock.at_least(counter.STEP_NS if description.rows.kind == "counter" else SHIFT_STEP_NS),
        clock.cycles(description.rows.off_ns),
        description.rows.setting,
    )


class RowDriver(wiring.Component):
    """Drives a binary decoder, a switch for each row, a shift register or a counter.

    Members
    -------
    ready
        The scan may start.
    """

    def __init__(self, plan: RowPlan) -> None:
        self._plan = plan
        super().__init__(
            {
                "scan": In(scan_signature(plan.lines)),
                "ready": Out(1),
                "pins": Out(pins_signature(plan.pins)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        plan, scan = self._plan, self.scan
        active: dict[str, Value]
        if plan.driver == "shift":
            active = self._shift(m)
        elif plan.driver == "counter":
            m.submodules.counter = stepper = counter.RowCounter(plan.step_cycles)
            m.d.comb += [
                stepper.lit.eq(scan.lit),
                stepper.last.eq(scan.line.matches(plan.lines - 1)),
                self.ready.eq(stepper.ready),
            ]
            active = {"row_clk": stepper.clock, "row_reset": ~stepper.reset}
        elif plan.driver in module_rows.STEPS:
            m.submodules.serial = serial = module_rows.ModuleRows(
                plan.driver,
                lines=plan.lines,
                width=len(self.pins.row),
                step_cycles=plan.step_cycles,
                setting=plan.setting,
            )
            m.d.comb += [serial.lit.eq(scan.lit), self.ready.eq(serial.ready)]
            active = {"row": serial.row}
        else:
            m.d.comb += self.ready.eq(1)
            active = {"row": scan.line}
        if plan.driver == "one-hot":
            decoded = Cat(scan.lit & (scan.line == line) for line in range(plan.lines))
            active["row"] = registered(m, decoded, name="decoded")
        active["row_en"] = scan.lit
        for pin in plan.pins:
            level = active[pin.name]
            m.d.comb += getattr(self.pins, pin.name).eq(~level if pin.idle else level)
        return m

    def _shift(self, m: Module) -> dict[str, Value]:
        """Walk one active bit along the register, a place after each line.

        After reset the register is filled with inactive bits, whatever it held, and then the one.
        """
        plan, scan = self._plan, self.scan
        clock, data, latch = Signal(), Signal(), Signal()
        time = Signal(range(plan.step_cycles))
        tick = time == plan.step_cycles - 1
        filled = Signal(range(plan.lines))
        # "setup" waits for the data to settle, and for the enable to act.
        with OneHot(m) as fsm:
            with fsm.state("wait"):
                with m.If(~self.ready):
                    m.d.sync += data.eq(filled == plan.lines - 1)
                with m.If(tick):
                    fsm.go("setup")
            with fsm.state("setup"):
                with m.If(tick):
                    m.d.sync += clock.eq(1)
                    fsm.go("clock")
            with fsm.state("clock"):
                with m.If(tick):
                    m.d.sync += [clock.eq(0), latch.eq(1)]
                    fsm.go("latch")
            with fsm.state("latch"):
                with m.If(tick):
                    m.d.sync += latch.eq(0)
                    step(m, filled, plan.lines)
                    with m.If(self.ready | data):
                        m.d.sync += self.ready.eq(1)
                        fsm.go("dark")
                    with m.Else():
                        fsm.go("wait")
            with fsm.state("dark"):
                with m.If(scan.lit):
                    m.d.sync += data.eq(scan.line == plan.lines - 1)
                    fsm.go("lit")
            with fsm.state("lit"):
                with m.If(~scan.lit):
                    fsm.go("setup")
        with m.If(~fsm.ongoing("dark") & ~fsm.ongoing("lit")):
            step(m, time, plan.step_cycles)
        return {"row_clk": clock, "row_data": data, "row_latch": latch}
