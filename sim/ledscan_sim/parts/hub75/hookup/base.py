"""Hooks HUB75 chips up to a panel: the connector's pins, and what counts as an upload."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Generic, Protocol, TypeVar

from ....trace import Chunk
from ...counted.chains import OnCommand
from ...fields import Register
from ...hookup import Causes, Command, PanelFacts, Pinout, Site
from ...violations import ViolationLog
from ..chains import Chains
from ..diagnosis import Diagnosis
from .fitted import Fitted, RegisterMap
from .opening import MidRun

__all__ = ["CONNECTOR", "GraySettings", "ModuleHookup", "numbered"]

_Settings = TypeVar("_Settings")
_Model = TypeVar("_Model", bound=Chains)

CONNECTOR = Pinout(
    sclk="dclk",
    gclk="gclk",
    sout="sdo",
    data={"sdi": 1},
    controls={"le": 1},
    still_rules={("gclk", 0): "no-gclk", ("gclk", 1): "no-gclk"},
)


class GraySettings(Protocol):
    """The ``[chip]`` table of a chip whose model must be told where a word's gray value lies."""

    @property
    def gray_bits(self) -> int: ...

    @property
    def gray_shift(self) -> int: ...


def numbered(*fields: type[Register], defaults: bool = False) -> RegisterMap:
    """The map of a chip whose 16-bit registers are numbered from 1."""
    return RegisterMap(dict(enumerate(fields, 1)), base=10, digits=4, defaults=defaults)


class _UploadTimer:
    """An upload runs from its first latch to the last one before a Vsync.

    DCLK may run idle before the first latch, so that one is taken to be as long as the others.
    """

    def __init__(self) -> None:
        self._first_ps = self._last_ps = self._latches = self._uploads = 0
        self._total_ps = 0.0

    def command(self, command: Command) -> None:
        if command.name == "DATA":
            if not self._latches:
                self._first_ps = command.time_ps
            self._last_ps, self._latches = command.time_ps, self._latches + 1
        elif command.name in ("VSYNC", "RESET"):
            if command.name == "VSYNC" and (latches := self._latches) > 1:
                self._total_ps += (self._last_ps - self._first_ps) * latches / (latches - 1)
                self._uploads += 1
            self._latches = 0

    def seconds(self, sclk_mhz: float | None) -> float | None:
        return self._total_ps / self._uploads / 1e12 if self._uploads else None


class ModuleHookup(ABC, Generic[_Settings, _Model]):
    """A family adds its model, its causes and its registers.

    Attributes
    ----------
    set_up
        The registers that a controller is seen to write before its first upload, if a capture has
        the start-up.
    """

    pinout = CONNECTOR
    reports_heat = False
    departures: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()
    causes: Causes
    register_map: RegisterMap
    set_up: tuple[int, ...]

    def __init__(self, facts: PanelFacts[_Settings]) -> None:
        self._facts = facts
        self.tolerated: Mapping[str, str] = {}

    @abstractmethod
    def _model(self, site: Site, on_command: OnCommand) -> _Model:
        """The family's model for a site."""

    def _diagnosis(self, model: _Model) -> Diagnosis:
        return Diagnosis(model, self._facts.lines)

    def fit(self, site: Site) -> Fitted[_Model]:
        return Fitted(self._facts, site, self.register_map, self._model, self._diagnosis)

    def upload_timer(self) -> _UploadTimer:
        return _UploadTimer()

    def read_opening(self, chunks: Iterable[Chunk]) -> MidRun:
        return MidRun(self._facts, self._model, self.set_up, chunks)

    def judge_darkness(self, log: ViolationLog, start_ps: int) -> None:
        """A capture may end before the first frame. The diagnosis reports one that is overdue."""
