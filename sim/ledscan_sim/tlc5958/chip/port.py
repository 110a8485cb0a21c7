"""The serial port: the commands of SLVA645 table 11, and the times of SLVSCE7A section 8.3."""

from ...parts.counted.chains import Port
from ...parts.counted.pins import PinNames
from ...parts.counted.timing import Span, Width
from ...parts.timing import NS, period

__all__ = ["NAMES", "PORT", "T_SU0", "WORD_BITS"]

WORD_BITS = 48
T_SU0 = 2 * NS
NAMES = {
    1: "WRTGS",
    3: "VSYNC",
    5: "WRTFC",
    7: "READSID",
    10: "READFC1",
    11: "READFC2",
    15: "FCWRTEN",
}
PORT = Port(
    pins=PinNames(clock="sclk", latch="lat", data="sin"),
    word_bits=WORD_BITS,
    max_chains=63,  # SIN and SOUT levels are signed 64-bit integers.
    commands=NAMES,
    data_command="WRTGS",
    register_commands="WRTFC",
    spans=(
        Span("tSU0", "SIN change to SCLK rise", "data", "clock", T_SU0),
        Span("tSU1", "LAT rise to SCLK rise", "latch rise", "clock", 3 * NS),
        Span("tSU2", "LAT fall to SCLK rise", "other end", "clock", 5 * NS),
        Span("tSU2", "a read command's LAT fall to SCLK rise", "read end", "clock", 50 * NS),
        Span("tH0", "SCLK rise to SIN change", "clock", "data", 2 * NS),
        Span("tH1", "SCLK rise to LAT rise", "clock", "latch rise", 2 * NS),
        Span("tH2", "SCLK rise to LAT fall", "clock", "latch fall", 13 * NS),
    ),
    clock_widths=(Width("tWH0", "high", 10 * NS), Width("tWL0", "low", 10 * NS)),
    clock_period_ps=period(25),
)
