"""The iCE40's devices, PLL and pad cells.

The two pads of an I/O tile share their clocks and clock polarity. Every pad here uses the rising
edge of the core clock, so any two can be neighbors.
"""

import re
from bisect import bisect_right
from collections.abc import Mapping
from fractions import Fraction

from amaranth.hdl import ClockSignal, Const, Instance, IOValue, Module, Signal, Value
from amaranth.lib import io

from ledscan.lib.cells import Fabric
from ledscan.lib.target import RamBlocks

from .family import Device, FastPads, InternalOscillator
from .pll import MHZ, PllLimits, PllSetting

__all__ = ["SPRAM_DEPTH", "SPRAM_WIDTH", "Ice40"]

SPRAM_DEPTH = 16384
SPRAM_WIDTH = 16

_RAM_BLOCKS = {"1K": 16, "3K": 20, "4K": 20, "5K": 30, "8K": 32}
# nextpnr offers the whole die, also where the part is sold as a smaller one.
_CELLS = {"LP1K": 1280, "HX1K": 1280, "LP4K": 7680, "HX4K": 7680, "LP8K": 7680, "HX8K": 7680}
_ULTRA_CELLS, _ULTRA_PLUS_CELLS = 3520, 5280
_RAM_SHAPES = ((256, 16), (512, 8), (1024, 4), (2048, 2))

_PACKAGES_WITHOUT_PLL = ("VQ100", "CM36", "SWG16TR", "QN84", "CB81")
# The only PLL of these packages shares its tile with this ball.
_PLL_PADS = {("SG48", "35"), ("UWG30", "B3")}
# The RGB LED drivers of an Ultra or UltraPlus.
_OPEN_DRAIN = {"SG48": ("39", "40", "41"), "UWG30": ("A5", "B5", "C5")}

# The phase detector frequencies at which the loop filter's setting steps up.
_FILTER_STEPS_HZ = [mhz * MHZ for mhz in (17, 26, 44, 66, 101)]

# The three fields of SB_IO's PIN_TYPE.
_INPUT_REGISTERED, _INPUT_DIRECT = 0b00, 0b01
_OUTPUT_DDR, _OUTPUT_REGISTERED = 0b00_00, 0b01_00
_DRIVE_ALWAYS, _DRIVE_IF_ENABLED = 0b01_00_00, 0b10_00_00


def _oscillator_cell(clock: Signal) -> Instance:
    return Instance("SB_HFOSC", p_CLKHF_DIV="0b00", i_CLKHFEN=1, i_CLKHFPU=1, o_CLKHF=clock)


