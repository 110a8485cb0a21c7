"""Chains of MBI5153s: what each command does."""

import numpy as np

from ..parts.counted.chains import OnCommand, OpenLeds
from ..parts.counted.pins import Pulse
from ..parts.counted.timing import Clock, Width
from ..parts.edges import Edges
from ..parts.hub75.chains import Chains, Sheet
from ..parts.hub75.display import LineCounter
from ..parts.hub75.memory import OUTPUTS
from ..parts.hub75.pwm import Gray, Mode
from ..parts.timing import at_least
from ..parts.violations import ViolationLog
from ..trace import Ints
from .gclk import LineRules, UploadRules, VsyncGap
from .limits import DETECTION, DIM_LINE_STEP, limits_at
from .options import Options
from .registers import Config1, Config2

__all__ = ["MBI5153"]

_COMMANDS = {
    1: "DATA",
    2: "VSYNC",
    # The datasheet has only 2. The MBI5053's note has 3, and a public driver lights panels with it.
    3: "VSYNC",
    4: "WRITE1",
    5: "READ1",
    7: "DETECT",
    8: "WRITE2",
    9: "READ2",
    10: "RESET",
    14: "PREACTIVE",
}
_COUNTS = 512
_GRAY_14 = Gray(14, 2)
_LATCHES_BEFORE_VSYNC = 16
_DEFAULT_OPTIONS = Options()


