"""The description of a panel: what the user writes, validated once."""

import dataclasses
import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from .chip import Chip
from .chips import CHIPS
from .errors import InputError
from .schema import Choice, Flag, Integer, Number, Text, key, read_table, refuse, suggest
from .textfile import read_text

__all__ = ["Description"]

MAX_PIXELS = 1 << 18


@dataclass(frozen=True)
class Panel:
    chip: str = key(Choice(*CHIPS))
    width: int = key(Integer(1, 4096))
    height: int = key(Integer(1, 4096))
    scan_lines: int = key(Integer(1, 32))
    chains: int = key(Integer(1, 32), 1)
    leds: str = key(Choice("rgb"), "rgb")

    @property
    def pixels(self) -> int:
        return self.width * self.height


@dataclass(frozen=True)
class Rows:
    driver: str = key(Choice("binary"), "binary")
    gap_ns: float = key(Number(0, 1e6), 500.0)


@dataclass(frozen=True)
class Timing:
    frame_rate_hz: float = key(Number(0.1, 100_000), 60.0)
    margin_ns: float = key(Number(0, 1000), 0.5)
    max_sclk_mhz: float | None = key(Number(0.1, 1000), None)
    max_gclk_mhz: float | None = key(Number(0.1, 1000), None)


@dataclass(frozen=True)
class Color:
    gamma: float = key(Number(0.2, 5), 2.2)


@dataclass(frozen=True)
class Input:
    kind: str = key(Choice("uart", "spi"), "uart")
    baud: int = key(Integer(9600, 12_000_000), 3_000_000)
    spi_mhz: float = key(Number(0.1, 100), 25.0)
    test_pattern: bool = key(Flag(), True)


@dataclass(frozen=True)
class Board:
    name: str = key(Text(), "icebreaker")


_TABLES: dict[str, type] = {
    "panel": Panel,
    "rows": Rows,
    "timing": Timing,
    "color": Color,
    "input": Input,
    "board": Board,
}


@dataclass(frozen=True)
class Description:
    """A validated description, with an attribute for each table of the file.

    Make one with :meth:`load` or :meth:`from_tables`.
    """

    panel: Panel
    rows: Rows
    timing: Timing
    color: Color
    input: Input
    board: Board
    chip: Any
    source: str = dataclasses.field(compare=False)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a TOML file."""
        try:
            tables = tomllib.loads(read_text(Path(path)))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(
                f"{path}: is not valid TOML: {error}; `ledscan init` writes one to start from"
            ) from None
        return cls.from_tables(tables, source=str(path))

    @classmethod
    def from_tables(cls, tables: Mapping[str, Any], *, source: str = "description") -> Self:
        """Take the tables as dictionaries. ``source`` is the name that messages use."""
        _check_places(tables, source)
        parts: dict[str, Any] = {
            name: read_table(kind, source, name, tables.get(name, {}))
            for name, kind in _TABLES.items()
        }
        settings = CHIPS[parts["panel"].chip].settings
        chip: Any = read_table(settings, source, "chip", tables.get("chip", {}))
        description = cls(**parts, chip=chip, source=source)
        if description.panel.pixels > MAX_PIXELS:
            raise description.refuse(
                "panel.width",
                f"with height = {description.panel.height} that is over the limit of "
                f"{MAX_PIXELS:,} pixels; split the panel between controllers",
            )
        return description

    @property
    def family(self) -> Chip:
        return CHIPS[self.panel.chip]

    def refuse(self, dotted_key: str, remedy: str) -> InputError:
        """The error that blames one key, such as ``"panel.width"``."""
        table, name = dotted_key.split(".")
        return refuse(self.source, table, name, getattr(getattr(self, table), name), remedy)


def _check_places(tables: Mapping[str, Any], source: str) -> None:
    """Refuse unknown tables, and keys that belong under another heading."""
    homes = {
        field.name: name for name, kind in _TABLES.items() for field in dataclasses.fields(kind)
    }
    for table, values in tables.items():
        if not isinstance(values, Mapping):
            if table in homes:
                raise InputError(f"{source}: {table} has no heading: put it under [{homes[table]}]")
            values = {}
        if table not in _TABLES and table != "chip":
            raise InputError(
                f"{source}: [{table}]: no such table; {suggest(table, [*_TABLES, 'chip'])}"
            )
        for name, value in values.items():
            if homes.get(name, table) != table:
                raise refuse(source, table, name, value, f"move this key to [{homes[name]}]")
