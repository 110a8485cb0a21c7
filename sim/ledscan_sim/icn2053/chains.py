"""Chains of ICN2053s, FM6353s or FM6363s: what each command does, and how a line is counted."""

from typing import ClassVar

import numpy as np

from ..parts.counted.chains import OnCommand, OpenLeds
from ..parts.counted.pins import Pulse
from ..parts.edges import LONG_AGO, Edges
from ..parts.hub75.chains import Chains, Sheet
from ..parts.hub75.display import LineCounter
from ..parts.hub75.port import SerialLimits
from ..parts.hub75.pwm import Gray, Mode
from ..parts.timing import NS
from ..parts.violations import ViolationLog
from .options import Options
from .registers import Config1, Config2, Config3, Config4, Config5

__all__ = ["FM6353", "FM6363", "ICN2053"]

_COMMANDS = {
    1: "DATA",
    2: "WRITE5",
    3: "VSYNC",
    4: "WRITE1",
    6: "WRITE2",
    8: "WRITE3",
    10: "WRITE4",
    12: "OUTPUTS_ON",
    13: "OUTPUTS_OFF",
    14: "PREACTIVE",
}
_ICN2053 = Sheet(
    commands=_COMMANDS | {5: "READ1", 7: "READ2", 9: "READ3", 11: "READ4"},
    lines=32,
    registers=range(1, 6),
    register_bits=16,
    needed=(1, 2, 3, 4, 5),
    scan_register=1,
    scan_bits=0x1F00 | Config1.mask("multiplier"),
    limits=SerialLimits(),
)
_FM6363 = _ICN2053._replace(
    commands=_COMMANDS | {15: "SELF_TEST"},
    lines=64,
    scan_bits=Config1.mask("long_lines", "max_line"),
    limits=SerialLimits(
        sdi_setup=3 * NS, sdi_hold=3 * NS, le_setup=7 * NS, le_hold=7 * NS, le_low=10 * NS
    ),
)
_DEFAULT_OPTIONS = Options()


class _Family(Chains):
    """See ``Chains`` for the pins and the shared members.

    Parameters
    ----------
    gray_bits, gray_shift
        The depth of a gray value, and how many bits of the word lie below it. The depth defaults
        to that of the newest public driver.
    open_leds
        Never asked: no source shows these chips sending a result out.
    """

    _SHEET: ClassVar[Sheet]
    _GRAY_BITS: ClassVar[int]

    def __init__(
        self,
        *,
        chips: int,
        chains: int = 1,
        gray_bits: int | None = None,
        gray_shift: int = 0,
        options: Options = _DEFAULT_OPTIONS,
        log: ViolationLog | None = None,
        open_leds: OpenLeds | None = None,
        on_command: OnCommand | None = None,
    ) -> None:
        self.options = options
        self._gray = Gray(self._GRAY_BITS if gray_bits is None else gray_bits, gray_shift)
        super().__init__(self._SHEET, chips, chains, options, log, on_command)

    def config1(self, chain: int, chip: int) -> Config1:
        return Config1.from_word(self.word(1, chain, chip))

    def config2(self, chain: int, chip: int) -> Config2:
        return Config2.from_word(self.word(2, chain, chip))

    def config3(self, chain: int, chip: int) -> Config3:
        return Config3.from_word(self.word(3, chain, chip))

    def config4(self, chain: int, chip: int) -> Config4:
        return Config4.from_word(self.word(4, chain, chip))

    def config5(self, chain: int, chip: int) -> Config5:
        return Config5.from_word(self.word(5, chain, chip))

    def _power_up(self, *, stayed_powered: bool) -> None:
        self._counter = LineCounter(self._display)
        self._display.on = stayed_powered or self.options.outputs_at_start == "on"
        if stayed_powered:
            self._counter.scramble(self._random)

    def _assume_running(self) -> None:
        self._display.on = True

    def _execute(self, name: str, pulse: Pulse) -> bool:
        if name == "DATA":
            self._latch()
        elif name == "VSYNC":
            self._judge_idle_gclk(pulse)
            self._next_frame(pulse.time_ps)
            self._counter.rewind()
        elif name.startswith("WRITE"):
            return self._write(name, pulse)
        elif name.startswith("READ"):
            words = self._registers.words[int(name.removeprefix("READ"))]
            self._read(words, pulse, self._sheet.sdo_delay_ps)
        elif name in ("OUTPUTS_ON", "OUTPUTS_OFF"):
            on = name == "OUTPUTS_ON"
            guarded = on or self.options.off_needs_preactive
            if guarded and not self._require_preactive(name, pulse):
                return False
            self._display.switch(on, pulse.time_ps)
        return True

    def _advance(self, dclk: Edges, gclk: Edges) -> None:
        if len(gclk.times):
            self._counter.run(gclk)


