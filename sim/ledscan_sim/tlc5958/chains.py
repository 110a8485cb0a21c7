"""Chains of TLC5958s: carries out the commands and keeps the other parts in time order."""

from collections.abc import Callable

import numpy as np

from ..parts.edges import LONG_AGO, Edges
from ..parts.model import Exposure, SoutForecast
from ..parts.violations import ViolationLog
from ..trace import Chunk, Ints
from .chip.commands import NAMES, READS, Command, action
from .chip.control import Control
from .chip.display import Display, OpenLeds
from .chip.memory import Memory
from .chip.pins import Pins, Pulse
from .chip.protocol import judge_pulse
from .chip.registers import FC1, FC2
from .chip.serial import WORD_BITS, ShiftRegister
from .chip.timing import T_SU3, GclkTiming, SerialTiming
from .options import Options

__all__ = ["TLC5958"]

_MAX_CHAINS = 63  # SIN and SOUT levels are signed 64-bit integers.
_DEFAULT_OPTIONS = Options()


class TLC5958:
    """Parallel chains that share ``sclk``, ``lat`` and ``gclk``. Bit c of ``sin`` feeds chain c.

    Chip 0 is nearest the controller. Output ``3 * channel + color`` is red, green or blue for
    color 0, 1 or 2.

    Parameters
    ----------
    chips
        The length of each chain.
    open_leds
        Given an instant in the chunk being fed, which outputs have an open LED, indexed
        ``[chain, chip, output]``. Samples that are overwritten unread may be skipped.
    on_command
        Called at each LAT fall, once the command has taken effect.

    Attributes
    ----------
    log
        The broken rules.
    frame
        The number of Vsyncs so far.
    """

    def __init__(
        self,
        *,
        chips: int,
        chains: int = 1,
        options: Options = _DEFAULT_OPTIONS,
        log: ViolationLog | None = None,
        open_leds: OpenLeds | None = None,
        on_command: Callable[[Command], object] | None = None,
    ) -> None:
        if chips < 1:
            raise ValueError(f"chips must be at least 1, not {chips}")
        if not 1 <= chains <= _MAX_CHAINS:
            raise ValueError(f"chains must be 1 to {_MAX_CHAINS}, not {chains}")
        self.chips, self.chains, self.options = chips, chains, options
        self.log = ViolationLog() if log is None else log
        self.frame = 0
        self._open_leds, self._on_command = open_leds, on_command
        self._random = np.random.default_rng(options.seed)
        self._pins = Pins(chains)
        self._serial_timing = SerialTiming(self.log, options)
        self._gclk_timing = GclkTiming(self.log)
        self._end_ps = LONG_AGO
        self._exposures: list[Exposure] = []
        self._start(stayed_powered=options.stayed_powered)

    def fc1(self, chain: int, chip: int) -> FC1:
        return FC1.from_word(self._control.fc1[chain, chip])

    def fc2(self, chain: int, chip: int) -> FC2:
        return FC2.from_word(self._control.fc2[chain, chip])

    def written(self, chain: int, chip: int) -> list[int]:
        """The last words that FC1 and FC2 took from the pins, or 0 for none."""
        return [int(word) for word in self._control.written[:, chain, chip]]

    def power_save(self, chain: int, chip: int) -> bool:
        """Whether a chip is in power save and has not begun to leave it."""
        return bool(self._memory.asleep[chain, chip])

    def preset(self, fc1: Ints | int, fc2: Ints | int) -> None:
        """Set the registers without pins, from words for all chips or indexed ``[chain, chip]``."""
        self._control.preset(fc1, fc2)
        self._configure(self._end_ps)

    def power_cycle(self) -> None:
        """Take the power away and give it back, at the end of the last chunk."""
        self._exposures += self._display.stop(self._end_ps, self.frame)
        self._pins.forget_pulse()
        self._start(stayed_powered=False)

    def feed(self, chunk: Chunk) -> list[Exposure]:
        """Take the next pin changes; return the exposures that ended, oldest first."""
        inputs = self._pins.read(chunk)
        self._end_ps = chunk.end_ps
        sclk, sin, gclk, links = inputs.sclk, inputs.sin, inputs.gclk, inputs.sclk
        reads = []
        for pulse in inputs.pulses:
            before, sclk = sclk.split(pulse.time_ps)
            count = len(before.rises)
            self._shift.shift(before, sin[:count], chunk.end_ps)
            sin = sin[count:]
            name = action(pulse.lat_clocks, self.options)
            # WRTGS changes nothing that is on display, so GCLK is left to run in long stretches.
            if name != "WRTGS":
                gclk_before, gclk = gclk.split(pulse.time_ps)
                links_before, links = links.split(pulse.time_ps)
                self._catch_up(gclk_before, links_before)
            if name in READS:
                reads.append(pulse.time_ps)
            self._execute(name, pulse)
        if len(sclk.times):
            self._shift.shift(sclk, sin, chunk.end_ps)
        self._shift.settle(chunk.end_ps)
        self._catch_up(gclk, links)
        if len(inputs.sclk.times) or len(inputs.sin_changes) or len(inputs.lat.times):
            self._serial_timing.judge(inputs.sclk, inputs.sin_changes, inputs.lat, reads)
        exposures, self._exposures = self._exposures, []
        return exposures

    def finish(self) -> list[Exposure]:
        """End the run; return any exposure that was under way."""
        exposures, self._exposures = self._exposures, []
        return exposures + self._display.stop(self._end_ps, self.frame)

    def sout(self) -> SoutForecast:
        return self._shift.forecast(sclk_high=self._pins.sclk_high)

    def _start(self, *, stayed_powered: bool) -> None:
        shape, options, random = (self.chains, self.chips), self.options, self._random
        self._control = Control(shape, options, self.log)
        self._memory = Memory(shape, self.log)
        self._display = Display(self._memory, options, self._open_leds)
        words = np.zeros(shape, np.int64)
        if stayed_powered:
            self._control.scramble(random)
            words = random.integers(1 << WORD_BITS, size=shape)
        self._shift = ShiftRegister(words, options)
        self._configure(self._end_ps)
        if stayed_powered or options.memory == "random":
            self._memory.scramble_banks(random)
        if stayed_powered:
            self._memory.scramble_state(random)
            self._display.scramble(random)
        self._vsync_ps: int | None = None
        self._frame_judged = False

    def _configure(self, time_ps: int) -> None:
        fc1, fc2 = self._control.fc1, self._control.fc2
        sel_td0 = FC1.extract("sel_td0", fc1)
        # A forecast has one delay for all chains.
        self._shift.sel_td0 = int(sel_td0[:, -1].max())
        self._link_settings = frozenset(sel_td0[:, :-1].ravel().tolist())
        self._memory.configure(fc2, time_ps)
        self._display.configure(fc1, fc2)

    def _catch_up(self, gclk: Edges, sclk: Edges) -> None:
        """Deal with clock edges during which the registers and the bank on display stood still."""
        if len(sclk.times) and self.chips > 1:
            self._serial_timing.judge_links(sclk, self._link_settings)
        if not len(gclk.times):
            return
        if not self._frame_judged and len(first := gclk.rises[:1]):
            self._memory.judge_frame(int(first[0]))
            if self._vsync_ps is not None:
                what = "Vsync's LAT fall to GCLK rise"
                self.log.at_least("tSU3", what, np.array([self._vsync_ps]), first, T_SU3)
                self._memory.judge_recovery(int(first[0]))
            self._vsync_ps, self._frame_judged = None, True
        exposures, starts = self._display.run(gclk, self.frame)
        self._exposures += exposures
        self._gclk_timing.judge(gclk, starts, both_edges=self._display.both_edges)

    def _execute(self, name: str, pulse: Pulse) -> None:
        time_ps = pulse.time_ps
        judge_pulse(self.log, pulse, self.chips)
        accepted = pulse.lat_clocks in NAMES
        match name:
            case "WRTGS":
                self._memory.write(self._shift.words(), time_ps)
            case "VSYNC":
                self._exposures += self._display.stop(time_ps, self.frame)
                self._display.rewind()
                self._memory.swap()
                self.frame += 1
                self._vsync_ps, self._frame_judged = time_ps, False
            case "WRTFC":
                accepted &= self._write_fc(pulse)
            case "READSID":
                self._shift.load(self._display.sid, time_ps)
            case "READFC1":
                self._shift.load(self._control.fc1, time_ps)
            case "READFC2":
                self._shift.load(self._control.fc2, time_ps)
        self._control.after(name)
        if self._on_command is not None:
            sent = NAMES.get(pulse.lat_clocks, "UNKNOWN")
            self._on_command(
                Command(time_ps, sent, pulse.lat_clocks, pulse.clocks, pulse.start_ps, accepted)
            )

    def _write_fc(self, pulse: Pulse) -> bool:
        time_ps, old_lines = pulse.time_ps, FC2.extract("max_line", self._control.fc2)
        taken = self._control.write(self._shift.words(), time_ps, pulse.clocks - pulse.lat_clocks)
        if counters := self._display.clocked(taken):
            count, length = counters.count, counters.mode.length
            self.log.add(
                "fc-mid-segment",
                time_ps,
                f"WRTFC comes after {count} of a segment's {length} GCLK edges",
                measured=count,
                required=length,
                unit="edges",
            )
        if self.options.fc_mid_segment == "restart":
            self._exposures += self._display.stop(time_ps, self.frame, taken)
        if (FC2.extract("max_line", self._control.fc2) > old_lines).any():
            self._frame_judged = False
        self._configure(time_ps)
        return bool(taken.all())
