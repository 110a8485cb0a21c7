"""Picks an engine."""

from collections.abc import Callable, Sequence

from amaranth.lib.wiring import Component

from ledscan.lib.errors import InputError
from ledscan.lib.target import Pin

from .amaranth import AmaranthEngine
from .base import MemoryEngine, SecondClock
from .compiler import CompileError
from .cxxrtl import CxxrtlEngine

__all__ = ["ENGINES", "start_engine"]

ENGINES = (AmaranthEngine.name, CxxrtlEngine.name)


def start_engine(
    name: str | None,
    design: Component,
    inputs: Sequence[Pin],
    outputs: Sequence[Pin],
    notify: Callable[[str], object],
    second: SecondClock | None = None,
) -> MemoryEngine:
    """The engine of this name; for ``None``, the compiled one if it can be had."""
    if name != AmaranthEngine.name:
        try:
            return CxxrtlEngine(design, inputs, outputs, notify, second)
        except CompileError as error:
            if name:
                raise InputError(f"--engine {name}: {error}, or use --engine amaranth") from None
            notify(f"Using Amaranth's simulator, which is far slower, because {error}")
    return AmaranthEngine(design, inputs, outputs, second)
