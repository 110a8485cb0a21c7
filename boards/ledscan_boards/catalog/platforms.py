"""Finds Amaranth platform classes: those of amaranth-boards, and the user's own."""

import inspect
import pkgutil
import re
import runpy
import warnings
from functools import cache
from importlib import import_module
from pathlib import Path

import amaranth_boards
from amaranth.build import Platform

from ledscan.lib.errors import InputError

from ..fpga.devices import find_device

__all__ = ["library_platforms", "load_platform", "plain"]


def plain(name: str) -> str:
    """A name without its case and punctuation."""
    return re.sub(r"[^a-z0-9]", "", name.lower())


@cache
def library_platforms() -> dict[str, type[Platform]]:
    """The iCE40 and ECP5 platforms of amaranth-boards, by a name made from module or class."""
    found = {}
    for entry in pkgutil.iter_modules(amaranth_boards.__path__):
        with warnings.catch_warnings(action="ignore"):
            module = import_module(f"amaranth_boards.{entry.name}")
        classes = [
            member
            for name, member in inspect.getmembers(module, _is_platform)
            if member.__module__ == module.__name__ and name[0] != "_" and _is_supported(member)
        ]
        for member in classes:
            variant = plain(member.__name__.removesuffix("Platform")).removeprefix(
                plain(entry.name)
            )
            name = f"{entry.name}-{variant}" if variant and len(classes) > 1 else entry.name
            found[name.replace("_", "-")] = member
    return found


def load_platform(reference: str, folder: Path) -> type[Platform]:
    """The class named by ``file.py:Class`` or ``package.module:Class``. This runs that code."""
    source, _, name = reference.rpartition(":")
    if not source or not name:
        raise InputError('write it as "file.py:Class" or "package.module:Class"')
    try:
        if source.endswith(".py"):
            members = runpy.run_path(str(folder / source))
        else:
            members = vars(import_module(source))
        platform = members[name]() if _is_platform(members.get(name)) else None
    except Exception as error:
        raise InputError(f"loading it fails with {type(error).__name__}: {error}") from None
    if platform is None:
        known = ", ".join(key for key, member in members.items() if _is_platform(member))
        raise InputError(f"{source} has no platform class {name}; it has {known or 'none'}")
    if not _is_supported(platform):
        raise InputError(f"its device is {platform.device}; use an iCE40 or an ECP5")
    return type(platform)


def _is_platform(member: object) -> bool:
    return inspect.isclass(member) and issubclass(member, Platform)


def _is_supported(platform: Platform | type[Platform]) -> bool:
    device = getattr(platform, "device", None)
    return isinstance(device, str) and find_device(device) is not None
