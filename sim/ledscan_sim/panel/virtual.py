"""The virtual panel: chips, row switches and LEDs."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ledscan.description.wiring import lay_out
from ledscan.load import Description
from ledscan.pixels.curves import plan_color

from ..parts.model import Exposure, SoutForecast
from ..parts.violations import Violation, ViolationLog
from ..tlc5958 import TLC5958
from ..tlc5958.diagnosis import Diagnosis
from ..trace import Changes, Chunk
from .attach import attach
from .causes import explain
from .families import hook_up
from .faults import Faults, make_chips
from .light import Light
from .rates import RateMeter
from .switches import RowSwitches, name_rows, rows_in

__all__ = ["VirtualPanel"]

# Row history is kept this long, since an exposure is reported only when it is over.
_HISTORY_PS = 10**12


class VirtualPanel:
    """The panel of a description. It sees only pins, and adds up the light of each LED.

    Parameters
    ----------
    options
        The chip model's reading of its datasheet, where more than one is possible.
    faults
        What is wrong with the panel.
    on_frame
        Called with the :class:`Light` of each frame that was replaced by the next.

    Attributes
    ----------
    chips
        The chip model, for a look at its registers.
    pins
        The width of each pin that the panel takes.
    watch_from_ps
        Light and rows are left alone before this time, and altogether while it is ``None``.
    rows_from_first
        Rows are not judged until one has had power.
    """

    def __init__(
        self,
        description: Description,
        *,
        options: Any = None,
        faults: Faults | None = None,
        on_frame: Callable[[Light], object] | None = None,
        log: ViolationLog | None = None,
    ) -> None:
        self.description = description
        self.layout = lay_out(description)
        self.log = ViolationLog() if log is None else log
        self.watch_from_ps: int | None = -(1 << 62)
        self.rows_from_first = False
        self.hookup = hookup = hook_up(description, self.layout)
        latched_lines = self.layout.lines * description.family.line_by_line
        self.meter = RateMeter(hookup.sclk, hookup.gclk, latched_lines=latched_lines)
        self.on_command: list[Callable[[Any], object]] = [self.meter.command]
        self.on_exposure: list[Callable[[Exposure], object]] = [self.meter.exposure]
        faults = faults or Faults()
        self._working = faults.working(self.layout, description.panel.width)
        self._make = partial(self._make_chips, faults, {"options": options} if options else {})
        self.chips = self._make()
        self._ties: dict[str, int] = {}
        self._line, self._line_ps = -1, -1
        self._diagnosis = None
        if isinstance(self.chips, TLC5958):
            self._diagnosis = Diagnosis(self.chips, self.layout.lines)
            self.on_command.append(self._diagnosis.command)
            self.on_exposure.append(self._diagnosis.exposure)
        self.switches = RowSwitches(description.rows, self.layout.lines, self.log)
        self._rows_known = True
        self.optional_pins = ("row_en", *hookup.optional)
        self.pins = hookup.pins(self.layout.chains) | self.switches.pins
        self._color = plan_color(description)
        self._on_frame = on_frame
        self._frame: int | None = None
        self._light = self._earlier = self._new_light(0)
        self._flush: Callable[[], None] = lambda: None

    def attach(
        self,
        sim: Any,
        pins: object = None,
        *,
        clock_hz: float,
        domain: str = "sync",
        **signals: Any,
    ) -> None:
        """Watch a design's pins in an Amaranth ``Simulator``, at every edge of a domain's clock.

        Pins are attributes of ``pins`` or keyword arguments, named as in :attr:`pins`. A clock pin
        of two bits holds a sample for each half cycle. The panel drives ``sout`` if it is given.
        """
        self._flush = attach(self, sim, pins, signals, clock_hz=clock_hz, domain=domain)

    def feed(self, chunk: Chunk) -> None:
        """Take the next pin changes."""
        if self._ties:
            first_ps = min(
                int(changes.times[0]) for changes in chunk.pins.values() if len(changes.times)
            )
            tied = {
                pin: Changes(np.array([first_ps]), np.array([n])) for pin, n in self._ties.items()
            }
            chunk, self._ties = Chunk(chunk.end_ps, {**chunk.pins, **tied}), {}
        row_changes = self.switches.feed(chunk)
        self.meter.chunk(chunk)
        exposures = self.chips.feed(chunk)
        for exposure in exposures:
            self._expose(exposure)
        if self._diagnosis:
            self._diagnosis.chunk(chunk, row_changes)
        self.switches.forget(chunk.end_ps - _HISTORY_PS)
        if exposures:
            self.switches.forget(int(exposures[-1].edges_ps[0]))

    def tie_off(self, pins: Collection[str]) -> None:
        """Before the first chunk: these optional pins will never be fed."""
        if set(pins).isdisjoint(self.hookup.optional):
            return
        self.hookup = hook_up(self.description, self.layout, pins)
        self.chips = self._make()
        self._ties = {pin: level for pin, level in self.hookup.ties.items() if pin in pins}

    def far_ends(self, width: int) -> SoutForecast:
        """The chips' forecast for a port of ``width`` bits: all bits, or bit 0 of each chain."""
        forecast: SoutForecast = self.chips.sout()
        chains, bits = self.layout.chains, next(iter(self.hookup.data.values()))
        if width == chains * bits:
            return forecast

        def lowest(level: Any) -> Any:
            return sum((level >> bits * chain & 1) << chain for chain in range(chains))

        pending = tuple((time_ps, lowest(level)) for time_ps, level in forecast.pending)
        level, upcoming = lowest(forecast.level), lowest(forecast.upcoming)
        return replace(forecast, level=level, pending=pending, upcoming=upcoming)

    def ignore_rows(self) -> None:
        """For a trace without the row pins: take the right row to have power at all times."""
        self._rows_known = False

    def finish(self) -> None:
        """End the run, counting the light of an exposure that is under way."""
        self._flush()
        for exposure in self.chips.finish():
            # Part of a line's only exposure says nothing about its values.
            if exposure.line is not None or not self._light.sweeps + self._earlier.sweeps:
                self._expose(exposure)
        if self._diagnosis:
            self._diagnosis.finish()

    @property
    def light(self) -> Light:
        """The last frame that had every row lit, or failing that the present one."""
        self._flush()
        return self._earlier if self._earlier.sweeps and not self._light.sweeps else self._light

    def settled_light(self, sweeps: int) -> Light:
        """The present frame if it has had ``sweeps`` sweeps, or else the one before."""
        self._flush()
        return self._light if self._light.sweeps >= sweeps else self._earlier

    def picture(self) -> NDArray[np.uint8]:
        """The picture that :attr:`light` makes, indexed ``[y, x, color]``."""
        return self.light.picture()

    @property
    def violations(self) -> list[Violation]:
        """Each rule that was broken, earliest first, but a cause before its consequences."""
        self._flush()
        return explain(self.log, self.hookup.causes)

    def check(self) -> None:
        """Raise an ``AssertionError`` that lists the violations, if there are any."""
        if violations := self.violations:
            raise AssertionError(
                "\n  ".join(
                    ["the panel saw broken rules:", *(f"{v}. {v.cause}" for v in violations)]
                )
            )

    def _make_chips(self, faults: Faults, options: dict[str, Any]) -> Any:
        model = partial(self.hookup.model, log=self.log, **options)
        shape = self.layout.chains, self.layout.chips
        return make_chips(model, faults, shape, self.hookup.data, self._open_leds, self._command)

    def _open_leds(self, time_ps: int) -> NDArray[np.bool_]:
        """An output is open unless a row with power has a working LED on it."""
        _, [mask] = self.switches.between(time_ps, time_ps)
        return np.asarray(~self._working[list(rows_in(mask))].any(axis=0))

    def _new_light(self, start_ps: int) -> Light:
        panel = self.description.panel
        return Light(self.layout, (panel.width, panel.height), self._color, start_ps)

    def _command(self, command: Any) -> None:
        for listener in self.on_command:
            listener(command)

    def _expose(self, exposure: Exposure) -> None:
        start_ps = int(exposure.edges_ps[0])
        frame = exposure.frame
        if exposure.line is None:
            exposure = replace(exposure, line=self._find_line(start_ps))
            # Each sweep is a frame of its own.
            frame = start_ps if exposure.line == 0 or self._frame is None else self._frame
        for listener in self.on_exposure:
            listener(exposure)
        if self.watch_from_ps is None or start_ps < self.watch_from_ps:
            return
        if frame != self._frame:
            if self._frame is not None and self._on_frame:
                self._on_frame(self._light)
            if self._light.sweeps:
                self._earlier = self._light
            self._frame, self._light = frame, self._new_light(start_ps)

        # A change of row within a sample of either end may have been outside.
        slack_ps = self.log.step_ps - 1
        times, masks = self.switches.between(start_ps + slack_ps, exposure.dark_ps - slack_ps)
        line = exposure.line or 0
        if not self._rows_known:
            times, masks = [], [1 << line & (1 << self.layout.lines) - 1]
        self.rows_from_first &= not masks[0]
        if (times or masks[0] != 1 << line) and not self.rows_from_first:
            self._judge_rows(exposure, line, times, masks)
        on, response = exposure.on, exposure.response
        for time_ps, mask in zip([*times, None], masks, strict=True):
            part = on
            if time_ps is not None:
                part = np.clip(exposure.edges_ps.searchsorted(time_ps) - (exposure.on - on), 0, on)
                on = on - part
            for row in rows_in(mask):
                self._light.add(
                    row, part * self._working[row], response if mask == masks[0] else None
                )

    def _find_line(self, start_ps: int) -> int:
        """For chips that know nothing of lines: the row that has power, or else the next."""
        if start_ps != self._line_ps:
            _, [mask] = self.switches.between(start_ps, start_ps)
            following = (self._line + 1) % self.layout.lines
            self._line = next(rows_in(mask * self._rows_known), following)
        self._line_ps = start_ps
        return self._line

    def _judge_rows(
        self, exposure: Exposure, line: int, times: list[int], masks: list[int]
    ) -> None:
        start_ps = int(exposure.edges_ps[0])
        if times:
            change = f"{name_rows(masks[0])} to {name_rows(masks[1])}"
            self.log.add("row-moved", times[0], f"the rows switch from {change} while LEDs are lit")
        elif masks[0] and not masks[0] >> line & 1:
            self.log.add(
                "row-order",
                start_ps,
                f"the chips show line {line} while {name_rows(masks[0])} has power",
                measured=next(rows_in(masks[0])),
                required=line,
            )
        elif not masks[0] and exposure.on.any():
            self.log.add("row-off", start_ps, f"the chips show line {line} while no row has power")
