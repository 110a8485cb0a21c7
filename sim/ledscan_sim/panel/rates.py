"""Clock, refresh and frame rates, measured at the pins."""

from collections import Counter

import numpy as np

from ..parts.hookup import Command, Pinout, UploadTimer
from ..parts.model import Exposure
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
    def hz(self) -> float | None:
        return 1 / (self._total / self._count / 1e12) if self._total else None


class RateMeter:
    """Listens to a panel's chunks, commands and exposures, and counts and times them.

    Which commands make an upload is for the chip family's ``uploads`` to say. With ``steady``,
    Vsync comes at a fixed pace, and the pause for it counts toward the refresh rate.
    """

    def __init__(self, pinout: Pinout, uploads: UploadTimer, *, steady: bool = False) -> None:
        self._steady = steady
        self._clocks, self._uploads = (pinout.sclk, pinout.gclk), uploads
        self._rises = {pin: np.empty(0, np.int64) for pin in self._clocks}
        self._sweep, self._frame = _Mean(), _Mean()
        self._sweep_start: tuple[int, int] | None = None
        self._frame_start_ps: int | None = None
        self.commands: Counter[str] = Counter()
        self.frames = 0

    def chunk(self, chunk: Chunk) -> None:
        for pin, rises in self._rises.items():
            if len(rises) < _PERIODS:
                times, levels = chunk[pin]
                self._rises[pin] = np.concat([rises, times[levels == 1][:_PERIODS]])

    def command(self, command: Command) -> None:
        self.commands[command.name] += 1
        self._uploads.command(command)

    def sweep(self, exposure: Exposure, *, sweep_is_frame: bool) -> None:
        """Hears the first exposure of each sweep.

        ``sweep_is_frame`` says that the chips keep no picture from one sweep to the next.
        """
        now_ps = int(exposure.edges_ps[0])
        frame, then_ps = self._sweep_start or (None, 0)
        if frame == exposure.frame or (self._steady and frame is not None):
            self._sweep.add(now_ps - then_ps)
        if frame != exposure.frame or sweep_is_frame:
            self.frames += 1
            if self._frame_start_ps is not None:
                self._frame.add(now_ps - self._frame_start_ps)
            self._frame_start_ps = now_ps
        self._sweep_start = exposure.frame, now_ps

    def rates(self) -> dict[str, float | None]:
        """Each figure, or ``None`` where the run was too short to tell."""
        sclk, gclk = map(self._clock_mhz, self._clocks)
        upload = self._uploads.seconds(sclk)
        return {
            "sclk_mhz": sclk,
            "gclk_mhz": gclk,
            "refresh_hz": self._sweep.hz,
            "upload_ms": None if upload is None else 1000 * upload,
            "frame_rate_hz": self._frame.hz,
        }

    def _clock_mhz(self, pin: str) -> float | None:
        periods = np.diff(self._rises[pin])
        if not len(periods):
            return None
        # The mean within the fastest bursts, since a sampled clock's periods scatter.
        usual = np.median(periods[periods <= 2.5 * np.quantile(periods, 0.05)])
        return float(1e6 / periods[periods <= 1.6 * usual].mean())
