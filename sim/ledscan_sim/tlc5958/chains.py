"""Chains of TLC5958s: what each command does."""

from functools import lru_cache

import numpy as np

from ..parts.counted.chains import CountedChains, OnCommand, OpenLeds
from ..parts.counted.pins import Pulse
from ..parts.counted.serial import ShiftRegister
from ..parts.edges import Edges
from ..parts.violations import ViolationLog
from ..trace import Ints
from .chip.control import Control
from .chip.display import Display
from .chip.memory import Memory
from .chip.port import NAMES, PORT, WORD_BITS
from .chip.registers import FC1, FC2
from .chip.timing import FALLING_TD0, T_SU3, GclkTiming, LinkTiming, read_delay, shift_delay
from .options import Options

__all__ = ["TLC5958"]

_DEFAULT_OPTIONS = Options()
# A diagnosis asks after every command.
_decode_fc2 = lru_cache(FC2.from_word)


class TLC5958(CountedChains):
    """Parallel chains that share ``sclk``, ``lat`` and ``gclk``. Bit c of ``sin`` feeds chain c.

    Output ``3 * channel + color`` is red, green or blue for color 0, 1 or 2. See ``CountedChains``
    for the other parameters and the shared members.

    Parameters
    ----------
    open_leds
        Given an instant in the chunk being fed, which outputs have an open LED, indexed
        ``[chain, chip, output]``. Samples that are overwritten unread may be skipped.

    Attributes
    ----------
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
        on_command: OnCommand | None = None,
    ) -> None:
        super().__init__(PORT, chips, chains, options.seed, log, on_command)
        self.options, self.frame, self._open_leds = options, 0, open_leds
        self._link_timing = LinkTiming(self.log, options)
        self._gclk_timing = GclkTiming(self.log)
        self._start(stayed_powered=options.stayed_powered)

    def fc1(self, chain: int, chip: int) -> FC1:
        return FC1.from_word(self._control.fc1[chain, chip])

    def fc2(self, chain: int, chip: int) -> FC2:
        return _decode_fc2(int(self._control.fc2[chain, chip]))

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

    def selected_lines(self) -> Ints:
        return FC2.extract("max_line", self._control.fc2) + 1

    def _start(self, *, stayed_powered: bool) -> None:
        shape, options, random = (self.chains, self.chips), self.options, self._random
        self._control = Control(shape, options, self.log)
        self._memory = Memory(shape, self.log)
        self._display = Display(self._memory, options, self._open_leds)
        words = np.zeros(shape, np.int64)
        if stayed_powered:
            self._control.scramble(random)
            words = random.integers(1 << WORD_BITS, size=shape)
        self._shift = ShiftRegister(words, WORD_BITS)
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
        last = int(sel_td0[:, -1].max())
        self._shift.delay_ps = shift_delay(last, self.options)
        self._shift.on_falls = last == FALLING_TD0
        self._link_settings = frozenset(sel_td0[:, :-1].ravel().tolist())
        self._memory.configure(fc2, time_ps)
        self._display.configure(fc1, fc2)

    def _cut(self, time_ps: int) -> None:
        self._exposures += self._display.stop(time_ps, self.frame)

    def _advance(self, sclk: Edges, gclk: Edges) -> None:
        if len(sclk.times) and self.chips > 1:
            self._link_timing.judge(sclk, self._link_settings)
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

    def _execute(self, name: str, pulse: Pulse) -> bool:
        time_ps, accepted = pulse.time_ps, True
        if name == "VSYNC":
            self._judge_idle_gclk(pulse)
        elif name == "UNKNOWN" and self.options.undefined_command == "next-lower":
            name = NAMES.get(max((n for n in NAMES if n < pulse.lat_clocks), default=0), name)
        match name:
            case "WRTGS":
                self._memory.write(self._shift.levels, time_ps)
            case "VSYNC":
                self._cut(time_ps)
                self._display.rewind()
                self._memory.swap()
                self.frame += 1
                self._vsync_ps, self._frame_judged = time_ps, False
            case "WRTFC":
                accepted = self._write_fc(pulse)
            case "READSID":
                self._read(self._display.sid, pulse, read_delay(self.options))
            case "READFC1":
                self._read(self._control.fc1, pulse, read_delay(self.options))
            case "READFC2":
                self._read(self._control.fc2, pulse, read_delay(self.options))
        self._control.after(name)
        return accepted

    def _write_fc(self, pulse: Pulse) -> bool:
        time_ps, old_lines = pulse.time_ps, self.selected_lines()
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
        if (self.selected_lines() > old_lines).any():
            self._frame_judged = False
        self._configure(time_ps)
        return bool(taken.all())
