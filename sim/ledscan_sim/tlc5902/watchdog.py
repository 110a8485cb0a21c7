"""The timer that turns the outputs off when the scan stops."""

from ..parts.timing import NEVER
from ..parts.violations import ViolationLog
from .options import Options
from .sheets import Sheet

__all__ = ["Watchdog"]


class Watchdog:
    """``deadline_ps`` is when it will expire, or ``NEVER`` while it is not running."""

    def __init__(self, sheet: Sheet, options: Options, capacitor_pf: float | None) -> None:
        if capacitor_pf is not None and capacitor_pf < 0:
            raise ValueError(f"watchdog_pf must be None or at least 0, not {capacitor_pf}")
        self._enabled, self._pin = capacitor_pf is not None, sheet.trigger.pin.upper()
        scale = 1 + (capacitor_pf or 0) / sheet.doubling_pf
        self._time_ps = round(sheet.watchdog_ps[options.watchdog] * scale)
        self.deadline_ps, self.expired = NEVER, False

    def feed(self, time_ps: int | None) -> None:
        """Start again; with ``None``, from a time that is not known yet."""
        self.expired = False
        running = self._enabled and time_ps is not None
        self.deadline_ps = (time_ps or 0) + self._time_ps if running else NEVER

    def expire(self) -> None:
        self.deadline_ps, self.expired = NEVER, self._enabled

    def report(self, log: ViolationLog, time_ps: int) -> None:
        limit_ms = self._time_ps / 1e9
        message = f"outputs are shut down because {self._pin} has not changed for {limit_ms:g} ms"
        log.add("watchdog", time_ps, message, required=limit_ms, unit="ms")
