"""The virtual panel: chips, row switches and LEDs.

Pin changes go to the row switches and to the chip model. Each exposure that the model gives back
gets a line, is judged against the rows that had power, and is added to the light of those rows.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from amaranth.sim import Simulator, SimulatorContext
from numpy.typing import ArrayLike, NDArray

from ledscan.description.wiring import lay_out
from ledscan.lib.arguments import expect
from ledscan.load import Description
from ledscan.pixels.curves import plan_color

from ..parts.hookup import Bools, Command, MidRun, Site
from ..parts.model import Exposure, SoutForecast
from ..parts.violations import Violation, ViolationLog
from ..trace import Changes, Chunk, Ints
from .causes import explain
from .chips import first_bits, fit_chips
from .families import hook_up
from .faults import Faults
from .light import Light, LightAdder, PeriodSum
from .rates import RateMeter
from .rows import LineFinder, RowJudge
from .switches import RowSwitches, rows_in
from .testbench.attach import attach
from .testbench.evidence import FrameWait, as_pixels, fail_with, lack_of_picture, lack_of_pins
from .testbench.ports import Port, check_clock, find_ports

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
    pins
        The width of each pin that the panel takes.
    hookup, fitted
        What the chip family provides for this panel, and its model in place.
    periods
        Adds up the frames of one picture, if the description dithers.
    on_command, on_exposure
        Lists of listeners, which anyone may add to.
    time_ps
        The end of the last chunk, or ``None`` before the first.
    """

    def __init__(
        self,
        description: Description,
        *,
        options: object = None,
        faults: Faults | None = None,
        on_frame: Callable[[Light], object] | None = None,
        log: ViolationLog | None = None,
    ) -> None:
        expect("description", description, Description, "a plan has it as plan.description")
        expect("faults", faults, Faults | None, "write faults=Faults(...)")
        expect("log", log, ViolationLog | None, "leave it out")
        if on_frame is not None and not callable(on_frame):
            raise TypeError(f"on_frame must be a function that takes a Light, not {on_frame!r}")
        self.description = description
        self.layout = layout = lay_out(description)
        self.log = ViolationLog() if log is None else log
        self.hookup = hook_up(description, layout)
        pinout = self.hookup.pinout
        self.switches = RowSwitches(
            description.rows, layout.lines, self.log, has_enable=description.row_enable
        )
        self.pins = pinout.widths(layout.chains) | self.switches.pins
        self.optional_pins = ("row_en", *pinout.optional)
        self.meter = RateMeter(pinout, self.hookup.upload_timer(), steady=description.color.dither)
        self.on_command: list[Callable[[Command], object]] = [self.meter.command]
        self.on_exposure: list[Callable[[Exposure], object]] = []

        self._options, self._faults = options, faults or Faults()
        self._working = self._faults.working(layout, description.panel.width)
        self._fit_chips()
        self._lines, self._rows = LineFinder(self.switches), RowJudge(self.switches, self.log)
        size = description.panel.width, description.panel.height
        new_light = partial(Light, layout, size, plan_color(description))
        self.periods, self._on_frame = PeriodSum(), on_frame
        self._adder = LightAdder(new_light, self._working, self._end_frame)
        self._ties: dict[str, int] = {}
        self._showing: tuple[int, int] | None = None
        self._mid_run: MidRun | None = None
        self.time_ps: int | None = None
        self._flush: Callable[[], None] = lambda: None
        self._clock: tuple[str, float] | None = None

    @property
    def chips(self) -> Any:
        """The chip model, for a look at its registers. The description decides its class."""
        return self.fitted.model

    def attach(
        self,
        sim: Simulator,
        pins: object = None,
        *,
        clock_hz: float,
        domain: str = "sync",
        **signals: object,
    ) -> None:
        """Watch a design's pins in an Amaranth ``Simulator``, at every edge of a domain's clock.

        Pins are signals or simulation ports, named as in :attr:`pins`: attributes or keys of
        ``pins``, or keyword arguments. A clock pin of two bits holds a sample for each half cycle.
        The panel drives ``sout`` if it is given.
        """
        expect("sim", sim, Simulator, "pass the amaranth.sim.Simulator that runs your design")
        ports = self.find_ports(pins, signals, clock_hz=clock_hz, domain=domain)
        flush = attach(self, sim, ports, clock_hz=clock_hz, domain=domain)
        self.plug_in(flush, clock_hz=clock_hz, domain=domain)

    def find_ports(
        self, pins: object, signals: Mapping[str, object], *, clock_hz: float, domain: str
    ) -> dict[str, Port]:
        """For a simulator: check the user's arguments, and find this panel's pins among them."""
        check_clock("clock_hz", clock_hz)
        expect("domain", domain, str, "give the name of the clock domain")
        if self._clock or self.time_ps is not None:
            raise ValueError("this panel is in use: make a new VirtualPanel for each simulation")
        return find_ports(self, pins, signals)

    def plug_in(self, flush: Callable[[], None], *, clock_hz: float, domain: str) -> None:
        """For a simulator: ``flush`` feeds the panel whatever the simulator still holds back."""
        self._flush, self._clock = flush, (domain, clock_hz)

    async def until_shown(
        self,
        ctx: SimulatorContext,
        picture: ArrayLike | None = None,
        *,
        whole_period: bool = False,
        timeout: float | None = None,
    ) -> None:
        """In a testbench: wait until every row has been lit with ``picture``.

        Without a picture, wait for the next frame that is not all dark. ``whole_period`` waits
        until the frame has had a whole PWM period. An ``AssertionError`` says why, if a rule is
        broken or ``timeout`` seconds of simulated time pass; by default that is a few times what
        ledscan's own controller needs.
        """
        if self._clock is None:
            raise ValueError("the panel is not attached: call panel.attach(sim, ...) first")
        domain, clock_hz = self._clock
        for cycles in FrameWait(self, clock_hz, picture, whole_period, timeout).steps():
            await ctx.tick(domain).repeat(cycles)

    def feed(self, chunk: Chunk) -> None:
        """Take the next pin changes."""
        self.time_ps = chunk.end_ps
        if self._ties and (first_ps := chunk.first_ps) is not None:
            tied = {
                pin: Changes(np.array([first_ps]), np.array([n])) for pin, n in self._ties.items()
            }
            chunk, self._ties = Chunk(chunk.end_ps, {**chunk.pins, **tied}), {}
        chunk = self.hookup.pinout.at_chips(chunk)
        row_changes = self.switches.feed(chunk)
        self.meter.chunk(chunk)
        exposures = self.fitted.model.feed(chunk)
        for exposure in exposures:
            self._expose(exposure)
        if self._diagnosis:
            self._diagnosis.chunk(chunk, row_changes)
        self.switches.forget(chunk.end_ps - _HISTORY_PS)
        if exposures:
            self.switches.forget(int(exposures[-1].edges_ps[0]))

    def tie_off(self, pins: Collection[str]) -> None:
        """Before the first chunk: these optional pins will never be fed."""
        if set(pins).isdisjoint(self.hookup.pinout.optional):
            return
        self.hookup = hook_up(self.description, self.layout, pins)
        self._fit_chips()
        ties = self.hookup.pinout.ties
        self._ties = {pin: level for pin, level in ties.items() if pin in pins}

    def far_ends(self, width: int) -> SoutForecast:
        """The chips' forecast for a port of ``width`` bits: all bits, or bit 0 of each chain."""
        forecast = self.fitted.model.sout()
        chains, bits = self.layout.chains, next(iter(self.hookup.pinout.data.values()))
        return forecast if width == chains * bits else first_bits(forecast, chains, bits)

    def join(self, mid_run: MidRun) -> None:
        """Before the first chunk of a trace that lacks the start-up.

        The chips take their settings from the description, and what depends on the time before
        the trace is left unjudged.
        """
        self._mid_run, self._rows.waiting = mid_run, mid_run.wait_for_row
        self.on_command.append(mid_run.command)
        self.log.excused = mid_run.excused
        self.fitted.preset()
        self.switches.assume_clear()

    def watching(self, time_ps: int) -> bool:
        """Whether light that starts at this time comes from data that the trace holds."""
        if self._mid_run is None:
            return True
        from_ps = self._mid_run.watch_from_ps
        return from_ps is not None and time_ps >= from_ps

    def ignore_rows(self) -> None:
        """For a trace without the row pins: take the right row to have power at all times."""
        self.switches.seen = False

    def ignore_address_bits(self, bits: int) -> None:
        """For a trace without these bits of a binary row address: take them to be right."""
        self.switches.unseen_bits = bits

    def ignore_chains(self, chains: Collection[int]) -> None:
        """For a trace without these chains' data: leave their LEDs dark."""
        self._working[:, list(chains)] = False

    def finish(self) -> None:
        """End the run, counting the light of an exposure that is under way."""
        self._flush()
        adder = self._adder
        for exposure in self.fitted.model.finish():
            # Part of a line's only exposure says nothing about its values.
            if exposure.line is not None or not (adder.present.sweeps or adder.earlier.sweeps):
                self._expose(exposure)
        if self._diagnosis:
            self._diagnosis.finish()

    @property
    def light(self) -> Light:
        """The last frame that had every row lit, or failing that the present one.

        With dithering it is the sum of the frames that have shown the same picture.
        """
        self._flush()
        present, earlier = self._adder.present, self._adder.earlier
        return self.periods.around(earlier if earlier.sweeps and not present.sweeps else present)

    def settled_light(self, sweeps: int) -> Light:
        """The present frame if it has had ``sweeps`` sweeps, or else the one before."""
        self._flush()
        present, earlier = self._adder.present, self._adder.earlier
        return self.periods.around(present if present.sweeps >= sweeps else earlier)

    def light_of(self, gray: Ints) -> Light:
        """What a whole PWM period would make of ``gray``: ``[line, chain, chip, output]``."""
        return self._adder.whole_period(gray)

    def picture(self) -> NDArray[np.uint8]:
        """The picture that :attr:`light` makes, indexed ``[y, x, color]``."""
        return self.light.picture()

    @property
    def violations(self) -> list[Violation]:
        """Each rule that was broken, earliest first, but a cause before its consequences."""
        self._flush()
        return explain(self.log, self.hookup.causes)

    def check(self, *, picture: ArrayLike | None = None) -> None:
        """Raise an ``AssertionError`` if a rule was broken, or the chips have had no command.

        With ``picture``, indexed ``[y, x, color]``, it also fails unless every row has been lit
        and the light so far fits that picture.
        """
        pixels = None if picture is None else as_pixels(picture, self.description)
        violations = self.violations
        lack = lack_of_pins(self)
        if lack is None and pixels is not None:
            lack = lack_of_picture(self, self.light, pixels)
        if violations or lack:
            fail_with(violations, lack)

    def is_written(self, light: Light) -> bool:
        """Whether that light comes from data that the chips were seen to take."""
        uploads = self.fitted.uploads()
        if uploads is None:
            return True
        return uploads.first_shown_ps is not None and light.start_ps >= uploads.first_shown_ps

    def _fit_chips(self) -> None:
        site = Site(
            chains=self.layout.chains,
            chips=self.layout.chips,
            log=self.log,
            options=self._options,
            open_leds=self._open_leds,
            on_command=self._command,
        )
        self.fitted = fit_chips(self.hookup, site, self._faults)
        self._diagnosis = self.fitted.diagnose()

    def _end_frame(self, light: Light) -> None:
        if self.description.color.dither:
            self.periods.add(light)
        if self._on_frame:
            self._on_frame(light)

    def _open_leds(self, time_ps: int) -> Bools:
        """An output is open unless a row with power has a working LED on it."""
        rows = list(rows_in(self.switches.at(time_ps)))
        return np.asarray(~self._working[rows].any(axis=0))

    def _command(self, command: Command) -> None:
        for listener in self.on_command:
            listener(command)

    def _expose(self, exposure: Exposure) -> None:
        start_ps, frame, line = int(exposure.edges_ps[0]), exposure.frame, exposure.line
        # Chips that do not count lines keep no picture, so each sweep is a frame of its own.
        sweep_is_frame = line is None
        if line is None:
            line = self._lines.find(start_ps)
            exposure = replace(exposure, line=line)
        # A controller may hold a row for several PWM cycles, so only a return to it is a sweep.
        held = self._showing == (frame, line) and self.layout.lines > 1
        self._showing = frame, line
        new_sweep = line == 0 and not held
        if new_sweep:
            self.meter.sweep(exposure, sweep_is_frame=sweep_is_frame)
        if sweep_is_frame:
            frame = start_ps if new_sweep or self._adder.frame is None else self._adder.frame
        if self._diagnosis:
            self._diagnosis.exposure(exposure)
        for listener in self.on_exposure:
            listener(exposure)
        if self.watching(start_ps):
            self._adder.turn_to(frame, start_ps)
            self._adder.add(exposure, *self._rows.judge(exposure, line))
