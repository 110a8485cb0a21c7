"""The rules that tie GCLK to the lines, to uploads and to Vsync.

::

    GCLK  _|‾|_|‾|_ ... _|‾|_|‾‾‾‾‾‾|______________|‾|_|‾|_
    pulse   1   2        512   513                  1   2
                             |-tdth-|-----tdtl-----|
"""

from collections import deque

import numpy as np

from ..parts.counted.pins import Pulse
from ..parts.edges import LONG_AGO, Edges
from ..parts.hub75.memory import OUTPUTS
from ..parts.hub75.pwm import Mode
from ..parts.timing import at_least
from ..parts.violations import ViolationLog
from ..trace import Ints
from .limits import DEAD_HIGH, DEAD_LOW, VSYNC_HOLD, VSYNC_SETUP
from .options import Options

__all__ = ["LineRules", "UploadRules", "VsyncGap"]

_DCLK_PER_GCLK = 5
_PULSES_BEFORE_VSYNC = 50


class LineRules:
    """The shape of the pulses, from a Vsync on."""

    def __init__(self, log: ViolationLog) -> None:
        self._log = log
        self._last_two: Ints = np.full(2, LONG_AGO)

    def judge(self, edges: Ints, position: int, mode: Mode, extension_ps: int) -> None:
        """Judge edges of which the first has this position in its line."""
        log, stride = self._log, 2 * mode.pulses
        times = np.concatenate((self._last_two, edges))
        self._last_two = times[-2:].copy()
        for rule, what, place, minimum in (
            ("tdth", "the high time of a line's last GCLK pulse", stride - 1, DEAD_HIGH),
            ("tdtl", "the low time after a line's last GCLK pulse", 0, DEAD_LOW),
        ):
            ends = np.arange(2 + (place - position) % stride, len(times), stride)
            log.at_least(rule, what, times[ends - 1], times[ends], minimum, one_wire=True)
        if not mode.both_edges and not extension_ps:
            return

        # The rises that end a whole period inside a line.
        rises = np.arange(2 + position % 2, len(times), 2)
        rises = rises[(rises - 2 + position) % stride != 0]
        starts, falls, ends = times[rises - 2], times[rises - 1], times[rises]
        if extension_ps:
            what = f"with on-times extended by {extension_ps // 1000} ns, the GCLK period"
            log.at_least("dim-line", what, starts, ends, 2 * extension_ps, one_wire=True)
        if mode.both_edges:
            uneven = np.abs((falls - starts) - (ends - falls)) > 2 * log.step_ps
            if uneven.any():
                first = uneven.argmax()
                duty = float(100 * (falls - starts)[first] / (ends - starts)[first])
                log.add(
                    "gclk-duty",
                    ends[first],
                    f"GCLK is high for {duty:.4g}% of a period; counting both edges needs 50%",
                    measured=duty,
                    required=50,
                    unit="%",
                    count=int(uneven.sum()),
                )


class UploadRules:
    """GCLK moves the latched words into the memory, so it must run during one upload."""

    def __init__(self, log: ViolationLog, options: Options) -> None:
        self._log = log
        self._span = OUTPUTS - 1 if options.upload_gclk == "line" else 1
        self._clocks = 0
        # The running totals of DCLK and GCLK rises at the last latches.
        self._latches: deque[tuple[int, int]] = deque(maxlen=self._span + 1)

    def latch(self, pulse: Pulse) -> None:
        self._clocks += pulse.clocks
        self._latches.append((self._clocks, pulse.gclk_rises))
        clocks, pulses = self._clocks - self._latches[0][0], pulse.gclk_rises - self._latches[0][1]
        if len(self._latches) > self._span and _DCLK_PER_GCLK * pulses < clocks:
            self._log.add(
                "gclk-ratio",
                pulse.time_ps,
                f"GCLK has {pulses} pulses during {clocks} clocks of an upload; it needs 20%",
                measured=100 * pulses / clocks,
                required=100 / _DCLK_PER_GCLK,
                unit="%",
            )

    def vsync(self, pulse: Pulse) -> None:
        if not self._latches:
            return
        pulses = pulse.gclk_rises - self._latches[-1][1]
        if pulses < _PULSES_BEFORE_VSYNC:
            self._log.add(
                "gclk-before-vsync",
                pulse.time_ps,
                f"Vsync comes {pulses} GCLK pulses after the last latch; "
                f"the chip needs {_PULSES_BEFORE_VSYNC}",
                measured=pulses,
                required=_PULSES_BEFORE_VSYNC,
                unit="pulses",
            )


class VsyncGap:
    """The pause in GCLK around one Vsync, in which the chip loads the new frame's first line."""

    def __init__(self, log: ViolationLog, options: Options, vsync: Pulse) -> None:
        self._log, self._vsync = log, vsync
        self._open = True
        self._watch_dclk = options.dclk_after_vsync == "stopped"
        # A GCLK edge inside the LE pulse is another rule's concern.
        if vsync.gclk_ps <= vsync.rise_ps:
            edge = options.vsync_hold_to
            end_ps = vsync.time_ps if edge == "fall" else vsync.rise_ps
            what = f"the last GCLK edge to Vsync's LE {edge}"
            at_least(log, "tH2", what, vsync.gclk_ps, end_ps, VSYNC_HOLD)
        if vsync.gclk_high and options.gclk_at_vsync == "low":
            log.add("vsync-gclk-high", vsync.time_ps, "GCLK is high during Vsync")

    def latch(self, pulse: Pulse) -> None:
        if pulse.gclk_rises == self._vsync.gclk_rises:
            message = "a data latch comes between Vsync and the next GCLK pulse"
            self._log.add("vsync-latch", pulse.time_ps, message)

    def advance(self, dclk: Edges, gclk: Edges) -> None:
        if not self._open:
            return
        clocks = dclk.rises
        if len(gclk.rises):
            self._open, end_ps = False, int(gclk.rises[0])
            clocks = clocks[: clocks.searchsorted(end_ps)]
            what = "Vsync's LE fall to GCLK rise"
            at_least(self._log, "tSU2", what, self._vsync.time_ps, end_ps, VSYNC_SETUP)
        if self._watch_dclk and len(clocks):
            self._watch_dclk = False
            message = "DCLK runs between Vsync and the next GCLK pulse"
            self._log.add("vsync-dclk", clocks[0], message)