class ICN2053(_Family):
    """A line has 10 pulses more than its counts: 138, 266, 522 or 1034 in all."""

    _SHEET = _ICN2053
    _GRAY_BITS = 16

    def _mode(self, setting: int) -> Mode:
        config = Config1.from_word(setting)
        counts = 1024 >> config.multiplier
        pulses = counts + 10
        lead = 0 if self.options.light == "early" else pulses - (counts + 1)
        return Mode(config.max_line + 1, self._gray, pulses, counts, both_edges=False, lead=lead)

    def _judge_settings(self, time_ps: int) -> None:
        super()._judge_settings(time_ps)
        backward = Config1.extract("coupling", self._registers.words[1]) != 0
        problem = "bit 3 of register 1 reverses the PWM in a way that no source explains"
        self._report("undocumented-mode", time_ps, backward & self._registers.known[1], problem)


class FM6353(ICN2053):
    """Drivers treat it as an ICN2053, but for the depth of gray."""

    _GRAY_BITS = 14


class FM6363(_Family):
    """Counts both edges. Each 74 pulses from Vsync on are 4 leading ones and 70 for the light.

    With ``long_lines``, each 78 are 6 and 72.
    """

    _SHEET = _FM6363
    _GRAY_BITS = 13
    _COUNTS = 128
    _LEAST_GAIN = 64

    def _power_up(self, *, stayed_powered: bool) -> None:
        super()._power_up(stayed_powered=stayed_powered)
        self._dclk_ps = LONG_AGO
        self._enable_due = False

    def _mode(self, setting: int) -> Mode:
        config = Config1.from_word(setting)
        lead, pulses = (6, 78) if config.long_lines else (4, 74)
        if self.options.light == "late":
            lead = pulses - (self._COUNTS // 2 + 1)
        lines = config.max_line + 1
        return Mode(lines, self._gray, pulses, self._COUNTS, both_edges=True, lead=lead)

    def _execute(self, name: str, pulse: Pulse) -> bool:
        if name == "VSYNC":
            if self._enable_due and self.outputs_on:
                message = "a frame passes without OUTPUTS_ON; the guide sends it in each frame"
                self.log.add("frame-enable", pulse.time_ps, message)
            self._enable_due = True
        elif name == "OUTPUTS_ON":
            self._enable_due = False
        return super()._execute(name, pulse)

    def _advance(self, dclk: Edges, gclk: Edges) -> None:
        known = len(self._exposures)
        super()._advance(dclk, gclk)
        rises = np.concatenate(([self._dclk_ps], dclk.rises))
        self._dclk_ps = int(rises[-1])
        # No least frequency is known, so only a whole segment without a clock is reported.
        for exposure in self._exposures[known:]:
            start_ps, end_ps = exposure.edges_ps[0], exposure.edges_ps[-1]
            if exposure.complete and rises[rises.searchsorted(end_ps, "right") - 1] < start_ps:
                self.log.add("dclk-stopped", end_ps, "DCLK stands still for a whole line")

    def _judge_settings(self, time_ps: int) -> None:
        super()._judge_settings(time_ps)
        words, known = self._registers.words, self._registers.known
        low = Config2.extract("gain_code", words[2]) < self._LEAST_GAIN
        self._report("low-gain", time_ps, low & known[2], f"the gain is below {self._LEAST_GAIN}")
        few = (self.selected_lines() <= 32) & (Config2.extract("any_lines", words[2]) == 0)
        problem = "bit 15 of register 2 is clear, which allows only 33 to 64 lines"
        self._report("line-range", time_ps, few & known[1] & known[2], problem)
        for number, bits, testing in (
            (1, "7:6", np.isin(Config1.extract("low_gray", words[1]), (0, 3))),
            (1, "5:4", Config1.extract("multiplier", words[1]) != 3),
            (1, "2:0", Config1.extract("least_gray", words[1]) != 0),
            (3, "3", Config3.extract("clock_multiplier", words[3]) != 0),
            (4, "0", Config4.extract("half_gray", words[4]) != 0),
        ):
            problem = f"register {number} has a test setting at bit {bits}"
            self._report("undocumented-mode", time_ps, testing & known[number], problem)
