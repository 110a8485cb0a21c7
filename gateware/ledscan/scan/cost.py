"""The logic of the scan timer and of the row drivers."""

from ..lib.cells import Logic, counter_bits
from .rows import RowPlan
from .timer import ScanPlan

__all__ = ["rows_logic", "timer_logic"]


def timer_logic(plan: ScanPlan) -> Logic:
    """The counters of a line's cycles and of the lines, and their comparisons."""
    return Logic(luts=12 + 1.5 * counter_bits(plan.line_cycles, plan.lines))


def rows_logic(plan: RowPlan) -> Logic:
    """A binary address is the line counter itself. Other row drivers decode it or shift a bit."""
    if plan.driver == "binary":
        return Logic()
    if plan.driver == "one-hot":
        return Logic(luts=1.25 * plan.lines)
    if plan.driver == "counter":
        return Logic(luts=10 + 1.5 * counter_bits(plan.step_cycles), flops=1)
    setting = 0 if plan.setting is None else 16
    return Logic(luts=18 + 2 * counter_bits(plan.lines, plan.step_cycles) + setting)
