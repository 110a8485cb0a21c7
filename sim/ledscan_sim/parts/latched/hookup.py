"""What the hook-ups of all chips without picture memory share.

These chips take one line at a time and show it while BLANK is low. A family adds its pins, its
causes, the clocks that a line takes, and how its model is made.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Protocol

from ...trace import Chunk, Ints
from ..edges import LONG_AGO, EdgeFinder
from ..hookup import Causes, Command, PanelFacts, Pinout, RegisterReport, Site
from ..model import ChipModel, Latch
from ..timing import NEVER
from ..violations import ViolationLog
from .chains import Registers, Wiring

__all__ = ["STILL_RULES", "LatchedHookup", "LatchedModel"]

_CAUSES: Causes = {
    "no-light": ("BLANK is never lowered, or nothing drives the grayscale clock.", ()),
}
STILL_RULES = {
    ("blank", 0): "no-restart",
    ("blank", 1): "no-light",
    ("gsclk", 0): "no-light",
    ("gsclk", 1): "no-light",
}


class LatchedModel(ChipModel, Protocol):
    def flags(self) -> dict[str, int]: ...

    def registers(self, chain: int, chip: int) -> Registers: ...

    def has_current(self) -> bool: ...

    def preset(self, dc: Ints | int | None = None, bc: Ints | int | None = None) -> None: ...


@dataclass(frozen=True)
class _Fitted:
    model: LatchedModel
    wanted: Callable[[], Mapping[str, Ints]]
    # The registers that a latch pulse has written.
    latched: set[str]

    def flags(self) -> dict[str, int]:
        return self.model.flags()

    def preset(self) -> None:
        self.model.preset(**self.wanted())

    def registers(self, chain: int, chip: int) -> dict[str, RegisterReport]:
        reports = {}
        for name, value in self.model.registers(chain, chip).items():
            reports[name] = report = _report(value)
            if value is not None and name not in self.latched:
                if name in self.wanted():
                    report["written"] = False
                else:
                    report["assumed"] = True
        return reports

    def has_current(self) -> bool:
        return self.model.has_current()

    def uploads(self) -> None:
        """No record of uploads is kept."""

    def diagnose(self) -> None:
        """The model itself sees every mistake that these chips can suffer."""


def _report(value: dict[str, int] | list[int] | None) -> RegisterReport:
    if isinstance(value, dict):
        return {**value, "word": f"{value['word']:03X}", "written": True}
    codes = ",".join(map(str, value)) if value else "unknown"
    return {"word": codes, "written": value is not None}


class _UploadTimer:
    """An upload is a GS write for each line, without the waits between them."""

    def __init__(self, lines: int) -> None:
        self._lines, self._line_clocks = lines, 0

    def command(self, command: Command) -> None:
        if command.name == "GS":
            self._line_clocks = command.clocks

    def seconds(self, sclk_mhz: float | None) -> float | None:
        if sclk_mhz is None:
            return None
        return self._lines * self._line_clocks / sclk_mhz / 1e6


@dataclass(frozen=True)
class _MidRun:
    shows_start_up: bool
    watch_from_ps: int | None
    first_latch_ps: int
    # A shift register of rows shows where it is only once it has taken its one active bit.
    wait_for_row: bool = True

    def command(self, command: Command) -> None:
        """The first whole line was found in advance, so later commands change nothing."""

    def excused(self, rule: str, time_ps: int) -> bool:
        # Settings that were shifted before the capture may be latched just after it opens.
        return rule == "short-latch" and time_ps <= self.first_latch_ps


class LatchedHookup(ABC):
    """``value_clocks`` are the shift clocks that one grayscale value takes."""

    reports_heat = True
    departures = caveats = ()
    top_mhz: tuple[float, float]

    def __init__(
        self, facts: PanelFacts[object], pinout: Pinout, causes: Causes, *, value_clocks: int
    ) -> None:
        self.pinout = pinout
        self.causes: Causes = {**_CAUSES, **causes}
        self.tolerated: Mapping[str, str] = {}
        self._facts = facts
        self._line_clocks = facts.channels * facts.chips * value_clocks

    @abstractmethod
    def _make(self, wiring: Wiring, options: object) -> LatchedModel:
        """The family's model, with the usual options if ``options`` is ``None``."""

    def fit(self, site: Site) -> _Fitted:
        latched: set[str] = set()

        def on_command(latch: Latch) -> None:
            latched.add(latch.name.lower())
            site.on_command(latch)

        wiring = Wiring(
            chips=site.chips,
            chains=site.chains,
            log=site.log,
            open_leds=site.open_leds,
            hot=site.hot,
            on_command=on_command,
        )
        return _Fitted(self._make(wiring, site.options), cache(self._facts.registers), latched)

    def upload_timer(self) -> _UploadTimer:
        return _UploadTimer(self._facts.lines)

    def read_opening(self, chunks: Iterable[Chunk]) -> _MidRun:
        """A start-up stays dark over two whole writes or more; a running scan does not."""
        facts, whole = self._facts, self._line_clocks
        latches: list[Latch] = []
        wiring = Wiring(chips=facts.chips, chains=facts.chains, on_command=latches.append)
        model = self._make(wiring, None)
        unblanked_ps, clocked_ps, line_ps = None, None, None
        joined, find_edges = self.pinout.joined, EdgeFinder()
        for chunk in chunks:
            model.feed(self.pinout.at_chips(chunk))
            times, levels = chunk["blank"]
            clocked = find_edges(chunk[self.pinout.gclk]).times
            # Where BLANK is the latch too, only the resting grayscale clock keeps all dark.
            unblanked = clocked if joined else times[levels == 0]
            if unblanked_ps is None and len(unblanked):
                unblanked_ps = int(unblanked[0])
            if clocked_ps is None and len(clocked):
                clocked_ps = int(clocked[0])
            lines = (latch for latch in latches if latch.name == "GS" and latch.clocks >= whole)
            line_ps = next((latch.time_ps for latch in lines), None)
            if None not in (unblanked_ps, clocked_ps, line_ps):
                break
        # Light takes both pins. A capture without the grayscale clock is judged by BLANK alone.
        dark_until_ps = NEVER if unblanked_ps is None else max(unblanked_ps, clocked_ps or LONG_AGO)
        writes = [latch for latch in latches if latch.clocks and latch.time_ps < dark_until_ps]
        if writes and writes[0].name == "GS" and writes[0].clocks < whole:
            # The start of the capture cut this one.
            del writes[0]
        first_ps = next((latch.time_ps for latch in latches if latch.name == "GS"), 0)
        shows_start_up = unblanked_ps is None or len(writes) >= 2
        return _MidRun(shows_start_up, watch_from_ps=line_ps, first_latch_ps=first_ps)

    def judge_darkness(self, log: ViolationLog, start_ps: int) -> None:
        log.add("no-light", start_ps, "GSCLK never runs while BLANK is low")
