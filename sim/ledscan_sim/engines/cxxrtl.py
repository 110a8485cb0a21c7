"""The design compiled to machine code, through Yosys's CXXRTL."""

import ctypes
import weakref
from collections.abc import Callable, Sequence
from importlib.resources import files
from typing import Any

import numpy as np
from amaranth.back import rtlil

from ledscan.target import Pin

from ..sampling import NO_CHANGE, SoutPlayer
from .base import Values
from .compiler import CompileError, compile_design, find_compiler

__all__ = ["CxxrtlEngine"]

_INT, _POINTER = ctypes.c_int64, ctypes.c_void_p


class _Sout(ctypes.Structure):
    _fields_ = (
        *((name, _INT) for name in ("level", "edge", "delay", "sclk", "lat", "count")),
        ("upcoming", _POINTER),
        ("due", _POINTER),
    )


def _ports_header(inputs: Sequence[Pin], outputs: Sequence[Pin], reads_back: bool) -> str:
    def port(name: str) -> str:
        return "top.p_" + name.replace("_", "__")

    names = [pin.name for pin in outputs]
    lines = ["using Top = cxxrtl_design::p_top;"]
    lines += [f"const int {name.upper()} = {names.index(name)};" for name in ("sclk", "lat")]
    lines.append("static void set_inputs(Top &top, const int64_t *values, int64_t stride) {")
    lines += [f"{port(p.name)}.set<uint64_t>(values[{n} * stride]);" for n, p in enumerate(inputs)]
    lines += ["}", "static void get_outputs(Top &top, int64_t *values, int64_t stride) {"]
    lines += [
        f"values[{n} * stride] = {port(name)}.get<uint64_t>();" for n, name in enumerate(names)
    ]
    lines += ["}", "static void set_sout(Top &top, uint64_t level) {"]
    lines += [f"{port('sout')}.set(level);"] * reads_back + ["}"]
    return "\n".join(lines)


class CxxrtlEngine:
    name = "cxxrtl"
    chunk_cycles = 1 << 16

    def __init__(
        self,
        design: Any,
        inputs: Sequence[Pin],
        outputs: Sequence[Pin],
        notify: Callable[[str], object],
    ) -> None:
        find_compiler()
        path = compile_design(
            {
                "design.il": rtlil.convert(design, name="top", emit_src=False),
                "harness.cc": files(__package__).joinpath("harness.cc").read_text(),
                "ports.h": _ports_header(inputs, outputs, hasattr(design, "sout")),
            },
            notify,
        )
        try:
            library = ctypes.CDLL(str(path))
        except OSError as error:
            raise CompileError(f"{error}; delete that file to have it compiled again") from None
        library.ledscan_create.restype = _POINTER
        library.ledscan_destroy.argtypes = (_POINTER,)
        self._run = library.ledscan_run
        self._run.argtypes, self._run.restype = (_POINTER, _INT, *[_POINTER] * 3), _INT
        self._simulation = library.ledscan_create()
        weakref.finalize(self, library.ledscan_destroy, self._simulation)
        self._outputs = len(outputs)

    def run(self, inputs: Values, sout: SoutPlayer | None) -> Values:
        inputs = np.ascontiguousarray(inputs, np.int64)
        cycles = inputs.shape[1]
        outputs = np.empty((self._outputs, cycles), np.int64)
        player = None
        if sout:
            upcoming = np.ascontiguousarray(sout.upcoming, np.int64)
            due = np.full(cycles + len(sout.due), NO_CHANGE, np.int64)
            due[: len(sout.due)] = sout.due
            state = sout.level, sout.edge, sout.delay, sout.sclk, sout.lat, len(upcoming)
            player = ctypes.byref(_Sout(*state, upcoming.ctypes.data, due.ctypes.data))
        done = self._run(self._simulation, cycles, inputs.ctypes.data, outputs.ctypes.data, player)
        return outputs[:, :done]
