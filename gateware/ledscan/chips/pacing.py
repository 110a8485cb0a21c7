"""Chooses the length of the PWM period and of a line, for dithering and for a camera.

With dithering, the chips get an upload and a Vsync for every period, whatever the host does. The
period is the chip's own if that repeats at the frame rate, and otherwise a half, a quarter and so
on. A line is made longer only by dark time, which costs light but no gray.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from ..description.base import Tables
from .base import DriverPlan, Pace, Report

__all__ = ["plan_pace"]

Planner = Callable[[Pace], DriverPlan]

# A sweep is not simply so many lines, so the length of a line is found in up to this many tries.
_CAMERA_TRIES = 8


def plan_pace(description: Tables, clock_hz: float, plan_at: Planner) -> DriverPlan:
    """The driver's plan at the best pace that reaches the frame rate, or else at the fastest."""
    free, timing = plan_at(Pace()), description.timing
    if not (description.color.dither or timing.camera_hz):
        return free
    longest = clock_hz / timing.frame_rate_hz
    plans = []
    for pace in _steady_paces(free, longest) if description.color.dither else [Pace()]:
        plan = plan_at(pace)
        if timing.camera_hz:
            plan = _match_camera(plan, pace, clock_hz / timing.camera_hz, plan_at)
        if plan.steady and plan.period.busy_cycles > plan.sweeps * plan.sweep_cycles:
            continue
        plans.append(plan)
        if plan.frame_cycles <= longest:
            break
    best = min(plans or [plan], key=lambda plan: plan.frame_cycles)
    if not plans:
        best = replace(best, flaw=("timing.camera_hz", "its dark time slows the upload; remove it"))
    return replace(best, report=best.report + _report(best, free, clock_hz, timing.camera_hz))


def _steady_paces(free: DriverPlan, longest: float) -> Iterator[Pace]:
    """The periods that hold an upload, the best first."""
    period, sweep = free.period, free.sweep_cycles
    fewest = max(1, math.ceil(period.busy_cycles / sweep))
    whole = math.ceil(fewest / period.sweeps) * period.sweeps
    if period.sure_bits is None:
        yield Pace(whole)
        return
    cut = [1 << bits for bits in range(period.sweeps.bit_length() - 1)]
    shortest = min(sweeps for sweeps in (*cut, whole) if sweeps >= fewest)
    for sweeps in (whole, *reversed(cut)):
        # The longer a cut period is, the more periods it takes for its bursts to repeat.
        periods = max(sweeps >> period.sure_bits, 1) if sweeps < whole else 1
        if sweeps > shortest and periods * sweeps * sweep <= longest:
            yield Pace(sweeps)
    yield Pace(shortest)
    # As a last resort the lines wait, so that fewer sweeps last as long as the upload.
    if sweeps := whole - period.sweeps or max((n for n in cut if n < fewest), default=0):
        yield Pace(sweeps, math.ceil(period.busy_cycles / (sweeps * free.lines)))


def _match_camera(
    plan: DriverPlan, pace: Pace, picture_cycles: float, plan_at: Planner
) -> DriverPlan:
    """Lengthen the lines until one picture of the camera takes a whole number of sweeps."""
    sweeps = math.floor(picture_cycles / plan.mean_sweep_cycles)
    if not sweeps:
        remedy = "the panel's refresh rate is lower than that; raise the grayscale clock"
        return replace(plan, flaw=("timing.camera_hz", remedy))
    wanted, tried = picture_cycles / sweeps, {pace.line_cycles: plan}
    line, cycles = plan.sweep_cycles / plan.lines, plan.mean_sweep_cycles
    slope = float(plan.lines)
    for number in range(_CAMERA_TRIES):
        guess = max(round(line + (wanted - cycles) / slope), pace.line_cycles)
        if guess in tried:
            break
        tried[guess] = plan = plan_at(pace._replace(line_cycles=guess))
        if number and (rise := (plan.mean_sweep_cycles - cycles) / (guess - line)) > 0:
            slope = min(rise, plan.lines)
        line, cycles = guess, plan.mean_sweep_cycles
    return min(tried.values(), key=lambda plan: abs(plan.mean_sweep_cycles - wanted))


def _report(plan: DriverPlan, free: DriverPlan, clock_hz: float, camera_hz: float | None) -> Report:
    report = Report()
    if camera_hz:
        exact = clock_hz / plan.mean_sweep_cycles / camera_hz
        multiple = max(1, round(exact))
        error = exact / multiple - 1
        text = f"{multiple:,} sweeps in each frame at {camera_hz:g} Hz, to within {abs(error):.3%}"
        report += Report({"camera": {"multiple": multiple, "error": error}}, (("Camera", text),))
    if (lost := 1 - free.sweep_cycles / plan.sweep_cycles) >= 0.005:
        why = "for the camera" if camera_hz else "so that a PWM period holds an upload"
        text = f"{lost:.0%} of the light goes to dark time, {why}"
        if not camera_hz:
            text += "; a lower frame_rate_hz or a faster upload brings it back"
        report += Report(remarks=(("Longer lines", text),))
    return report
