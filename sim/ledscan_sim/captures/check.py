"""Plays a capture into a virtual panel, judging only what the capture can tell.

The capture is read twice. The chip family first looks at its opening to see whether the start-up
is there, and then the panel takes all of it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from ledscan.load import Description

from ..panel.virtual import VirtualPanel
from ..parts.violations import ViolationLog
from .naming import find_pins
from .player import Player
from .readers.base import Capture, Grid

__all__ = ["Checked", "check_capture"]


@dataclass
class Checked:
    """The panel after the capture, and remarks on what was assumed."""

    panel: VirtualPanel
    mid_run: bool
    duration_ps: int = 0
    notes: list[str] = field(default_factory=list)


def check_capture(
    description: Description,
    capture: Capture,
    given: Mapping[str, str],
    *,
    grid: Grid | None = None,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> Checked:
    """``given`` maps pins to the capture's names for them; ``grid`` overrides the file's own."""
    step_ps, sampled = grid or capture.grid
    panel = VirtualPanel(description, log=ViolationLog(step_ps=step_ps, sampled=sampled))
    pins = find_pins(capture, panel.pins, given, panel.optional_pins)
    player = Player(capture, pins, progress)
    panel.tie_off(set(panel.optional_pins) - pins.keys())
    mid_run = panel.hookup.read_opening(player)
    checked = Checked(panel, mid_run=mid_run is not None)
    if mid_run is not None:
        panel.join(mid_run)
        checked.notes.append(
            "The capture does not show the start-up, so registers that it does not write are taken "
            "from the description, and the display is judged from the first whole upload."
        )
    if panel.pins.keys() - pins.keys() - set(panel.optional_pins):
        panel.ignore_rows()
        checked.notes.append("The rows were not captured; they are taken to follow the chips.")

    start_ps, changes = None, dict.fromkeys(pins, 0)
    for chunk in player:
        panel.feed(chunk)
        for pin in pins:
            times = chunk[pin].times
            changes[pin] += len(times)
            if start_ps is None and len(times):
                start_ps = int(times[0])
        checked.duration_ps = 0 if start_ps is None else chunk.end_ps - start_ps
    panel.finish()

    moving = [pin for pin in pins if pin not in panel.hookup.pinout.optional]
    if still := [pin for pin in moving if changes[pin] < 2]:
        checked.notes.append(f"These pins never change: {', '.join(still)}.")
    if panel.meter.commands and not panel.meter.frames:
        panel.hookup.judge_darkness(panel.log, start_ps or 0)
    if not panel.meter.commands and panel.hookup.pinout.gclk in still:
        panel.log.add("no-activity", start_ps or 0, "the capture has no command and no GCLK")
    if player.unknown:
        checked.notes.append(
            f"Where {', '.join(player.unknown)} is x or z, its last level is kept."
        )
    return checked
