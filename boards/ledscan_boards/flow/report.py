"""Reads the figures out of nextpnr's log, which has them even when the run fails."""

import re
from dataclasses import dataclass

__all__ = ["Timing", "Usage", "read_progress", "read_timings", "read_usage"]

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
    """nextpnr's verdict on one clock. For a PLL's, it works the frequency out from the dividers."""

    net: str
    fmax_mhz: float
    clock_mhz: float
    met: bool


def read_usage(log: str) -> dict[str, Usage]:
    """The table of device utilization, with the common resources under plain names."""
    rows = re.findall(r"^Info:\s+(\w+):\s+(\d+)/\s*(\d+)\s+\d+%", log, re.MULTILINE)
    return {_RESOURCES.get(name, name): Usage(int(used), int(has)) for name, used, has in rows}


def read_timings(log: str) -> list[Timing]:
    """The timing of every clock after routing; an earlier figure is an estimate."""
    routed = log.partition("Routing complete")[2]
    rows = re.findall(
        r"Max frequency for clock +'(.*)': ([\d.]+) MHz \((PASS|FAIL) at ([\d.]+) MHz", routed
    )
    return [
        Timing(net, float(fmax), float(clock), verdict == "PASS")
        for net, fmax, verdict, clock in rows
    ]


def read_progress(log: str) -> str:
    """How far nextpnr has come, from the log that it is still writing."""
    if total := re.search(r"Routing (\d+) arcs", log):
        left = re.findall(r"(?m)^Info: +\d+ \|[ \d]+\|[ \d]+\| +(\d+)\|", log[total.end() :])
        done = 1 - int(left[-1]) / max(int(total[1]), 1) if left else 0
        return f"routing, {max(done, 0):.0%} of the connections made"
    placing, refines, refining = log.partition("Running simulated annealing")
    rounds = re.findall(r"(?i)at iteration #(\d+)", refining if refines else placing)
    if refines:
        return f"refining the placement, round {rounds[-1] if rounds else 1}"
    return f"placing, round {rounds[-1]}" if rounds else "packing the cells"
