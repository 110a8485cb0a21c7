"""Judges a simulation by its light: the picture that was sent must come back."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ledscan.pixels.pattern import draw_pattern
from ledscan.plan import Plan

from ..captures.verdict import lead_with
from ..panel.light import Pixels, name_wrong_pixels
from ..parts.violations import Violation
from .simulated import SimulatedBoard

__all__ = ["as_on_panel", "judge_outcome", "pattern_picture"]

_OUR_FAULT = "The design has a fault: please report it with the description."


def pattern_picture(plan: Plan) -> NDArray[np.uint8]:
    """The bring-up pattern, which is at three quarters of full scale."""
    panel = plan.description.panel
    lit = draw_pattern(plan.layout, panel.width, panel.height)[..., None] >> np.arange(3) & 1
    return np.asarray(192 * lit, np.uint8)


def as_on_panel(picture: Pixels, board: SimulatedBoard) -> Pixels:
    """The design's picture, cut or filled up with black if the panel has another size."""
    panel = board.panel.description.panel
    part = picture[: panel.height, : panel.width]
    return np.pad(part, ((0, panel.height - len(part)), (0, panel.width - part.shape[1]), (0, 0)))


def judge_outcome(
    board: SimulatedBoard, picture: Pixels | None, faults: Sequence[str] = ()
) -> list[Violation]:
    """The panel's violations after ``board.show(picture, ...)``, and one more for wrong light.

    ``faults`` are the user's words for the faults that were put into the panel.
    """
    light, violations = board.panel.light, board.panel.violations
    time_ns = board.bench.time_ps / 1000
    sent = pattern_picture(board.plan) if picture is None else picture
    wrong = light.wrong(as_on_panel(sent, board))
    if not light.could_shine:
        rule, message = "no-frame", "no whole frame is seen to light"
    elif wrong.any():
        rule, message = "wrong-picture", name_wrong_pixels(wrong)
    else:
        return violations

    causes = []
    blank_ms = board.plan.description.input.blank_after_ms
    if blank_ms and time_ns > blank_ms * 1e6 and not (faults and light.on_time.any()):
        causes.append(
            f"[input] blank_after_ms = {blank_ms:g} turns the panel black before the picture has "
            f"been shown in full, which takes up to {time_ns / 1e6:.1f} ms here: raise it."
        )
    if faults:
        causes.append(f"The panel was given a fault with {', '.join(faults)}.")
    if causes:
        return lead_with(Violation(rule, time_ns, message, cause=" ".join(causes)), violations)
    if any(violation.rule == rule for violation in violations):
        return violations
    follows = violations[0].rule if violations else None
    cause = _OUR_FAULT
    if (hardware := board.panel.description) != board.plan.description:
        cause = (
            f"The panel is that of {hardware.source}, and the design was made for another. If only "
            "their wirings differ, `ledscan map` finds the panel's."
        )
    return [*violations, Violation(rule, time_ns, message, cause=cause, follows=follows)]
