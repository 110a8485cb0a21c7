"""The pin names and figures of the two datasheets.

TI's symbols here are just tsu, th and tw, so a rule's name adds the pins, as the TLC5902 calls
them. A "shift" is a valid clock edge that reaches a register.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from ..parts.latched.pins import ClockLimits, DataLimits
from ..parts.latched.pwm import Outputs
from ..parts.timing import MS, NS, Limit, period

__all__ = ["SHEET_5902", "SHEET_5911", "PortSheet", "Sheet"]


@dataclass(frozen=True)
class PortSheet:
    """An input port. Its clock has one limit for a single chip and another for a cascade."""

    latch: str
    single: ClockLimits
    cascade: ClockLimits
    data: DataLimits


@dataclass(frozen=True)
class Sheet:
    """``watchdog_ps`` is each corner's time without a capacitor; ``doubling_pf`` doubles it."""

    width: int
    enable: str
    ts_ena: str
    ports: tuple[PortSheet, ...]
    gsclk: ClockLimits
    trigger: ClockLimits
    limits: tuple[Limit, ...]
    outputs: Outputs
    dout_delays: Mapping[str, int]
    watchdog_ps: Mapping[str, int]
    doubling_pf: float


def _clock(pin: str, megahertz: int, width_ns: int, name: str = "") -> ClockLimits:
    name, width = name or pin.upper(), width_ns * NS
    return ClockLimits(
        pin, (f"f{name}", period(megahertz)), (f"tWH-{name}", width), (f"tWL-{name}", width)
    )


def _port(
    clock: str, data: str, latch: str, megahertz: tuple[int, int], setup_ns: int, delay_ns: int
) -> PortSheet:
    name = data.upper()
    setup, hold = (f"tSU-{name}", setup_ns * NS), (f"tH-{name}", 15 * NS)
    link = f"tD-{name.removesuffix('IN')}OUT", (delay_ns + setup_ns) * NS
    single, cascade = (_clock(clock, limit, 20) for limit in megahertz)
    return PortSheet(latch, single, cascade, DataLimits(data, clock, setup, hold, link))


def _around(
    name: str, pin: str, event: str, setup_ns: int, hold_ns: int, end: str = ""
) -> tuple[Limit, Limit]:
    """A pin must be steady from before an event until after it, or after the ``end`` of a pulse."""
    return (
        Limit(f"tSU-{name}", f"{pin} change", event, setup_ns * NS),
        Limit(f"tH-{name}", end or event, f"{pin} change", hold_ns * NS),
    )


SHEET_5902 = Sheet(
    width=8,
    enable="enable",
    ts_ena="ts_ena",
    ports=(_port("dclk", "din", "latch", (15, 10), setup_ns=10, delay_ns=50),),
    gsclk=_clock("gsclk", 4, 75),
    trigger=_clock("wd", 5, 50, "WDT"),
    limits=(
        # The two hold times of 30 ns are missing from the text that was at hand.
        *_around("ENABLE", "enable", "dclk edge", 15, 30),
        *_around("LATCH", "latch", "dclk shift", 15, 30),
        *_around("RSEL", "rsel", "dclk shift", 10, 20),
        *_around("RSEL-LATCH", "rsel", "latch rise", 20, 20, "latch fall"),
        Limit("tSU-BLANK", "blank fall", "gsclk edge", 20 * NS),
        Limit("tSU-LATCH-GSCLK", "latch change", "gsclk edge", 10 * NS),
        Limit("tWH-LATCH", "latch rise", "latch fall", 50 * NS),
        Limit("tWL-LATCH", "latch fall", "latch rise", 50 * NS),
    ),
    outputs=Outputs(top=255, delay_ps=500 * NS, stagger_ps=15 * NS),
    dout_delays={"fast": 15 * NS, "typical": 30 * NS, "slow": 50 * NS},
    watchdog_ps={"short": 1 * MS, "typical": 3 * MS, "long": 8 * MS},
    doubling_pf=3 / 0.03,
)

SHEET_5911 = Sheet(
    width=10,
    enable="xenable",
    ts_ena="tsena",
    ports=(
        _port("dclk", "din", "xlatch", (20, 15), setup_ns=5, delay_ns=45),
        _port("dcclk", "dcdin", "xdclat", (20, 15), setup_ns=5, delay_ns=45),
    ),
    gsclk=_clock("gsclk", 8, 40),
    trigger=_clock("wdtrg", 8, 40, "WDT"),
    limits=(
        *_around("ENABLE", "xenable", "dclk edge", 15, 20),
        *_around("LATCH", "xlatch", "dclk shift", 10, 30),
        *_around("RSEL", "rsel", "dclk shift", 10, 20),
        *_around("RSEL-LATCH", "rsel", "xlatch rise", 30, 20, "xlatch fall"),
        *_around("XDCLAT", "xdclat", "dcclk shift", 10, 20),
        *_around("RSEL-DCCLK", "rsel", "dcclk edge", 15, 20),
        *_around("RSEL-XDCLAT", "rsel", "xdclat rise", 15, 10, "xdclat fall"),
        Limit("tSU-BLANK", "blank fall", "gsclk edge", 10 * NS),
        Limit("tSU-LATCH-GSCLK", "xlatch change", "gsclk edge", 10 * NS),
        Limit("tWH-LATCH", "xlatch rise", "xlatch fall", 30 * NS),
        Limit("tWH-XDCLAT", "xdclat rise", "xdclat fall", 30 * NS),
    ),
    outputs=Outputs(top=1023, delay_ps=70 * NS, stagger_ps=45 * NS),
    dout_delays={"fast": 15 * NS, "typical": 30 * NS, "slow": 45 * NS},
    watchdog_ps={"short": 5 * MS, "typical": 10 * MS, "long": 15 * MS},
    doubling_pf=10 / 0.15,
)
