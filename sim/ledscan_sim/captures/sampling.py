"""Tells when an analyzer was too slow, or a spreadsheet too coarse, to judge the controller.

A level that lasts one sample shows that pulses *may* be lost, not that they are. So a capture that
has such levels still passes if all its counts add up. If it also shows a fault, the fault may be
the analyzer's, and is not put down to the controller.
"""

from collections.abc import Callable, Sequence

from ..parts.violations import Violation
from .playback import Playback
from .probes import Bit
from .readers.grid import infer_grid
from .survey import Activity

__all__ = ["PlannedClocks", "judge_sampling"]

# Gives the shift clock and the grayscale clock of ledscan's own design in MHz, if it has one.
PlannedClocks = Callable[[], tuple[float, float] | None]

_SAMPLES_PER_PERIOD = 4
_SLOW = (
    "The analyzer is too slow, so nothing is said about the controller. Sample faster, or slow the "
    "controller for the test: in ledscan's, lower max_sclk_mhz and max_gclk_mhz."
)
_ROUNDED = (
    "A spreadsheet or the export has rounded the times, so nothing is said about the controller. "
    "Use the analyzer's own file, with all its digits."
)


def judge_sampling(
    played: Playback, violations: Sequence[Violation], planned: PlannedClocks
) -> Violation | None:
    """The ``sample-rate`` violation that replaces ``violations``, if they cannot be trusted."""
    panel, survey, rounding = played.panel, played.survey, played.player.rounding
    only_short = [v.rule for v in violations] == ["no-frame"] and bool(panel.meter.commands)
    # Lost grayscale clocks break no rule, but they cut the brightest values off.
    suspect = not only_short if violations else panel.light.clipped
    if rounding and (rounding.lost or suspect):
        message = f"line {rounding.line} repeats the time before it with other levels"
        if rounding.lost:
            message += ", and whole pulses are lost in this way"
        return _violation(played, rounding.time_ps, message, None, _ROUNDED)

    grid = survey.grid if survey.grid.sampled else infer_grid(survey.opening)
    rate = 1e6 / grid.step_ps
    if rate >= _SAMPLES_PER_PERIOD * max(panel.hookup.top_mhz):
        return None
    crowded = _crowded(played)
    if (
        not suspect
        and not violations
        and any(0 < 2 * a <= b + 2 for a, b in played.clocks.values())
    ):
        # Nor does a lost latch pulse, but the next one then has two lines' clocks.
        controls = panel.hookup.pinout.controls
        crowded = {bit: wire for bit, wire in crowded.items() if bit.pin in controls}
        suspect = any(_too_narrow(wire) for wire in crowded.values())
    if not suspect:
        return None
    if crowded:
        bit, wire = max(crowded.items(), key=lambda item: item[1].single_samples)
        message = (
            f"at {rate:.3g} MS/s, {wire.single_samples:,} levels of {bit.name.upper()} last one "
            "sample, so pulses may be lost and no count of clocks can be trusted"
        )
        return _violation(played, wire.first_short_ps or survey.start_ps, message, rate, _SLOW)
    clocks = planned() if rate < 2 * max(panel.hookup.top_mhz) else None
    if clocks and _aliased(played, clocks, rate):
        message = (
            f"at {rate:.3g} MS/s, the clocks look just as the {clocks[0]:.4g} and "
            f"{clocks[1]:.4g} MHz of this description's plan would with pulses lost"
        )
        return _violation(played, survey.start_ps, message, rate, _SLOW)
    return None


def _in_step(wire: Activity) -> bool:
    """Whether a wire is a clock at just half the sample rate, as a program would write it."""
    ones, twos = wire.short.T
    return bool(ones.min() >= 0.4 * wire.edges > 8 and twos.min() == 0)


def _too_narrow(wire: Activity) -> bool:
    """A pulse that is longer than a sample shows as two samples now and then."""
    return any(ones and not twos for ones, twos in wire.short.tolist())


def _crowded(played: Playback) -> dict[Bit, Activity]:
    """The wires that often have levels of one sample. A rare one is a glitch."""
    wires, pinout = played.survey.bits, played.panel.hookup.pinout
    crowded = {
        bit: wire
        for bit, wire in wires.items()
        if wire.single_samples >= max(2, wire.edges / 100) and not _in_step(wire)
    }
    clocks = {bit: wire for bit, wire in crowded.items() if bit.pin in (pinout.sclk, pinout.gclk)}
    if clocks or any(map(_in_step, wires.values())):
        return clocks
    return crowded


def _aliased(played: Playback, planned_mhz: tuple[float, float], rate: float) -> bool:
    """Whether both clocks are at the rates to which sampling would fold the planned ones."""
    if max(planned_mhz) <= 0.501 * rate:
        return False
    rates, pinout = played.panel.meter.rates(), played.panel.hookup.pinout
    measured = {pinout.sclk: rates["sclk_mhz"], pinout.gclk: rates["gclk_mhz"]}
    for pin, planned in zip((pinout.sclk, pinout.gclk), planned_mhz, strict=True):
        folded, seen = abs(planned - rate * round(planned / rate)), measured[pin]
        if folded < rate / 100:
            # The clock all but stands still, and what is left of it has no steady rate.
            fits = played.survey.grid.sampled and (seen or 0) < rate / 40
        else:
            fits = seen is not None and abs(seen - folded) <= 0.06 * folded
        if not fits:
            return False
    return any(measured.values())


def _violation(
    played: Playback, time_ps: int, problem: str, rate: float | None, cause: str
) -> Violation:
    timing, tops = played.question.description.timing, played.panel.hookup.top_mhz
    limits = timing.max_sclk_mhz, timing.max_gclk_mhz
    fastest = max(min(top, limit or top) for top, limit in zip(tops, limits, strict=True))
    whose = "the description allows"
    if rate is not None and _SAMPLES_PER_PERIOD * fastest < 1.2 * rate:
        fastest, whose = max(tops), "the chips take"
    needed = _SAMPLES_PER_PERIOD * fastest
    message = (
        f"{problem}. The rate needed is {_SAMPLES_PER_PERIOD} times the fastest clock: "
        f"{needed:g} MS/s for the {fastest:g} MHz that {whose}"
    )
    return Violation("sample-rate", time_ps / 1000, message, rate, needed, "MS/s", cause=cause)