class MBI5153(Chains):
    """See ``Chains`` for the pins and the shared members.

    Parameters
    ----------
    vdd_v
        The supply voltage, which selects the limits.
    gray_shift
        How many bits lie below the gray value in 13-bit mode, which no document says. Register 1
        sets the depth, and 14 bits always have two below them.
    open_leds
        Given an instant in the chunk being fed, which outputs have an open LED, indexed
        ``[chain, chip, output]``. It is asked when open detection ends.
    """

    def __init__(
        self,
        *,
        chips: int,
        chains: int = 1,
        vdd_v: float = 5.0,
        gray_shift: int = 3,
        options: Options = _DEFAULT_OPTIONS,
        log: ViolationLog | None = None,
        open_leds: OpenLeds | None = None,
        on_command: OnCommand | None = None,
    ) -> None:
        self.options, self._open_leds = options, open_leds
        self._limits, self._gray_13 = limits_at(vdd_v), Gray(13, gray_shift)
        self._read_delay_ps = self._limits.read_delay[options.sout_delay]
        self._read_setup_ps = self._limits.read_setup
        if chips > 1:
            # The first bit must also reach the next chip in time.
            link_ps = self._read_delay_ps + (self._limits.serial.sdi_setup or 0)
            self._read_setup_ps = max(self._read_setup_ps, link_ps)
        sheet = Sheet(
            commands=_COMMANDS,
            lines=32,
            registers=range(1, 3),
            register_bits=16,
            needed=(1, 2),
            scan_register=1,
            scan_bits=Config1.mask("max_line", "gray_13_bits", "both_edges"),
            limits=self._limits.serial,
            sdo_delay_ps=self._limits.shift_delay[options.sout_delay],
        )
        super().__init__(sheet, chips, chains, options, log, on_command)

    def config1(self, chain: int, chip: int) -> Config1:
        return Config1.from_word(self.word(1, chain, chip))

    def config2(self, chain: int, chip: int) -> Config2:
        return Config2.from_word(self.word(2, chain, chip))

    @property
    def removes_ghosts(self) -> bool:
        """Whether any chip has lower-ghost removal switched on."""
        return bool(Config1.extract("ghost_removal", self._registers.words[1]).any())

    def _power_up(self, *, stayed_powered: bool) -> None:
        self._counter = LineCounter(self._display)
        width = Width("tW-GCLK", "high or low", self._limits.gclk_width)
        self._clock = Clock(self.log, "GCLK", [width])
        self._read_ps: int | None = None
        self._latches_to_wait = 0 if stayed_powered else _LATCHES_BEFORE_VSYNC
        self._reset()
        if stayed_powered:
            self._counter.scramble(self._random)
            self._scanning = self._display.on = True
        else:
            self.preset({1: Config1().word, 2: Config2().word})

    def _assume_running(self) -> None:
        self._latches_to_wait = 0

    def _reset(self) -> None:
        self._scanning = False
        self._detect_ps: int | None = None
        self._line_rules: LineRules | None = None
        self._gap: VsyncGap | None = None
        self._upload = UploadRules(self.log, self.options)

    def _mode(self, setting: int) -> Mode:
        config = Config1.from_word(setting)
        return Mode(
            lines=config.max_line + 1,
            gray=self._gray_13 if config.gray_13_bits else _GRAY_14,
            pulses=(_COUNTS // 2 if config.both_edges else _COUNTS) + 1,
            counts=_COUNTS,
            both_edges=bool(config.both_edges),
        )

    def _configure(self, time_ps: int) -> None:
        super()._configure(time_ps)
        steps = int(Config2.extract("dim_line", self._registers.words[2]).max())
        self._extension_ps = steps * DIM_LINE_STEP
        self._display.delay_ps = self._limits.output_delay + self._extension_ps

    def _name(self, pulse: Pulse) -> str:
        name = super()._name(pulse)
        return "DETECT_END" if name == "DATA" and self._detect_ps is not None else name

    def _execute(self, name: str, pulse: Pulse) -> bool:
        match name:
            case "DATA":
                self._latch()
                self._latches_to_wait = max(self._latches_to_wait - 1, 0)
                self._upload.latch(pulse)
                if self._gap is not None:
                    self._gap.latch(pulse)
            case "VSYNC":
                return self._vsync(pulse)
            case "WRITE1" | "WRITE2":
                return self._write(name, pulse)
            case "READ1" | "READ2":
                self._answer(self._registers.words[int(name.removeprefix("READ"))], pulse)
            case "DETECT":
                self._detect_ps = pulse.time_ps
                self._display.switch(False, pulse.time_ps)
            case "DETECT_END":
                self._end_detection(pulse)
            case "RESET":
                self._display.switch(False, pulse.time_ps)
                self._banks.rewind()
                self._reset()
                if self.options.reset_locks_vsync:
                    self._latches_to_wait = _LATCHES_BEFORE_VSYNC
        return True

    def _vsync(self, pulse: Pulse) -> bool:
        time_ps = pulse.time_ps
        if pulse.lat_clocks != 2:
            message = f"Vsync has LE high for {pulse.lat_clocks} clocks; the datasheet has 2"
            self.log.add(
                "vsync-length",
                time_ps,
                message,
                measured=pulse.lat_clocks,
                required=2,
                unit="clocks",
            )
        if self._latches_to_wait:
            sent = _LATCHES_BEFORE_VSYNC - self._latches_to_wait
            self.log.add(
                "early-vsync",
                time_ps,
                f"Vsync is ignored after {sent} latches; it works after {_LATCHES_BEFORE_VSYNC}",
                measured=sent,
                required=_LATCHES_BEFORE_VSYNC,
                unit="latches",
            )
            return False
        self._judge_idle_gclk(pulse)
        self._upload.vsync(pulse)
        self._upload = UploadRules(self.log, self.options)
        self._gap, self._line_rules = VsyncGap(self.log, self.options, pulse), LineRules(self.log)
        # After a soft reset, Vsync alone brings the last picture back (datasheet page 15).
        self._next_frame(time_ps, swap=self._scanning or self._banks.latches > 0)
        self._banks.rewind()
        self._counter.rewind()
        self._scanning = True
        self._display.switch(self._detect_ps is None, time_ps)
        return True

    def _answer(self, words: Ints, pulse: Pulse) -> None:
        self._read(words, pulse, self._read_delay_ps)
        self._read_ps = pulse.time_ps

    def _end_detection(self, pulse: Pulse) -> None:
        assert self._detect_ps is not None
        at_least(self.log, "tERR-C", "open detection", self._detect_ps, pulse.rise_ps, DETECTION)
        self._detect_ps = None
        self._display.switch(self._scanning, pulse.time_ps)
        if self.options.detect_end_latches:
            self._latch()
        working = np.ones((self.chains, self.chips, OUTPUTS), bool)
        if self._open_leds is not None:
            working &= ~np.asarray(self._open_leds(pulse.time_ps), bool)
        self._answer(working @ (1 << np.arange(OUTPUTS)), pulse)

    def _advance(self, dclk: Edges, gclk: Edges) -> None:
        limits, mode = self._limits, self.mode
        if self._read_ps is not None and len(dclk.rises):
            what = "a read's LE fall to DCLK rise"
            at_least(self.log, "tSU3", what, self._read_ps, int(dclk.rises[0]), self._read_setup_ps)
            self._read_ps = None
        if self._gap is not None:
            self._gap.advance(dclk, gclk)
        if not len(gclk.times):
            return
        period = limits.gclk_period_both_edges if mode.both_edges else limits.gclk_period
        self._clock.judge(gclk, period)
        if self._scanning:
            edges, position = self._counter.run(gclk)
            if self._line_rules is not None:
                self._line_rules.judge(edges, position, mode, self._extension_ps)

    def _judge_settings(self, time_ps: int) -> None:
        super()._judge_settings(time_ps)
        doubled = Config2.extract("double_refresh", self._registers.words[2]) != 0
        problem = "double refresh is set, which no document explains"
        self._report("undocumented-mode", time_ps, doubled, problem)

    def _judge_words(self, time_ps: int, used_bits: int) -> None:
        super()._judge_words(time_ps, used_bits)
        if self.mode.gray == _GRAY_14 and used_bits & 0b11:
            self.log.add("gray-padding", time_ps, "the two bits below a gray value are not zero")
