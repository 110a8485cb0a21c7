"""What every chip model gives back, whatever the chip."""

from collections.abc import Hashable
from dataclasses import dataclass, fields
from typing import Any, Protocol, get_args

from ..trace import Chunk, Ints

__all__ = ["ChipModel", "Exposure", "Latch", "Response", "SoutForecast", "check_choices"]


class Response(Hashable, Protocol):
    """The on-times that an exposure would give to any grayscale values."""

    @property
    def low_bits(self) -> int:
        """The bits of a value that the chip spreads over several exposures."""

    def __call__(self, grayscale: Ints, /) -> Ints: ...


@dataclass(frozen=True, slots=True)
class Exposure:
    """One run of the PWM counter: a TLC5958's segment, or the other chips' time with BLANK low.

    Attributes
    ----------
    frame
        How many times the chips had been told to show a new frame; 0 without picture memory.
    line
        The scan line whose data the chips were showing, by their own count; ``None`` for chips
        that know nothing of lines.
    edges_ps
        The counted clock edges. An output with on-time k is on from edge 0 to edge k.
    on
        On-times in counted edges, indexed ``[chain, chip, output]``, chip 0 nearest the
        controller. None exceeds ``len(edges_ps) - 1``.
    dark_ps
        When the last output was off again, propagation delay included.
    complete
        False if the run was cut short.
    row_window
        For a chip whose line starts with a pulse: from then until the row must have changed. The
        row should change before this time, but drivers that work change it within.
    """

    frame: int
    line: int | None
    edges_ps: Ints
    on: Ints
    dark_ps: int
    complete: bool
    response: Response
    row_window: tuple[int, int] | None = None


@dataclass(frozen=True, slots=True)
class SoutForecast:
    """What the far end of the chains will send, so that an engine can run ahead of the model.

    Levels have a bit for each chain. The forecast holds until a latch, mode or enable pin changes
    or ``upcoming`` is used up; then the engine must feed the model and ask again.

    Attributes
    ----------
    level
        SOUT at the end of the last chunk.
    pending
        ``(time_ps, level)`` for changes that past edges have caused and that are still to come.
    upcoming
        The level that follows each of the next SCLK edges of the kind ``edge``.
    edge
        1 if SOUT follows rising edges, 0 if falling.
    delay_ps
        From that edge to SOUT.
    """

    level: int
    pending: tuple[tuple[int, int], ...]
    upcoming: Ints
    edge: int
    delay_ps: int


@dataclass(frozen=True, slots=True)
class Latch:
    """One latch pulse of a chip without picture memory, reported when it ends.

    Attributes
    ----------
    name
        The register that it wrote: ``GS``, ``DC``, ``BC``, or ``EEPROM`` for a programming pulse.
    clocks
        The shift clocks that this register got since it was last latched.
    start_ps
        The first of those clocks; ``time_ps`` if there was none.
    """

    time_ps: int
    name: str
    clocks: int
    start_ps: int


class ChipModel(Protocol):
    """Parallel chains of one kind of chip that share their clock and control pins."""

    def feed(self, chunk: Chunk) -> list[Exposure]:
        """Take the next pin changes; return the exposures that ended, oldest first."""

    def finish(self) -> list[Exposure]:
        """End the run; return any exposure that was under way."""

    def sout(self) -> SoutForecast: ...


def check_choices(options: Any) -> None:
    """Refuse a value that a ``Literal`` field of a model's options does not list."""
    for field in fields(options):
        choices, value = get_args(field.type), getattr(options, field.name)
        if choices and value not in choices:
            raise ValueError(f"{field.name} must be one of {choices}, not {value!r}")
