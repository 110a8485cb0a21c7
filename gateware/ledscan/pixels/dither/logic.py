"""Rounds each value up or down, so that a dither cycle adds up to its exact light."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Mux, Signal, Value

from ...lib.cells import Logic
from ...lib.logic import delay, lookup, registered
from .plan import DitherPlan

__all__ = ["dither", "dither_logic"]


def dither(
    m: Module, plan: DitherPlan, values: Sequence[Value], *, busy: Value, pixel: Value, lead: int
) -> list[Value]:
    """The chip's words for one pixel's ``values``, ``DITHER_LATENCY`` cycles later.

    ``pixel`` is its address, ``lead`` cycles before the values. The phase moves on after each
    upload, new picture or not, so it cannot lock to the host's frame rate.
    """
    period = Signal(len(plan.taps))
    with m.If(registered(m, busy, name="was_busy") & ~busy):
        m.d.sync += period.eq(period + 1)
    offset = delay(m, Cat((pixel & tap).xor() for tap in plan.taps), lead - 1, name="offset")
    phase = registered(m, period ^ offset, name="phase")
    # A counter that is read backwards spreads the periods that round up evenly.
    fine, burst = phase[: plan.fine_bits][::-1], phase[: plan.burst_bits][::-1]
    if plan.cut_bits:
        return [_for_cut_period(m, plan, value, fine, burst) for value in values]
    return [_for_whole_period(m, value, fine) for value in values]


def _for_whole_period(m: Module, value: Value, fine: Value) -> Value:
    """White has no fine bits, so the sum cannot overflow."""
    upper = registered(m, value[len(fine) :], name="upper")
    up = registered(m, (value[: len(fine)] + fine)[-1], name="round_up")
    return registered(m, (upper + up)[: len(upper)], name="dithered")


def _for_cut_period(m: Module, plan: DitherPlan, value: Value, fine: Value, burst: Value) -> Value:
    split = plan.fine_bits + plan.sure_bits
    pulses = registered(m, (value[:split] + fine)[plan.fine_bits :], name="pulses")
    counts = registered(m, (value[split:] + burst)[plan.burst_bits :], name="counts")
    # For each number of pulses, the least that the low bits must be.
    lows = {n: (n - 1 << plan.cut_bits) + 1 for n in range(1, (1 << plan.sure_bits) + 1)}
    low = lookup(pulses, {0: 0} | lows, plan.gs_bits - len(counts[:-1]))
    # Where the counts overflow, a word of ones lights all of each sweep that a cut period has.
    word = Mux(counts[-1], (1 << plan.gs_bits) - 1, Cat(low, counts[:-1]))
    return registered(m, word, name="dithered")


def dither_logic(plan: DitherPlan, *, values: int, lead: int) -> Logic:
    """The phase's counter and its delay, and two stages for each value."""
    bits = len(plan.taps)
    each = Logic(luts=plan.depth, flops=plan.gs_bits)
    if plan.cut_bits:
        each = Logic(luts=plan.depth + plan.gs_bits - plan.cut_bits)
    return Logic(luts=2 + 3 * bits, flops=bits * (lead - 2)) + each * values
