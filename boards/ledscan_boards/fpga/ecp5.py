"""The ECP5's PLL and pad cells.

The DDR registers have more stages than the plain ones. Every pad uses the DDR kind, so that all
have the same latency and the same clock-to-output time.
"""

from typing import Any

from amaranth import ClockSignal, Const, Instance, Module, Signal
from amaranth.lib import io

from .pll import MHZ, PllSetting

__all__ = ["RESET_US", "attributes", "input_pad", "output_pad", "pll"]

# Ample to fill the stages of the pads with idle levels.
RESET_US = 1


def attributes(pull: int, io_type: str | None, drive_ma: int | None) -> dict[str, str]:
    """Constraints for a pad."""
    drive = {"DRIVE": str(drive_ma)} if drive_ma else {}
    return {"IO_TYPE": io_type or "LVCMOS33", "PULLMODE": "UP" if pull else "DOWN", **drive}


def pll(setting: PllSetting, port: Any, clock: Any, locked: Any, *, own_pad: bool) -> Module:
    """The PLL. CLKOP only closes the loop, which leaves CLKOS free to divide the VCO at will."""
    m = Module()
    feedback = Signal()
    m.submodules.buffer = buffer = io.Buffer("i", port)
    m.submodules.cell = Instance(
        "EHXPLLL",
        a_FREQUENCY_PIN_CLKI=f"{float(setting.input_hz / MHZ):g}",
        a_FREQUENCY_PIN_CLKOP=f"{float(setting.detector_hz / MHZ):g}",
        a_FREQUENCY_PIN_CLKOS=f"{float(setting.output_hz / MHZ):g}",
        # The loop filter, as ecppll sets it for every frequency.
        a_ICP_CURRENT="12",
        a_LPF_RESISTOR="8",
        a_MFG_ENABLE_FILTEROPAMP="1",
        a_MFG_GMCREF_SEL="2",
        p_CLKI_DIV=setting.input_divider,
        p_FEEDBK_PATH="CLKOP",
        p_CLKFB_DIV=1,
        p_CLKOP_ENABLE="ENABLED",
        p_CLKOP_DIV=setting.multiplier,
        p_CLKOP_CPHASE=setting.multiplier - 1,
        p_CLKOS_ENABLE="ENABLED",
        p_CLKOS_DIV=setting.output_divider,
        p_CLKOS_CPHASE=setting.output_divider - 1,
        i_CLKI=buffer.i,
        i_CLKFB=feedback,
        i_RST=Const(0),
        i_STDBY=Const(0),
        o_CLKOP=feedback,
        o_CLKOS=clock,
        o_LOCK=locked,
    )
    return m


def output_pad(pad: Any, samples: Any, *, enable: Any | None) -> Module:
    """Drives one or two samples a cycle, three cycles later. Lets go while ``enable`` is low."""
    m = Module()
    level = Signal()
    m.submodules.register = Instance(
        "ODDRX1F",
        i_SCLK=ClockSignal(),
        i_RST=Const(0),
        i_D0=samples[0],
        i_D1=samples[-1],
        o_Q=level,
    )
    if enable is None:
        m.submodules.buffer = Instance("OB", i_I=level, o_O=pad)
    else:
        m.submodules.buffer = Instance("OBZ", i_I=level, i_T=~enable, o_O=pad)
    return m


def input_pad(pad: Any, samples: Any, *, pull: int) -> Module:
    """Takes the last sample at the falling edge, and a first one at the rising edge before it."""
    m = Module()
    level, both = Signal(), Signal(2)
    m.submodules.buffer = Instance("IB", i_I=pad, o_O=level)
    m.submodules.register = Instance(
        "IDDRX1F", i_SCLK=ClockSignal(), i_RST=Const(0), i_D=level, o_Q0=both[0], o_Q1=both[1]
    )
    m.d.comb += samples.eq(both[-len(samples) :])
    return m
