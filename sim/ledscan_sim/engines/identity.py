# amaranth: UnusedElaboratable=no
"""Knows a plan's own design without elaborating it, which takes as long as a short simulation.

That design follows from three things: the plan, the files that its description names, and the code
that turns them into logic. The identity is a digest of all three, so it may differ between two
equal designs, but is never the same for two that differ.
"""

import dataclasses
import hashlib
import io
import pickle
import sys
from pathlib import Path
from types import FunctionType
from typing import Any

import amaranth
import numpy as np

from ledscan import lib
from ledscan.lib.errors import InputError
from ledscan.load import Description
from ledscan.plan import Plan
from ledscan.system import System

__all__ = ["PlannedDesign", "planned_design"]

_GATEWARE = Path(lib.__file__).parents[1]
_KNOWN_PACKAGES = {"ledscan", "amaranth", "numpy", *sys.stdlib_module_names}
# Some file systems round the time of a change down by this much.
_FILE_TIME_STEP_S = 2


class PlannedDesign(System):
    """A :class:`System` that nobody has altered. Make one with :func:`planned_design`."""

    def identity(self) -> str | None:
        """``None`` if there is any doubt, which leaves the netlist to identify the design."""
        data = io.BytesIO()
        try:
            versions = amaranth.__version__, np.__version__, sys.version
            _PlanPickler(data).dump((self.plan, _running_source(), versions))
        except (InputError, OSError, pickle.PicklingError, RecursionError, TypeError):
            return None
        return hashlib.sha256(data.getvalue()).hexdigest()


def planned_design(plan: Plan) -> PlannedDesign:
    """Since it is made in this file, Amaranth does not warn if it is never elaborated."""
    return PlannedDesign(plan)


class _PlanPickler(pickle.Pickler):
    """Writes all that a plan holds. What it writes is only hashed, and never loaded."""

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, Description):
            return tuple, (_contents(value),)
        if isinstance(value, type | FunctionType):
            # Code is pickled by its name, which says nothing of a change to it.
            package = value.__module__.partition(".")[0]
            if package not in _KNOWN_PACKAGES:
                raise pickle.PicklingError(f"the code of {package} is not part of the identity")
        if isinstance(value, FunctionType) and "<locals>" in value.__qualname__:
            return tuple, (_inner_function(value),)
        return NotImplemented


def _contents(description: Description) -> list[object]:
    """Its tables and the files that it names, but not where it is kept."""
    fields = [field.name for field in dataclasses.fields(description) if field.compare]
    files = [description.find_file(key) for key in description.file_keys]
    return [*(getattr(description, name) for name in fields), *map(Path.read_bytes, files)]


def _inner_function(function: FunctionType) -> list[object]:
    """Its place in the source, and the values that it has taken along."""
    place = function.__module__, function.__qualname__, list(function.__code__.co_positions())
    values = [cell.cell_contents for cell in function.__closure__ or ()]
    return [place, values, function.__defaults__, function.__kwdefaults__]


def _running_source() -> list[tuple[str, bytes]]:
    """The gateware's source files, unless they may differ from what this process imported."""
    files = sorted(_GATEWARE.rglob("*.py"))
    source = [(file.relative_to(_GATEWARE).as_posix(), file.read_bytes()) for file in files]
    changes = [max(status.st_mtime, status.st_ctime) for status in map(Path.stat, files)]
    if not files or max(changes) > lib.IMPORTED_AT - _FILE_TIME_STEP_S:
        raise pickle.PicklingError("the source is absent, or has changed since it was imported")
    return source
