"""The description of a panel: what the user writes, validated once."""

import dataclasses
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from .chips.base import CHANNELS, Chip
from .chips.catalog import CHIPS
from .description.schema import read_table, refuse, suggest
from .description.tables import TABLES, Board, Color, Input, Panel, Rows, Timing, Wiring
from .description.textfile import read_text
from .lib.errors import InputError

__all__ = ["Description"]

MAX_PIXELS = 1 << 18

# What a line that is not TOML most likely suffers from.
_SLIPS = (
    (r"^\s*;|^[^\"'#]*;", "a comment starts with #, and a line has no semicolon"),
    (r"=\s*\d+,\d", "write a decimal point for a decimal comma, and no comma between thousands"),
    (r"[\u201c\u201d\u201e\u2018\u2019]", "use straight quotes"),
    (r'"[^"]*\\', "write a path with forward slashes"),
    (r"=\s*(True|False|TRUE|FALSE)", "write true and false in lower case"),
    (r"=\s*[A-Za-z]", "put text in quotes"),
    (r"^[^=\[]*$", "a title or a comment starts with #"),
)


@dataclass(frozen=True)
class Description:
    """A validated description, with an attribute for each table of the file.

    Make one with :meth:`load`, :meth:`from_keys` or :meth:`from_tables`.
    """

    panel: Panel
    wiring: Wiring
    rows: Rows
    timing: Timing
    color: Color
    input: Input
    board: Board
    chip: Any
    source: str = dataclasses.field(compare=False)
    folder: Path = dataclasses.field(compare=False)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a TOML file. The files that it names are looked for beside it."""
        text = read_text(Path(path))
        try:
            tables = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path}: is not valid TOML: {error}{_advice(text, error)}") from None
        return cls.from_tables(tables, source=str(path), folder=Path(path).parent)

    @classmethod
    def from_keys(cls, **keys: Any) -> Self:
        """Take the keys of all tables as arguments, as in ``chip="tlc5958", gamma=2.0``."""
        homes = _homes()
        tables: dict[str, dict[str, Any]] = {}
        for name, value in keys.items():
            if name not in homes:
                raise InputError(f"description: {name}: no such key; {suggest(name, homes)}")
            tables.setdefault(homes[name], {})[name] = value
        return cls.from_tables(tables)

    @classmethod
    def from_tables(
        cls, tables: Mapping[str, Any], *, source: str = "description", folder: Path = Path()
    ) -> Self:
        """Take the tables as dictionaries. ``source`` is the name that messages use."""
        _check_places(tables, source)
        parts: dict[str, Any] = {
            name: read_table(kind, source, name, tables.get(name, {}))
            for name, kind in TABLES.items()
        }
        settings = CHIPS[parts["panel"].chip].settings
        chip: Any = read_table(settings, source, "chip", tables.get("chip", {}))
        description = cls(**parts, chip=chip, source=source, folder=folder)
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

    @property
    def gs_bits(self) -> int:
        """The bits of a grayscale value, which a shortened PWM period lowers."""
        return getattr(self.chip, "pwm_bits", None) or self.family.gs_bits

    @property
    def channels(self) -> int:
        """The channels of a chip, which are fewer where its outputs are tied in pairs."""
        return getattr(self.chip, "outputs", CHANNELS)

    def changed(self, table: str) -> dict[str, Any]:
        """The keys of a table that differ from their defaults."""
        values = getattr(self, table)
        return {
            field.name: value
            for field in dataclasses.fields(values)
            if (value := getattr(values, field.name)) != field.default
        }

    def refuse(self, dotted_key: str, remedy: str) -> InputError:
        """The error that blames one key, such as ``"panel.width"``."""
        table, name = dotted_key.split(".")
        return refuse(self.source, table, name, getattr(getattr(self, table), name), remedy)

    def refuse_unused(self, table: str, keys: list[str], reason: str) -> None:
        """Refuse any of ``keys`` that was set, since it would be ignored."""
        for name in self.changed(table):
            if name in keys:
                raise self.refuse(f"{table}.{name}", f"it has no effect {reason}; remove it")

    def find_file(self, dotted_key: str) -> Path:
        """The file that a key names."""
        table, name = dotted_key.split(".")
        path: Path = self.folder / getattr(getattr(self, table), name)
        if not os.path.isfile(path):  # noqa: PTH113
            raise self.refuse(dotted_key, f"there is no file {path}; give a path from this folder")
        return path


def _advice(text: str, error: Exception) -> str:
    if found := re.search(r"at line (\d+)", str(error)):
        line = text.split("\n")[int(found[1]) - 1]
        for pattern, remedy in _SLIPS:
            if re.search(pattern, line):
                return f", in `{line.strip()[:60]}`; {remedy}"
    return "; `ledscan init` writes one to start from"


def _homes() -> dict[str, str]:
    """The table of each key."""
    kinds = [("chip", chip.settings) for chip in CHIPS.values()] + list(TABLES.items())
    return {field.name: name for name, kind in kinds for field in dataclasses.fields(kind)}


def _check_places(tables: Mapping[str, Any], source: str) -> None:
    """Refuse unknown tables, and keys that belong under another heading."""
    homes = _homes()
    for table, values in tables.items():
        if not isinstance(values, Mapping):
            if table in homes:
                raise InputError(f"{source}: {table} has no heading: put it under [{homes[table]}]")
            values = {}
        if table not in TABLES and table != "chip":
            raise InputError(
                f"{source}: [{table}]: no such table; {suggest(table, [*TABLES, 'chip'])}"
            )
        for name, value in values.items():
            if homes.get(name, table) != table:
                raise refuse(source, table, name, value, f"move this key to [{homes[name]}]")
