"""What a panel must have seen before a test may pass, and the wait until it has."""

import math
from collections.abc import Iterator, Sequence
from numbers import Real
from typing import NoReturn, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ledscan.lib.arguments import expect
from ledscan.lib.errors import InputError
from ledscan.load import Description
from ledscan.plan import Plan, make_plan

from ...parts.hookup import FittedChips
from ...parts.violations import Violation
from ..light import Light, Pixels, name_wrong_pixels
from ..rates import RateMeter

__all__ = ["FrameWait", "as_pixels", "fail_with", "lack_of_picture", "lack_of_pins"]

# ledscan's own controller can be planned for this clock, whatever clock a user's driver has.
_USUAL_CLOCK_HZ = 48e6
# A design may take this many times as long as ledscan's own controller to show a frame.
_PATIENCE = 4
# Looking at the panel costs as much as some hundred cycles of Amaranth's simulator.
_FEWEST_CYCLES = 256


class Witness(Protocol):
    """The side of a virtual panel that says what it has seen."""

    description: Description
    fitted: FittedChips
    meter: RateMeter
    time_ps: int | None

    @property
    def violations(self) -> list[Violation]: ...

    def settled_light(self, sweeps: int) -> Light: ...

    def is_written(self, light: Light) -> bool: ...


def as_pixels(picture: ArrayLike, description: Description) -> Pixels:
    """A user's picture, checked. Values have 16 bits only in an array of ``uint16``."""
    values = np.asarray(picture)
    shape = description.panel.height, description.panel.width, 3
    if values.shape == shape[:2]:
        values = np.dstack([values] * 3)
    if values.shape != shape:
        found = f"the shape {values.shape}" if values.ndim else repr(picture)
        raise ValueError(f"picture must be an array [y, x, color] of shape {shape}, not {found}")
    if values.dtype.kind not in "iu":
        raise TypeError(f"picture must hold whole numbers from 0 to 255, not {values.dtype}")
    if values.dtype == np.uint16:
        return values
    if values.min() < 0 or values.max() > 255:
        raise ValueError(
            f"picture has values from {values.min()} to {values.max()}; they must be from 0 to "
            "255, or else be given as uint16"
        )
    return values.astype(np.uint8)


def lack_of_pins(panel: Witness) -> str | None:
    """Why having no broken rule proves nothing, if it does not."""
    if panel.time_ps is None:
        return "it has seen no pin: attach it to the simulator, add a clock and run that first"
    if not panel.meter.commands:
        return (
            f"the chips have had no command in {panel.time_ps / 1e6:,.1f} µs: run for longer, and "
            "see that the shift clock and the latch are the design's own signals"
        )
    return None


def lack_of_picture(panel: Witness, light: Light, picture: Pixels | None) -> str | None:
    """Why ``light`` is not that of ``picture``, or of any picture but a black one for ``None``."""
    if not (light.could_shine and panel.is_written(light)):
        return "no whole frame has been lit"
    if not panel.fitted.has_current():
        return "the registers give every LED a current of 0"
    if picture is None:
        return None if light.on_time.any() else "every LED is dark"
    wrong = light.wrong(picture)
    if not wrong.any():
        return None
    y, x, _ = np.argwhere(wrong)[0]
    seen, sent = light.picture()[y, x].tolist(), picture[y, x].tolist()
    return f"{name_wrong_pixels(wrong)}, which shows about {seen} for {sent}"


def fail_with(violations: Sequence[Violation], lack: str | None) -> NoReturn:
    """Fail a user's test with the broken rules, and with what the panel has not seen."""
    lines = [f"the panel cannot pass the design: {lack}"] if lack else []
    if violations:
        rules = (f"{violation}. {violation.cause}" for violation in violations)
        lines.insert(0, "\n  ".join(["the panel saw broken rules:", *rules]))
    raise AssertionError("\n".join(lines))


class FrameWait:
    """Decides from the light alone when a frame has been shown. See ``until_shown``.

    The plan of ledscan's own controller only says how often to look, and when to give up.
    """

    def __init__(
        self,
        panel: Witness,
        clock_hz: float,
        picture: ArrayLike | None,
        whole_period: bool,
        timeout: float | None,
    ) -> None:
        expect("timeout", timeout, (Real, type(None)), "give it in seconds of simulated time")
        self._panel, self._clock_hz = panel, clock_hz
        self._picture = None if picture is None else as_pixels(picture, panel.description)
        plan = _own_plan(panel.description, clock_hz)
        driver = plan.driver
        self._sweeps = driver.sweeps if whole_period else 1
        self._step = max(driver.sweep_cycles // 2, _FEWEST_CYCLES)
        if timeout is None:
            loading = 4 * panel.description.panel.pixels + 2 * driver.frame_cycles
            lighting = (self._sweeps + 1) * driver.sweep_cycles
            cycles = driver.start_cycles + loading + lighting
            timeout = _PATIENCE * cycles / min(plan.clock_hz, clock_hz)
        self._timeout = timeout

    def steps(self) -> Iterator[int]:
        """The cycles to run before each next look. It ends when the frame has been shown."""
        panel = self._panel
        light = panel.settled_light(self._sweeps)
        from_ps = (panel.time_ps or 0) if self._picture is None else 0
        left = math.ceil(self._timeout * self._clock_hz)
        while True:
            violations = panel.violations
            if violations:
                fail_with(violations, None)
            lack = lack_of_pins(panel) or self._lack(light, from_ps)
            if lack is None:
                return
            if left <= 0:
                advice = "If the design only needs longer, raise timeout="
                fail_with([], f"after {1000 * self._timeout:.3g} ms, {lack}. {advice}")
            yield min(self._step, left)
            left -= self._step
            light = panel.settled_light(self._sweeps)

    def _lack(self, light: Light, from_ps: int) -> str | None:
        if light.start_ps < from_ps:
            return "no new frame has been lit"
        if self._sweeps > max(light.sweeps, 1):
            return f"no frame has been lit for a whole PWM period of {self._sweeps} sweeps"
        return lack_of_picture(self._panel, light, self._picture)


def _own_plan(description: Description, clock_hz: float) -> Plan:
    try:
        return make_plan(description, clock_hz)
    except InputError:
        return make_plan(description, _USUAL_CLOCK_HZ)
