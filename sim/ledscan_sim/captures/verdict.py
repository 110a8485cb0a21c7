"""Turns a playback into violations. To have none, it must show a whole frame."""

from collections.abc import Sequence
from dataclasses import replace

from ..panel.light import name_wrong_pixels
from ..parts.violations import Violation
from .playback import Playback
from .still import StillPins

__all__ = ["judge", "lead_with"]

_TOO_SHORT = (
    "The capture is too short, or the controller has stopped. Record two whole frames, best from "
    "power-up; chips with picture memory need a whole upload in the capture."
)
_OTHER_PICTURE = (
    "The controller sends another picture, the description's wiring or gamma is not the "
    "controller's, or data pins are swapped. --out shows what the chips got."
)


def lead_with(first: Violation, others: Sequence[Violation]) -> list[Violation]:
    """``first``, and then the others as its consequences."""
    rest = [v for v in others if v.rule != first.rule]
    return [first, *(replace(v, follows=v.follows or first.rule) for v in rest)]


def judge(played: Playback) -> list[Violation]:
    """All that is wrong, if the samples and the pins' names can be trusted."""
    panel, survey, still = played.panel, played.survey, StillPins(played)
    light, pinout = panel.light, panel.hookup.pinout
    clocks = survey.of(pinout.sclk) | survey.of(pinout.gclk)
    if not panel.meter.commands and all(activity.still for activity in clocks.values()):
        panel.log.add("no-activity", survey.start_ps, "the capture has no command and no GCLK")
        return played.broken
    has_gclk = pinout.gclk in played.probes.pins
    if panel.meter.commands and not panel.meter.frames and has_gclk and not played.row_order:
        panel.hookup.judge_darkness(panel.log, survey.start_ps)
    if not panel.fitted.has_current():
        panel.log.add("no-current", survey.end_ps, "the registers give every LED a current of 0")

    broken, end_ns = played.broken, survey.end_ps / 1000
    whole = played.seen_lit and light.could_shine and bool(panel.meter.commands)
    wrong = None
    if whole and played.question.picture is not None:
        wrong = light.wrong(played.question.picture, played.probes.unseen_chains)
    picture_wrong = None if wrong is None else bool(wrong.any())
    first = still.blame(broken, picture_wrong=picture_wrong)
    if wrong is not None and picture_wrong:
        message = name_wrong_pixels(wrong)
        follows = broken[0].rule if broken else None
        broken.append(
            Violation("wrong-picture", end_ns, message, cause=_OTHER_PICTURE, follows=follows)
        )
    if first:
        return lead_with(first, broken)
    if broken or (whole and not still.needed):
        return broken

    message = "no whole frame is seen to light"
    if played.unlit_upload:
        message = "a whole frame is uploaded, but it is not seen to light"
    if not has_gclk:
        message += f", since {pinout.gclk.upper()} was not captured"
    elif still.needed:
        message += f": {still.say(still.needed)}"
    pins = tuple(bit.name for bit in still.needed)
    return [Violation("no-frame", end_ns, message, cause=_TOO_SHORT, pins=pins)]
