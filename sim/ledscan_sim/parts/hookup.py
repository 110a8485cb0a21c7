"""What a chip family provides so that a panel can be built from its model.

The panel describes itself in a :class:`PanelFacts`, and the family answers with a :class:`Hookup`.
Everything that the panel, the capture checker and the commands need to know about a chip comes
through that answer, so none of them has to ask which chip it is.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..trace import Chunk, Ints
from .model import ChipModel, Exposure
from .violations import ViolationLog

__all__ = [
    "ROW_RULES",
    "Bools",
    "Causes",
    "Command",
    "Diagnosis",
    "FittedChips",
    "Hookup",
    "MidRun",
    "PanelFacts",
    "Pinout",
    "RegisterReport",
    "Rest",
    "Site",
    "UploadTimer",
    "Uploads",
    "own_options",
]

Bools = NDArray[np.bool_]
# For each rule: its likely cause, and the rules that it can break in turn.
Causes = Mapping[str, tuple[str, tuple[str, ...]]]
# One register of one chip: "word" as text, "written", and any fields by name. "written" is false
# for a word that is unknown, a reset value or the description's. "assumed" is there, and true, for
# what was written before the trace and is only the model's guess, as in an EEPROM.
RegisterReport = dict[str, int | str]
# The panel's rules that break when the chips and the rows lose step.
ROW_RULES = ("row-stuck", "row-order", "row-moved", "row-off")

_Settings = TypeVar("_Settings", covariant=True)
_Options = TypeVar("_Options")


@dataclass(frozen=True, kw_only=True)
class PanelFacts(Generic[_Settings]):
    """What a family is told about a panel.

    Attributes
    ----------
    chip
        The chip's name, as in the description.
    chips, channels
        The chips in each chain, and the channels of each chip.
    read_back
        Whether the far ends of the chains are wired back to the controller.
    settings
        The description's ``[chip]`` table.
    registers
        Works out what the description wants in each register, indexed ``[chain, chip, ...]``.
    absent
        The optional pins that the board is known to tie off.
    """

    chip: str
    chains: int
    chips: int
    lines: int
    channels: int
    read_back: bool
    settings: _Settings
    registers: Callable[[], Mapping[str, Ints]]
    absent: Collection[str] = ()


@dataclass(frozen=True, kw_only=True)
class Rest:
    """What it means if a pin that need not move in every capture never changes.

    Attributes
    ----------
    level, otherwise
        The level at which each of its bits may rest, or ``None`` for either; and what the other
        level does, as words that follow "VPRG stays high for the whole capture, ".
    explains
        The rules that break for want of the pin's changes. If one is broken, it names the pin.
    """

    level: int | None = None
    otherwise: str = ""
    explains: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Pinout:
    """The chips' pins, by the part that each plays.

    A capture fails if a clock or a control pin never changes, unless the pin is ``optional`` or has
    an entry in ``rests``. The search for swapped pins needs nothing but these parts.

    Attributes
    ----------
    sclk, gclk, sout
        The chip's names for the shift clock, the grayscale clock and the far end. One pin may be
        both clocks.
    data
        The pins that have bits for each chain, and how many. The shift register's comes first.
    controls
        The other pins, and their widths. A change on one ends a forecast of the far end.
    optional
        The pins that a board may tie off.
    ties
        The level of an optional pin that is left out, where the model would assume another.
    joined
        Pins of the chips that have no wire of their own, each with the pin whose wire it shares.
    flags
        The chips' open-drain outputs, each with the pin that it follows at once, if any.
    rising
        Whether the shift clock takes data in as it rises.
    gclk_counts
        False if ``gclk`` is no clock, and only starts each line.
    rests
        For pins that may stand still, what that means. For a data pin, only ``explains`` counts.
    still_rules
        For a pin and a level, the family's own rule that it breaks by staying there. The usual
        one is ``pin-stuck``.
    """

    sclk: str
    gclk: str
    sout: str
    data: Mapping[str, int]
    controls: Mapping[str, int]
    optional: tuple[str, ...] = ()
    ties: Mapping[str, int] = field(default_factory=dict)
    joined: Mapping[str, str] = field(default_factory=dict)
    flags: Mapping[str, str | None] = field(default_factory=dict)
    rising: bool = True
    gclk_counts: bool = True
    rests: Mapping[str, Rest] = field(default_factory=dict)
    still_rules: Mapping[tuple[str, int], str] = field(default_factory=dict)

    def at_chips(self, chunk: Chunk) -> Chunk:
        """The wires' changes, and those of the pins that share a wire."""
        shared = {pin: chunk[wire] for pin, wire in self.joined.items()}
        return Chunk(chunk.end_ps, {**chunk.pins, **shared}) if shared else chunk

    def widths(self, chains: int) -> dict[str, int]:
        """The width of each pin that the chips take."""
        data = {name: width * chains for name, width in self.data.items()}
        return {self.sclk: 1, **self.controls, self.gclk: 1, **data}


