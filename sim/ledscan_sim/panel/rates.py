"""Clock, refresh and frame rates, measured at the pins."""

from collections import Counter

import numpy as np

from ..parts.model import Exposure, Latch
from ..tlc5958 import Command
from ..trace import Chunk

__all__ = ["RateMeter"]

# A clock's rate is taken from this many of its first periods.
_PERIODS = 1 << 16


class _Mean:
    def __init__(self) -> None:
        self._total = self._count = 0

    def add(self, duration_ps: int) -> None:
        self._total += duration_ps
        self._count += 1

    @property
    def seconds(self) -> float | None:
        return self._total / self._count / 1e12 if self._count else None

    @property
    def hz(self) -> float | None:
        return 1 / seconds if (seconds := self.seconds) else None


class RateMeter:
    """Listens to a panel's chunks, commands and exposures."""

    def __init__(self, sclk: str, gclk: str, *, latched_lines: int = 0) -> None:
        """``latched_lines`` are the lines of a panel whose chips take them one by one."""
        self._latched_lines = latched_lines
        self._line_clocks = 0
        self._rises = {sclk: np.empty(0, np.int64), gclk: np.empty(0, np.int64)}
        self._sweep, self._upload, self._frame = _Mean(), _Mean(), _Mean()
        self._sweep_start: tuple[int, int] | None = None
        self._frame_start_ps: int | None = None
        self._writes: tuple[int, int] | None = None
        self.commands: Counter[str] = Counter()
        self.frames = 0

    def chunk(self, chunk: Chunk) -> None:
        for pin, rises in self._rises.items():
            if len(rises) < _PERIODS:
                times, levels = chunk[pin]
                self._rises[pin] = np.concat([rises, times[levels == 1][:_PERIODS]])

    def command(self, command: Command | Latch) -> None:
        self.commands[command.name] += 1
        if command.name == "GS":
            self._line_clocks = command.clocks
        if command.name == "WRTGS":
            self._writes = (self._writes[0] if self._writes else command.start_ps, command.time_ps)
        elif command.name == "VSYNC" and self._writes:
            self._upload.add(self._writes[1] - self._writes[0])
            self._writes = None

    def exposure(self, exposure: Exposure) -> None:
        if exposure.line:
            return
        now_ps = int(exposure.edges_ps[0])
        frame, then_ps = self._sweep_start or (None, 0)
        if frame == exposure.frame:
            self.frames += bool(self._latched_lines)
            self._sweep.add(now_ps - then_ps)
        else:
            self.frames += 1
            if self._frame_start_ps is not None:
                self._frame.add(now_ps - self._frame_start_ps)
            self._frame_start_ps = now_ps
        self._sweep_start = exposure.frame, now_ps

    def rates(self) -> dict[str, float | None]:
        """Each figure, or ``None`` where the run was too short to tell."""
        upload = self._upload.seconds
        sclk, gclk = map(self._clock_mhz, self._rises)
        frame_hz = self._frame.hz
        if self._latched_lines:
            upload = sclk and self._latched_lines * self._line_clocks / sclk / 1e6
            frame_hz = self._sweep.hz
        return {
            "sclk_mhz": sclk,
            "gclk_mhz": gclk,
            "refresh_hz": self._sweep.hz,
            "upload_ms": upload and 1000 * upload,
            "frame_rate_hz": frame_hz,
        }

    def _clock_mhz(self, pin: str) -> float | None:
        periods = np.diff(self._rises[pin])
        if not len(periods):
            return None
        # The mean within the fastest bursts, since a sampled clock's periods scatter.
        usual = np.median(periods[periods <= 2.5 * np.quantile(periods, 0.05)])
        return float(1e6 / periods[periods <= 1.6 * usual].mean())
