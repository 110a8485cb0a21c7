"""Reads the figures out of nextpnr's log, which has them even when the run fails."""

import re
from dataclasses import dataclass

__all__ = ["Timing", "Usage", "read_timing", "read_usage"]

# Under the family's own names for them.
_RESOURCES = {
    "ICESTORM_LC": "logic cells",
    "ICESTORM_RAM": "block RAMs",
    "ICESTORM_SPRAM": "SPRAMs",
    "TRELLIS_COMB": "logic cells",
    "TRELLIS_FF": "flip-flops",
    "DP16KD": "block RAMs",
}


@dataclass(frozen=True)
class Usage:
    """How much of one kind of resource a design takes."""

    used: int
    available: int


@dataclass(frozen=True)
class Timing:
    """nextpnr's verdict on the clock, whose frequency it works out from the PLL's dividers."""

    fmax_mhz: float
    clock_mhz: float
    met: bool


def read_usage(log: str) -> dict[str, Usage]:
    """The table of device utilization, with the common resources under plain names."""
    rows = re.findall(r"^Info:\s+(\w+):\s+(\d+)/\s*(\d+)\s+\d+%", log, re.MULTILINE)
    return {_RESOURCES.get(name, name): Usage(int(used), int(has)) for name, used, has in rows}


def read_timing(log: str) -> Timing | None:
    """The timing of the design's one clock after routing; an earlier figure is an estimate."""
    routed = log.partition("Routing complete")[2]
    found = re.search(r"Max frequency for .*: ([\d.]+) MHz \((PASS|FAIL) at ([\d.]+) MHz", routed)
    return Timing(float(found[1]), float(found[3]), found[2] == "PASS") if found else None