class Ice40:
    """The ``Family`` of the iCE40 LP, HX, Ultra and UltraPlus."""

    name = "ice40"
    title = "iCE40"
    bitstream = "top.bin"
    plain_lut_mapping = ""
    # Block RAM reads as zero for about 3 us after configuration, and the PLL has no least time
    # to lock.
    reset_us = 10
    top_core_hz = 50_000_000
    output_cycles = 1
    drives_ma: tuple[int, ...] = ()
    pull_up: Mapping[str, str] = {}
    pll = PllLimits(
        detector_hz=(10 * MHZ, 133 * MHZ),
        vco_hz=(533 * MHZ, 1066 * MHZ),
        output_hz=(16 * MHZ, 275 * MHZ),
        input_dividers=range(1, 17),
        multipliers=range(1, 129),
        output_dividers=(2, 4, 8, 16, 32, 64),
    )
    fast_pads: FastPads | None = None
    oscillator: InternalOscillator | None = InternalOscillator(
        "SB_HFOSC", Fraction(48 * MHZ), tolerance=0.1, start_us=100, cell=_oscillator_cell
    )

    def find_device(self, name: str) -> Device | None:
        found = re.fullmatch(r"iCE(?:40(?:LP|HX|UP)|5LP)([13458]K)", name)
        if not found:
            return None
        block_ram = RamBlocks(_RAM_BLOCKS[found[1]], _RAM_SHAPES)
        spram = RamBlocks(4, ((SPRAM_DEPTH, SPRAM_WIDTH),)) if "UP" in name else None
        cells = (
            _ULTRA_CELLS if name.startswith("iCE5") else _CELLS.get(name[-4:], _ULTRA_PLUS_CELLS)
        )
        # A cell is a look-up table and a flip-flop, which can be reached only through that table.
        fabric = Fabric(cells, per_lut=1.04, per_flop=1, rom_bits=1024)
        return Device(self, block_ram, spram, small=found[1] == "1K", fabric=fabric)

    def has_pll(self, package: str) -> bool:
        return package not in _PACKAGES_WITHOUT_PLL

    def open_drain_balls(self, package: str) -> tuple[str, ...]:
        return _OPEN_DRAIN.get(package, ())

    def attributes(self, pull: int, io_type: str | None, drive_ma: int | None) -> dict[str, str]:
        """Constraints for a pad. The iCE40 has none: its pull-up is a parameter of the cell."""
        return {}

    def pll_cell(
        self,
        setting: PllSetting,
        port: io.SingleEndedPort,
        clock: Signal,
        locked: Signal,
        *,
        package: str,
        ball: str,
    ) -> Module:
        """With the oscillator on the PLL's own pad, the PLL takes the place of that pad's cell."""
        m = Module()
        own_pad = (package, ball) in _PLL_PADS
        if own_pad:
            source = {"i_PACKAGEPIN": port.io}
        else:
            m.submodules.buffer = buffer = io.Buffer("i", port)
            source = {"i_REFERENCECLK": buffer.i}
        m.submodules.cell = Instance(
            "SB_PLL40_PAD" if own_pad else "SB_PLL40_CORE",
            p_FEEDBACK_PATH="SIMPLE",
            p_DIVR=Const(setting.input_divider - 1, 4),
            p_DIVF=Const(setting.multiplier - 1, 7),
            p_DIVQ=Const(setting.output_divider.bit_length() - 1, 3),
            p_FILTER_RANGE=Const(1 + bisect_right(_FILTER_STEPS_HZ, setting.detector_hz), 3),
            **source,
            i_RESETB=Const(1),
            i_BYPASS=Const(0),
            o_PLLOUTGLOBAL=clock,
            o_LOCK=locked,
        )
        return m

    def output_pad(self, pad: IOValue, samples: Value, *, enable: Value | None) -> Module:
        """Drives one or two samples a cycle, one cycle later. Pulls up while ``enable`` is low."""
        m = Module()
        ports = {"i_D_OUT_0": samples[0]}
        if len(samples) == 2:
            # The pad takes this sample at the falling edge, when the design has already moved on.
            second = Signal(reset_less=True)
            m.d.sync += second.eq(samples[1])
            ports["i_D_OUT_1"] = second
        if enable is not None:
            ports["i_OUTPUT_ENABLE"] = enable
        output = _OUTPUT_DDR if len(samples) == 2 else _OUTPUT_REGISTERED
        drive = _DRIVE_ALWAYS if enable is None else _DRIVE_IF_ENABLED
        m.submodules.cell = Instance(
            "SB_IO",
            # A registered input, even unused, would claim the tile's input clock from its neighbor.
            p_PIN_TYPE=Const(drive | output | _INPUT_DIRECT, 6),
            p_PULLUP=Const(enable is not None, 1),
            io_PACKAGE_PIN=pad,
            i_OUTPUT_CLK=ClockSignal(),
            **ports,
        )
        return m

    def input_pad(self, pad: IOValue, samples: Value, *, pull: int) -> Module:
        """Takes the last sample at the rising edge, and a first at the falling edge before it."""
        m = Module()
        ports = {"o_D_IN_0": samples[-1]}
        if len(samples) == 2:
            # Straight from the pad, this sample would leave the design only half a cycle.
            falling, first = Signal(), Signal(reset_less=True)
            m.d.sync += first.eq(falling)
            m.d.comb += samples[0].eq(first)
            ports["o_D_IN_1"] = falling
        m.submodules.cell = Instance(
            "SB_IO",
            p_PIN_TYPE=Const(_INPUT_REGISTERED, 6),
            p_PULLUP=Const(pull, 1),
            io_PACKAGE_PIN=pad,
            i_INPUT_CLK=ClockSignal(),
            **ports,
        )
        return m
