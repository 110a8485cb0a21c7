"""Writes the user's description again with a new wiring, and with all else as it was."""

import os
import tomllib
from itertools import count
from pathlib import Path

import tomlkit

from ledscan.description.textfile import read_text
from ledscan.lib.arrays import Ints
from ledscan.load import Description

from ..files import write_whole
from .keys import Keys, find_wording

__all__ = ["Rewriter"]


class Rewriter:
    """Reads the file of ``running`` at once, so that a later change to it does no harm."""

    def __init__(self, running: Description, out: Path) -> None:
        self._running, self._out = running, out
        self._text = read_text(Path(running.source))

    def write(self, outputs: Ints) -> tuple[Keys, Path | None]:
        """Write the wiring that has these outputs. Returns its table, and its CSV file if any."""
        tables = tomllib.loads(self._text)
        wording = find_wording(tables, self._running, outputs)
        wiring, csv = wording.wiring, None
        if wording.csv:
            csv = self._free_csv_name(wording.csv)
            wiring = {"file": csv.name, **wiring}

        document = tomlkit.parse(self._text)
        self._set_panel(document, tables | {"wiring": wiring}, wording.panel)
        self._move_paths(document)
        if wiring and "wiring" not in document:
            document["wiring"] = tomlkit.table()
        earlier = tables.get("wiring", {})
        for name in earlier.keys() - wiring.keys():
            del document["wiring"][name]
        for name, value in wiring.items():
            if earlier.get(name) != value:
                document["wiring"][name] = value

        with write_whole(self._out) as file:
            file.write(tomlkit.dumps(document).encode())
            if csv and wording.csv:
                with write_whole(csv) as listing:
                    listing.write(wording.csv.encode())
        return wiring, csv

    def _free_csv_name(self, text: str) -> Path:
        """The user did not name this file, so it replaces none."""
        stem = self._out.stem
        names = (f"{stem}-{n}.csv" if n > 1 else f"{stem}.csv" for n in count(1))
        return next(
            path
            for path in map(self._out.with_name, names)
            if not os.path.lexists(path) or (path.is_file() and path.read_bytes() == text.encode())
        )

    def _set_panel(self, document: tomlkit.TOMLDocument, tables: Keys, needed: Keys) -> None:
        """Set the keys that would otherwise be wrong. ``chains`` has a default that varies."""
        for name in ("width", "height", "leds", "chains"):
            panel = Description.from_tables(tables | {"panel": document["panel"].unwrap()}).panel
            if getattr(panel, name) != needed[name]:
                document["panel"][name] = needed[name]

    def _move_paths(self, document: tomlkit.TOMLDocument) -> None:
        """A description finds its files from its own folder, which may now be another."""
        old, new = self._running.folder.resolve(), self._out.parent.resolve()
        if old == new:
            return

        def moved(name: str) -> str:
            if Path(name).is_absolute():
                return name
            try:
                return Path(os.path.relpath(old / name, new)).as_posix()
            except ValueError:
                # Windows has no relative path to another drive.
                return (old / name).as_posix()

        for dotted_key in self._running.file_keys:
            table, name = dotted_key.split(".")
            if table != "wiring":
                document[table][name] = moved(str(document[table][name]))
        code, _, platform = (self._running.board.platform or "").rpartition(":")
        if code.endswith(".py"):
            document["board"]["platform"] = f"{moved(code)}:{platform}"
