"""The iCE40's PLL and pad cells.

The two pads of an I/O tile share their clocks and clock polarity. Every pad here uses the rising
edge of the core clock, so any two can be neighbors.
"""

from bisect import bisect_right
from typing import Any

from amaranth import ClockSignal, Const, Instance, Module, Signal
from amaranth.lib import io

from .pll import MHZ, PllSetting

__all__ = ["RESET_US", "attributes", "input_pad", "output_pad", "pll"]

# Block RAM reads as zero for about 3 us after configuration, and the PLL has no least time to lock.
RESET_US = 10

# The phase detector frequencies at which the loop filter's setting steps up.
_FILTER_STEPS_HZ = [mhz * MHZ for mhz in (17, 26, 44, 66, 101)]

# The three fields of SB_IO's PIN_TYPE.
_INPUT_REGISTERED, _INPUT_DIRECT = 0b00, 0b01
_OUTPUT_DDR, _OUTPUT_REGISTERED = 0b00_00, 0b01_00
_DRIVE_ALWAYS, _DRIVE_IF_ENABLED = 0b01_00_00, 0b10_00_00


def attributes(pull: int, io_type: str | None, drive_ma: int | None) -> dict[str, str]:
    """Constraints for a pad. The iCE40 has none: its pull-up is a parameter of the cell."""
    return {}


def pll(setting: PllSetting, port: Any, clock: Any, locked: Any, *, own_pad: bool) -> Module:
    """The PLL. With the oscillator on its ``own_pad``, it takes the place of that pad's cell."""
    m = Module()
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


def output_pad(pad: Any, samples: Any, *, enable: Any | None) -> Module:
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


def input_pad(pad: Any, samples: Any, *, pull: int) -> Module:
    """Takes the last sample at the rising edge, and a first one at the falling edge before it."""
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
