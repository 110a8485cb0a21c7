"""A model of HUB75 chips at its site: its registers by name, and the last whole upload."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ....trace import Ints
from ...counted.chains import OnCommand
from ...counted.serial import Command
from ...fields import Register
from ...hookup import PanelFacts, RegisterReport, Site, Uploads
from ..chains import Chains
from ..diagnosis import Diagnosis
from ..memory import OUTPUTS

__all__ = ["Fitted", "RegisterMap"]

_Model = TypeVar("_Model", bound=Chains)


class RegisterMap(NamedTuple):
    """How a family's registers are named and shown.

    Attributes
    ----------
    fields
        By number, for the registers whose fields are known.
    base
        That in which the description and the reports give a register's number.
    digits
        The hexadecimal digits of a register's word.
    defaults
        Whether the values at power-up are documented.
    locks
        The registers that only guard the others, so that what they hold is no setting.
    """

    fields: Mapping[int, type[Register]]
    base: int
    digits: int
    defaults: bool = False
    locks: tuple[int, ...] = ()

    def name(self, number: int) -> str:
        return f"reg{number:02x}" if self.base == 16 else f"reg{number}"


class Fitted(Generic[_Model]):
    def __init__(
        self,
        facts: PanelFacts[object],
        site: Site,
        registers: RegisterMap,
        new_model: Callable[[Site, OnCommand], _Model],
        new_diagnosis: Callable[[_Model], Diagnosis],
    ) -> None:
        self._facts, self._site, self._map = facts, site, registers
        self._new_diagnosis = new_diagnosis
        self._diagnosis: Diagnosis | None = None
        self._preset = False
        # The latches since the last Vsync, up to one too many, and the last whole set before them.
        self._latches: list[Command] = []
        self._whole: list[Command] = []
        self._first_shown_ps: int | None = None
        self.model = new_model(site, self._command)

    def flags(self) -> dict[str, int]:
        return {}

    def preset(self) -> None:
        self.model.preset(self._described, running=True)
        self._preset = True

    def registers(self, chain: int, chip: int) -> dict[str, RegisterReport]:
        reports = {}
        for number in sorted({*self._described, *self.model.written_numbers()}):
            word = self.model.word(number, chain, chip)
            written = self.model.written(number, chain, chip)
            report: RegisterReport = {"word": f"{word:0{self._map.digits}X}", "written": written}
            if not (written or self._map.defaults or (self._preset and number in self._described)):
                report["assumed"] = True
            elif number in self._map.fields:
                report |= asdict(self._map.fields[number].from_word(word))
            reports[self._map.name(number)] = report
        return reports

    def has_current(self) -> bool:
        """No setting of these chips is known to give no current."""
        return True

    def uploads(self) -> Uploads:
        lines = self._facts.lines
        latches = self._latches if len(self._latches) == OUTPUTS * lines else self._whole
        if not latches:
            return Uploads(None, self._first_shown_ps)
        words = np.array([latch.words for latch in latches])
        # A line's first latch goes to OUT15.
        words = np.moveaxis(words.reshape(lines, OUTPUTS, *words.shape[1:])[:, ::-1], 1, -1)
        return Uploads(self.model.mode.shown(words), self._first_shown_ps)

    def diagnose(self) -> Diagnosis:
        self._diagnosis = self._new_diagnosis(self.model)
        return self._diagnosis

    @cached_property
    def _described(self) -> dict[int, Ints]:
        named, base = self._facts.registers(), self._map.base
        numbered = {int(name, base): words for name, words in named.items()}
        return {n: words for n, words in numbered.items() if n not in self._map.locks}

    def _command(self, command: Command) -> None:
        frame = OUTPUTS * self._facts.lines
        if command.name == "DATA" and len(self._latches) <= frame:
            self._latches.append(command)
        elif command.name in ("VSYNC", "RESET"):
            if command.name == "VSYNC" and self._latches and self._first_shown_ps is None:
                self._first_shown_ps = command.time_ps
            if len(self._latches) == frame:
                self._whole = self._latches
            self._latches = []
        if self._diagnosis:
            self._diagnosis.command(command)
        self._site.on_command(command)