class Command(Protocol):
    """A latch pulse, as any model reports it."""

    @property
    def name(self) -> str: ...

    @property
    def time_ps(self) -> int:
        """When the pulse ended."""

    @property
    def clocks(self) -> int:
        """The shift clocks that belong to it."""

    @property
    def start_ps(self) -> int:
        """The first of those clocks."""


@dataclass(frozen=True, kw_only=True)
class Site:
    """The place that a model is made for: all chains of a panel, or one faulty chain.

    Attributes
    ----------
    options
        The user's reading of the datasheet, or ``None`` for the usual one.
    open_leds, hot
        Given a time, say which outputs ``[chain, chip, output]`` have no working LED, and which
        chips ``[chain, chip]`` are over temperature.
    """

    chains: int
    chips: int
    log: ViolationLog
    options: object
    open_leds: Callable[[int], Bools]
    on_command: Callable[[Command], object]
    hot: Callable[[int], Bools] | None = None


def own_options(kind: type[_Options], options: object) -> _Options:
    """A site's options, which must be of the family's own kind."""
    if options is None:
        return kind()
    if not isinstance(options, kind):
        family = kind.__module__.removesuffix(".options")
        raise TypeError(f"options must be {family}.{kind.__name__} for this chip")
    return options


class Diagnosis(Protocol):
    """Logs mistakes that are legal for one chip, and show only against the whole panel."""

    def exposure(self, exposure: Exposure) -> None: ...

    def chunk(self, chunk: Chunk, row_changes: Ints) -> None:
        """Called after the model has had ``chunk``, with the times when another row got power."""

    def finish(self) -> None: ...


class Uploads(NamedTuple):
    """What chips with picture memory have been sent.

    Attributes
    ----------
    gray
        The values of the last whole upload, indexed ``[line, chain, chip, output]``, if any.
    first_shown_ps
        The first Vsync after any data. Light before it comes from memory that nothing has written.
    """

    gray: Ints | None
    first_shown_ps: int | None


class FittedChips(Protocol):
    """A model at its site, and what a panel needs of it beyond pins and light."""

    @property
    def model(self) -> ChipModel: ...

    def flags(self) -> dict[str, int]:
        """The level of each of the pinout's flags, at the end of the last chunk."""

    def preset(self) -> None:
        """Set the registers as the description says, for a capture that lacks the start-up."""

    def registers(self, chain: int, chip: int) -> dict[str, RegisterReport]:
        """A capture's are compared with those after :meth:`preset`, by their fields if they have
        any and otherwise by their words."""

    def has_current(self) -> bool:
        """False if the registers in use let no current through any output."""

    def uploads(self) -> Uploads | None:
        """``None`` if the family keeps no record of them."""

    def diagnose(self) -> Diagnosis | None:
        """Start the family's diagnosis, if it has one."""


class UploadTimer(Protocol):
    """Works out from the commands how long it takes to send the chips one picture."""

    def command(self, command: Command) -> None: ...

    def seconds(self, sclk_mhz: float | None) -> float | None:
        """``None`` if the run was too short to tell."""


class MidRun(Protocol):
    """What can be judged of a capture if it lacks the start-up."""

    @property
    def shows_start_up(self) -> bool:
        """The family's guess from the commands. A long idle opening or the user overrides it."""

    @property
    def watch_from_ps(self) -> int | None:
        """Light and rows are left alone before this time, and altogether while it is ``None``."""

    @property
    def wait_for_row(self) -> bool:
        """Whether the rows are left unjudged until one has had power."""

    def command(self, command: Command) -> None:
        """Hears each command as the capture plays, and may then set ``watch_from_ps``."""

    def excused(self, rule: str, time_ps: int) -> bool:
        """Whether a rule may only seem broken because of what the capture missed."""


class Hookup(Protocol):
    """One family's chips on one panel.

    A capture passes once every row has had an exposure and no rule is broken. So a model must log
    a rule, give no exposure, or say so in its ``Uploads``, where it would show memory that nothing
    has written.
    """

    @property
    def pinout(self) -> Pinout: ...

    @property
    def causes(self) -> Causes:
        """For the family's rules, and for any of the panel's that it can explain better."""

    @property
    def reports_heat(self) -> bool: ...

    @property
    def top_mhz(self) -> tuple[float, float]:
        """The fastest shift clock and grayscale clock that the chips take at their pins."""

    @property
    def tolerated(self) -> Mapping[str, str]:
        """Start-up rules that common working boards break, each with a note to print instead.

        They apply only where nothing but an idle opening says that a capture has the start-up.
        """

    @property
    def departures(self) -> Collection[str]:
        """Rules that drivers which work are known to break. A capture gets a note for each."""

    @property
    def caveats(self) -> tuple[str, ...]:
        """Sentences on what the model cannot vouch for, to go with any verdict."""

    def fit(self, site: Site) -> FittedChips:
        """Make a model in its power-up state."""

    def upload_timer(self) -> UploadTimer: ...

    def read_opening(self, chunks: Iterable[Chunk]) -> MidRun:
        """Read as much of a capture as it takes to tell where judging can begin."""

    def judge_darkness(self, log: ViolationLog, start_ps: int) -> None:
        """Called for a capture that has commands but no frame, to log it if that is a fault."""
