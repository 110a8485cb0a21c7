"""The rules that a LAT pulse can break by its shape alone."""

from ...parts.violations import ViolationLog
from .commands import NAMES
from .pins import Pulse
from .serial import WORD_BITS

__all__ = ["judge_pulse"]


def judge_pulse(log: ViolationLog, pulse: Pulse, chips: int) -> None:
    name = NAMES.get(pulse.lat_clocks)
    if name is None:
        counts = ", ".join(map(str, NAMES))
        log.add(
            "unknown-command",
            pulse.time_ps,
            f"LAT is high for {pulse.lat_clocks} SCLK rises; the commands have {counts}",
            measured=pulse.lat_clocks,
            unit="clocks",
        )
    elif name in ("WRTGS", "WRTFC") and pulse.clocks < WORD_BITS * chips:
        log.add(
            "short-word",
            pulse.time_ps,
            f"{name} has {pulse.clocks} clocks; a chain of {chips} needs {WORD_BITS * chips}",
            measured=pulse.clocks,
            required=WORD_BITS * chips,
            unit="clocks",
        )
    elif name == "VSYNC" and pulse.gclk_edges:
        log.add(
            "vsync-gclk",
            pulse.time_ps,
            "GCLK must be idle while LAT is high for Vsync",
            measured=pulse.gclk_edges,
            required=0,
            unit="edges",
        )
