"""Hooks TLC5958s up to a panel: their pins, their registers, and what counts as an upload."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from itertools import starmap

import numpy as np

from ..parts import hookup
from ..parts.counted.serial import Command
from ..parts.hookup import PanelFacts, Pinout, RegisterReport, Rest, Site, own_options
from ..parts.violations import ViolationLog
from ..trace import Chunk
from .causes import CAUSES
from .chains import TLC5958
from .chip.registers import FC2
from .diagnosis import Diagnosis
from .opening import MidRun
from .options import Options

__all__ = ["Tlc5958Hookup"]


class _Fitted:
    def __init__(self, facts: PanelFacts[object], site: Site) -> None:
        self._facts, self._site = facts, site
        self._diagnosis: Diagnosis | None = None
        self.model = TLC5958(
            chips=site.chips,
            chains=site.chains,
            options=own_options(Options, site.options),
            log=site.log,
            open_leds=site.open_leds,
            on_command=self._command,
        )

    def flags(self) -> dict[str, int]:
        return {}

    def preset(self) -> None:
        self.model.preset(**self._facts.registers())

    def registers(self, chain: int, chip: int) -> dict[str, RegisterReport]:
        held = {"fc1": self.model.fc1(chain, chip), "fc2": self.model.fc2(chain, chip)}
        written = self.model.written(chain, chip)
        return {
            name: {"word": f"{word or fields.word:012X}", "written": bool(word), **asdict(fields)}
            for (name, fields), word in zip(held.items(), written, strict=True)
        }

    def has_current(self) -> bool:
        places = np.ndindex(self.model.chains, self.model.chips)
        return any(fc1.ccr or fc1.ccg or fc1.ccb for fc1 in starmap(self.model.fc1, places))

    def uploads(self) -> None:
        """No record of uploads is kept."""

    def diagnose(self) -> Diagnosis:
        self._diagnosis = Diagnosis(self.model, self._facts.lines, self._described_fc2)
        return self._diagnosis

    def _described_fc2(self) -> FC2:
        return FC2.from_word(int(np.ravel(self._facts.registers()["fc2"])[0]))

    def _command(self, command: Command) -> None:
        if self._diagnosis:
            self._diagnosis.command(command)
        self._site.on_command(command)


class _UploadTimer:
    """An upload runs from its first WRTGS to the last one before a Vsync."""

    def __init__(self) -> None:
        self._start_ps: int | None = None
        self._end_ps = self._total_ps = self._uploads = 0

    def command(self, command: hookup.Command) -> None:
        if command.name == "WRTGS":
            if self._start_ps is None:
                self._start_ps = command.start_ps
            self._end_ps = command.time_ps
        elif command.name == "VSYNC" and self._start_ps is not None:
            self._total_ps += self._end_ps - self._start_ps
            self._uploads += 1
            self._start_ps = None

    def seconds(self, sclk_mhz: float | None) -> float | None:
        return self._total_ps / self._uploads / 1e12 if self._uploads else None


class Tlc5958Hookup:
    pinout = Pinout(
        sclk="sclk",
        gclk="gclk",
        sout="sout",
        data={"sin": 1},
        controls={"lat": 1},
        rests={"sin": Rest(explains=("fc-address",))},
        still_rules={("gclk", 0): "no-gclk", ("gclk", 1): "no-gclk"},
    )
    causes = CAUSES
    reports_heat = False
    departures = caveats = ()
    top_mhz = 25, 33

    def __init__(self, facts: PanelFacts[object]) -> None:
        self._facts = facts
        self.tolerated: Mapping[str, str] = {}

    def fit(self, site: Site) -> _Fitted:
        return _Fitted(self._facts, site)

    def upload_timer(self) -> _UploadTimer:
        return _UploadTimer()

    def read_opening(self, chunks: Iterable[Chunk]) -> MidRun:
        return MidRun(self._facts, chunks)

    def judge_darkness(self, log: ViolationLog, start_ps: int) -> None:
        """A capture may end before the first frame. The diagnosis reports one that is overdue."""
