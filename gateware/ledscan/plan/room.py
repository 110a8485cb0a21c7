"""Finds room for a plan in the FPGA: block RAM for its memories, and cells for its logic."""

from dataclasses import replace

from ..estimate import Estimate, Parts
from ..inputs.ethernet.canvas import canvas_memories
from ..inputs.plan import InputPlan
from ..lib.target import Target
from ..load import Description
from ..pixels.budget import RamBudget, add_counters, add_queue, plan_ram
from ..pixels.curves import ColorPlan
from ..pixels.pattern import PATTERN_BITS
from ..pixels.readout import PREFETCH_DEPTH
from ..pixels.sdram.plan import SdramPlan, place_tables
from .figures import Plan

__all__ = ["find_room", "place_memories"]


def place_memories(
    description: Description,
    target: Target,
    color: ColorPlan,
    tables: list[tuple[int, int]],
    *,
    source: InputPlan | None = None,
    sdram: SdramPlan | None = None,
) -> RamBudget:
    """Place ``tables``, given as (depth, width), with the frames, the pattern and the input's RAM.

    Without ``sdram``, the refusal is a :class:`NoRoomError`.
    """
    network, pixels = source.ethernet if source else None, description.panel.pixels
    if network:
        tables = tables + network.memories
    if sdram:
        return place_tables(description, target, sdram, tables)
    if network:
        tables = tables + canvas_memories(color.layout, pixels)
    if description.input.test_pattern:
        tables = [*tables, (pixels, PATTERN_BITS)]
    return plan_ram(description, target, color.stored.size, tables)


def find_room(plan: Plan) -> Plan:
    """The plan with all its RAM and logic counted. What cannot fit is refused."""
    description, target, color = plan.description, plan.target, plan.color
    ram = place_memories(
        description, target, color, _tables(plan), source=plan.input, sdram=plan.sdram
    )
    ram = add_queue(ram, target, plan.backlog_pixels, color.layout.size + 1)
    if plan.input.replies:
        ram = add_counters(ram, target)
    logic = _estimate(replace(plan, ram=ram))
    if logic and logic.hopeless:
        raise description.refuse(logic.key, logic.problem)
    return replace(plan, ram=ram, logic=logic)


def _tables(plan: Plan) -> list[tuple[int, int]]:
    """The memories of the read-out, the driver and the self-test."""
    reader = plan.sdram or plan
    if plan.wide:
        tables = plan.wide.memories(reader.color)
    else:
        tables = reader.color.memories + reader.addressing.memories
    tables += plan.driver.memories
    if plan.description.family.line_by_line:
        tables.append((PREFETCH_DEPTH, plan.color.gs_bits * plan.layout.chains))
    if plan.self_test:
        tables.append((len(plan.self_test.script.words), plan.self_test.script.layout.size))
    return tables


def _estimate(plan: Plan) -> Estimate | None:
    """The logic cells, on a target that says what it has."""
    if plan.target.fabric is None:
        return None
    reader = plan.sdram or plan
    return Parts(
        description=plan.description,
        target=plan.target,
        fabric=plan.target.fabric,
        addressing=reader.addressing,
        color=reader.color,
        driver=plan.driver,
        input=plan.input,
        ram=plan.ram,
        wide=plan.wide,
        dither=plan.dither,
        self_test=plan.self_test,
        sdram=plan.sdram,
    ).estimate()
