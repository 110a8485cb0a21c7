"""The commands, told apart by the SCLK rises in a LAT pulse (SLVA645 table 11)."""

from dataclasses import dataclass

from ..options import Options

__all__ = ["NAMES", "READS", "Command", "action"]

NAMES = {
    1: "WRTGS",
    3: "VSYNC",
    5: "WRTFC",
    7: "READSID",
    10: "READFC1",
    11: "READFC2",
    15: "FCWRTEN",
}
READS = frozenset({"READSID", "READFC1", "READFC2"})


@dataclass(frozen=True, slots=True)
class Command:
    """One LAT pulse.

    Attributes
    ----------
    time_ps
        When LAT fell.
    name
        One of TI's seven names, or ``UNKNOWN``.
    lat_clocks
        SCLK rises while LAT was high.
    clocks
        SCLK rises since the previous LAT fall.
    start_ps
        The first of those rises; ``time_ps`` if there was none.
    accepted
        False for ``UNKNOWN``, and for a WRTFC that any chip ignored.
    """

    time_ps: int
    name: str
    lat_clocks: int
    clocks: int
    start_ps: int
    accepted: bool


def action(lat_clocks: int, options: Options) -> str:
    """The name of the command that the chips carry out."""
    if options.undefined_command == "next-lower":
        lat_clocks = max((count for count in NAMES if count <= lat_clocks), default=0)
    return NAMES.get(lat_clocks, "UNKNOWN")
